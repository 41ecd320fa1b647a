// Package uplink generates the waveforms of PRACH, PUSCH, PUCCH and SRS (TS 36.211 5), one at a time.
//
// Each result is a new slice of whole subframes, from the start of the uplink subframe that was asked for. It has no
// timing advance, nor TDD's N_TA,offset, and a mean power of 1 while the signal lasts: scale it down for a radio. Add
// results to combine channels or UEs. Which channel a UE sends when is left to the caller; package rt has a whole UE.
//
// A TB is packed, most significant bit first. UCI is held one bit in a byte. Every struct here can gain fields.
package uplink

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
)

// ErrNoOccasion matches the error for a subframe in which the configuration does not let the channel be sent.
var ErrNoOccasion = errors.New("the subframe is no occasion")

// Config describes a cell's uplink, as SIB1 and SIB2 do. Only PRB is required.
type Config struct {
	// PCI is 0 to 503, and PRB the uplink bandwidth: 6, 15, 25, 50, 75 or 100.
	PCI, PRB int
	// CP is the uplink's cyclic prefix.
	CP     phy.CyclicPrefix
	Duplex phy.Duplex
	// TDDConfig and SpecialSubframe are those of TS 36.211 Tables 4.2-2 and 4.2-1.
	TDDConfig, SpecialSubframe int

	PRACH PRACHConfig
	PUSCH PUSCHConfig
	PUCCH PUCCHConfig
	// SRS is nil in a cell without sounding.
	SRS *SRSConfig

	// Rate is the sample rate in Hz: any above the bandwidth, up to 250 Msps. By default it is the usual one, from
	// 1.92 Msps for 6 PRB to 30.72 Msps for 100.
	Rate float64
	// SRSENB follows srsENB where it departs from TS 36.211.
	SRSENB bool
}

// PRACHConfig is PRACH-ConfigSIB of TS 36.331.
type PRACHConfig struct {
	// RootSequence is the logical rootSequenceIndex, and FrequencyOffset is in PRB.
	RootSequence, ConfigIndex, ZeroCorrelationZone, FrequencyOffset int
	HighSpeed                                                       bool
}

// PUSCHConfig is PUSCH-ConfigCommon.
type PUSCHConfig struct {
	// Subbands is n-SB; 0 is taken as 1.
	Subbands, HoppingOffset       int
	IntraSubframeHopping          bool
	GroupHopping, SequenceHopping bool
	GroupAssignment, CyclicShift  int
}

// PUCCHConfig is PUCCH-ConfigCommon.
type PUCCHConfig struct {
	// DeltaShift is 1 to 3; 0 is taken as 1.
	DeltaShift int
	// CQIPRBs is nRB-CQI, and NCS is nCS-AN.
	CQIPRBs, NCS int
	// N1 is n1PUCCH-AN. In FDD, the resource of a HARQ-ACK is N1 plus the first CCE of its PDCCH.
	N1 int
}

// SRSConfig is SoundingRS-UL-ConfigCommon.
type SRSConfig struct {
	BandwidthConfig, SubframeConfig int
	MaxUpPTS                        bool
}

func (c *Config) cell() lte.Cell {
	cell := lte.Cell{Cell: phy.Cell{PCI: c.PCI, Duplex: c.Duplex, CP: c.CP, PRB: c.PRB, Ports: 1, PHICHSixths: 6}, UplinkCP: c.CP}
	if c.Duplex == phy.TDD {
		cell.TDD = lte.TDDConfig{Known: true, Assignment: c.TDDConfig, SpecialSubframe: c.SpecialSubframe}
	}
	return cell
}

func (c *Config) common() (common lte.Common) {
	r, s, u := c.PRACH, c.PUSCH, c.PUCCH
	common.PRACH = lte.PRACHConfig{
		RootSequence: r.RootSequence, ConfigIndex: r.ConfigIndex, ZeroCorrelationZone: r.ZeroCorrelationZone,
		FrequencyOffset: r.FrequencyOffset, HighSpeed: r.HighSpeed,
	}
	common.PUSCH = lte.PUSCHCommon{
		Subbands: s.Subbands, HoppingOffset: s.HoppingOffset, IntraSubframeHopping: s.IntraSubframeHopping,
		GroupHopping: s.GroupHopping, SequenceHopping: s.SequenceHopping, GroupAssignment: s.GroupAssignment, CyclicShift: s.CyclicShift,
	}
	common.PUCCH = lte.PUCCHCommon{DeltaShift: cmp.Or(u.DeltaShift, 1), CQIPRBs: u.CQIPRBs, NCS: u.NCS, N1: u.N1}
	if srs := c.SRS; srs != nil {
		common.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: srs.BandwidthConfig, SubframeConfig: srs.SubframeConfig, MaxUpPTS: srs.MaxUpPTS}
	}
	if c.SRSENB {
		common.Departures = lte.SRSENB()
	}
	return common
}

var usualRates = map[int]float64{6: 1.92e6, 15: 3.84e6, 25: 7.68e6, 50: 15.36e6, 75: 23.04e6, 100: 30.72e6}

// A Generator makes the waveforms of one cell. It serves one goroutine at a time.
type Generator struct {
	core *uplink.Generator
	rate float64
}

// NewGenerator checks a configuration.
func NewGenerator(config Config) (*Generator, error) {
	setup, err := uplink.NewSetup(new(config.cell()), new(config.common()))
	if err != nil {
		return nil, err
	}
	g := &Generator{rate: cmp.Or(config.Rate, usualRates[config.PRB])}
	g.core, err = uplink.NewGenerator(setup, g.rate)
	if err != nil {
		return nil, err
	}
	return g, nil
}

// Rate returns the sample rate in Hz.
func (g *Generator) Rate() float64 { return g.rate }

func subframeAt(sfn, subframe int) (lte.TTI, error) {
	return lte.TTI(10*sfn + subframe), cmp.Or(suggest.Within("SFN", sfn, 0, 1023), suggest.Within("Subframe", subframe, 0, 9))
}

// wholeSubframe is subframeAt for the channels that have no place in UpPTS.
func (g *Generator) wholeSubframe(sfn, subframe int) (lte.TTI, error) {
	t, err := subframeAt(sfn, subframe)
	if frame := g.core.Cell.Frame(); err == nil && !frame.HasUplink(t) {
		err = fmt.Errorf("%w: subframe %d of %s is not uplink", ErrNoOccasion, subframe, frame.Kinds)
	}
	return t, err
}

func checkBits(name string, bits []byte, least, most int) error {
	if len(bits) < least || len(bits) > most {
		return fmt.Errorf("%s has %d bits: give %d to %d here", name, len(bits), least, most)
	}
	for _, bit := range bits {
		if bit > 1 {
			return fmt.Errorf("%s holds %d: give one bit, 0 or 1, in each byte", name, bit)
		}
	}
	return nil
}
