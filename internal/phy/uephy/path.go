package uephy

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
)

// bestSNR, in dB, is the most that an emulated path starts from, so that a loss costs the same on any clean radio.
const bestSNR = 40

// Path is an emulated way between one UE and the eNB, on top of the real one that all UEs of a radio share.
// It acts on the uplink, the PDSCH, CSI and measurements. The control channels are received as the radio has them.
type Path struct {
	// Loss is in dB, and Distance in metres.
	Loss, Distance float64
	// Model is flat over the antennas, and Doppler is in Hz.
	Model   channel.Model
	Doppler float64
}

// Check reports a path that cannot be emulated.
func (p Path) Check() error {
	const highestDoppler = 300 // the fading is held over a subframe
	switch {
	case p.Model == channel.HST:
		return fmt.Errorf("a UE's own path cannot be %v: choose Rayleigh, EPA, EVA or ETU", p.Model)
	case !(p.Doppler >= 0 && p.Doppler <= highestDoppler):
		return fmt.Errorf("a UE's own path cannot have a Doppler shift of %g Hz: give 0 to %d", p.Doppler, highestDoppler)
	}
	return uplink.Path{Loss: p.Loss, Distance: p.Distance}.Check()
}

func (p Path) attenuates() bool { return p.Loss > 0 || p.Model.Fades() }

// uplink fades as the downlink does in TDD, and independently in FDD.
func (p Path) uplink(cell *lte.Cell, seed uint64) uplink.Path {
	path := uplink.Path{Loss: p.Loss, Distance: p.Distance}
	if cell.Duplex == phy.FDD {
		seed = ^seed
	}
	if p.Model.Fades() {
		path.Fading = channel.NewResponse(p.Model, p.Doppler, seed)
	}
	return path
}

// downlinkPath works out, when asked, what a Path does to the present subframe.
type downlinkPath struct {
	cell   *Cell
	seed   uint64
	gain   float64
	fading *channel.Response

	// These are of subframe tti. power is the mean gain over the band, and sinr the mean of the factors.
	tti         lte.TTI
	current     pdsch.Attenuation
	power, sinr float64
}

func newDownlinkPath(cell *Cell, p Path, seed uint64) *downlinkPath {
	path := &downlinkPath{cell: cell, seed: seed, gain: math.Pow(10, -p.Loss/10), tti: -1}
	if p.Model.Fades() {
		path.fading = channel.NewResponse(p.Model, p.Doppler, seed)
	}
	return path
}

// attenuation leaves the radio's noise where it is, and takes the signal down.
func (p *downlinkPath) attenuation() *pdsch.Attenuation {
	t := p.cell.Now()
	if t == p.tti {
		return &p.current
	}
	var store [lte.MaxPRB]complex64
	fades := store[:p.cell.cell.PRB]
	if p.fading != nil {
		p.fading.Gains(t, 0, fades)
	}
	excess := math.Pow(10, max(p.cell.Quality().SNR-bestSNR, 0)/10)
	p.tti, p.current.Seed, p.power, p.sinr = t, p.seed+uint64(t)<<32, 0, 0
	for prb, h := range fades {
		power := p.gain
		if p.fading != nil {
			power *= float64(real(h)*real(h) + imag(h)*imag(h))
		}
		factor := min(power/excess, 1)
		p.current.SINR[prb] = float32(factor)
		p.power += power / float64(len(fades))
		p.sinr += factor / float64(len(fades))
	}
	return &p.current
}

func (p *downlinkPath) factors() *[lte.MaxPRB]float32 { return &p.attenuation().SINR }

func (p *downlinkPath) quality(q lte.Quality) lte.Quality {
	p.attenuation()
	// RSRQ is the reference signal over all that a PRB receives (TS 36.214 5.1.3), which gains the added noise.
	noise := math.Pow(10, -q.SNR/10)
	rsrq := 1 / (math.Pow(10, -q.RSRQ/10) + lte.SubcarriersPerRB*noise*(1/p.sinr-1))
	return lte.Quality{RSRP: q.RSRP + 10*math.Log10(p.power), RSRQ: 10 * math.Log10(rsrq), SNR: q.SNR + 10*math.Log10(p.sinr)}
}

// MeanSNR returns what the path leaves of the radio's SNR in the long run, in dB.
func (p Path) MeanSNR(radio float64) float64 {
	if !p.attenuates() {
		return radio
	}
	return min(radio, bestSNR) - p.Loss
}
