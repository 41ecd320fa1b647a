package ue

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// outOfRange is the CQI of an SCell whose signal is not there (TS 36.133 7.7.2).
var outOfRange = new(0)

// configureSCells follows the configuration of the PCell's PHY. It returns the MAC's, without the SCells that it has failed for.
func (u *UE) configureSCells(main lte.MACConfig) lte.MACConfig {
	by := aggregator{progress: &u.progress, primary: u.cell, phy: u.serving.UE, config: u.phyConfig(), openUplink: u.selection.openSecondaryUplink}
	if err := u.serving.configure(&by, &main.SCells); err != nil {
		u.fault(err)
	}
	u.serving.sizes = u.serving.Downlink.Sizes()
	clear(main.SCells[:])
	for _, s := range u.serving.secondaries {
		main.SCells[s.config.Index] = s.config
	}
	return main
}

// restoreSCells gives a UE that has found its cell again the SCells that RRC still has.
func (u *UE) restoreSCells() {
	u.mac.SetSCells(u.configureSCells(lte.MACConfig{SCells: u.mac.SCells()}).SCells)
}

func (u *UE) releaseSCells() { u.configureSCells(lte.MACConfig{}) }

func (u *UE) phyConfig() uephy.Config {
	config := u.config
	claimed := &config.Stack.Capabilities
	return uephy.Config{
		Category: claimed.Category, BR: u.run.BR, BufferMode: config.BufferMode, Uplink64QAM: claimed.Uplink64QAM,
		ForcedCQI: config.Provocation.CQI, Path: u.path(), Seed: config.Stack.Seed, Dropped: u.drop,
	}
}

func (e *Engine) openSecondaryUplink(s *secondaryCell, config *lte.SCell) error {
	return e.makeGrid(s.Cell, scellUplink(config))
}

// scellUplink returns the frequency of an SCell's uplink in Hz, or 0 if that is unknown.
func scellUplink(config *lte.SCell) float64 {
	paired, _ := rf.CarrierByEARFCN(config.EARFCN)
	if named, err := rf.UplinkFrequency(config.Common.UplinkEARFCN); err == nil && !paired.TDD && config.Common.UplinkEARFCN != 0 {
		return named
	}
	return paired.Uplink
}

// searchSCells is their part of phase 2.
func (u *UE) searchSCells(id lte.Identity) {
	t := u.run.tti
	for _, s := range u.serving.secondaries {
		activated := u.mac.Activated(s.config.Index)
		if s.cell.searchable && (activated || u.mac.Dormant(s.config.Index)) {
			s.Begin(t)
		}
		if !activated {
			continue
		}
		if s.scheduler.searchable && s.Transmitter != nil {
			u.readPHICH(s.UE, s.cell.Cell, s.config.Index)
		}
		if s.searchable() {
			s.turn.schedule = s.Downlink.Search(id)
		}
	}
}

// beginSCells is their part of begin.
func (u *UE) beginSCells() {
	for _, s := range u.serving.secondaries {
		s.turn = turn{}
		s.CSI.ForcedCQI = u.config.Provocation.CQI
		if !s.cell.present {
			s.CSI.ForcedCQI = outOfRange
		}
		if !s.measured {
			s.measure()
		}
	}
}

func (s *scell) measure() {
	if !s.cell.measurable {
		return
	}
	s.quality, s.measured = s.Quality(s.cell.phy.Quality()), true
	if s.Transmitter != nil {
		s.Measure(s.cell.run.tti, s.quality.RSRP)
	}
}

// measureSCells goes with each measurement of the PCell.
func (u *UE) measureSCells() {
	for _, s := range u.serving.secondaries {
		s.measure()
		s.watch(&u.progress)
	}
}

// Received reports whether a TB has been decoded in the present subframe, on any serving cell.
func (u *UE) Received(tb []byte) bool {
	has := func(t *turn) bool {
		return slices.ContainsFunc(t.outcomes[:], func(o mac.Outcome) bool { return bytes.Equal(o.TB, tb) })
	}
	return has(&u.turn) || slices.ContainsFunc(u.serving.secondaries, func(s *scell) bool { return has(&s.turn) })
}

// macAggregator is the UE as mac.Aggregator.
type macAggregator UE

func (a *macAggregator) ApplyRARTimingAdvanceTo(tag, advance int) {
	a.serving.ApplyRARTimingAdvanceTo(tag, advance)
}

func (a *macAggregator) ApplyTACommandTo(tag int, t lte.TTI, command int) {
	a.serving.ApplyTACommandTo(tag, t, command)
}

func (a *macAggregator) SCellPathloss(index int) float64 {
	if s := a.scell(index); s != nil && s.Transmitter != nil {
		return s.Pathloss()
	}
	return 0
}

func (a *macAggregator) Entered(index int, state lte.SCellState) {
	s := a.scell(index)
	if s == nil {
		return
	}
	if state != lte.Activated {
		s.Downlink.FlushSoftBuffers()
	}
	a.tellSCell(s, [...]event.SCellState{lte.Deactivated: event.SCellDeactivated, lte.Activated: event.SCellActivated, lte.Dormant: event.SCellDormant}[state])
}

func (a *macAggregator) ReleaseTAG(cells lte.CellSet) { a.joints.Upper.ReleaseTAG(cells) }

// scell returns the UE's by its ServCellIndex, or nil.
func (a *macAggregator) scell(index int) *scell {
	if a.serving == nil {
		return nil
	}
	if place, found := a.serving.find(index); found {
		return a.serving.secondaries[place]
	}
	return nil
}

// stackRadio is the UE as stack.Radio.
type stackRadio UE

func (r *stackRadio) Carriers() []stack.Carrier {
	const maxShortBand = 64
	primary := r.cell
	carriers := []stack.Carrier{{Band: r.camped.Access.Band, Frequency: primary.carrier.downlink, Transmits: true}}
	for _, c := range r.run.carriers {
		named, sameBand := c.named(r.camped)
		if c == primary.carrier || named.Band == 0 || named.Band > maxShortBand && !sameBand {
			continue
		}
		carriers = append(carriers, stack.Carrier{Band: named.Band, Frequency: c.downlink, Transmits: r.reaches(c, named.Uplink), Retuned: c.retuned})
	}
	return carriers
}

// reaches reports whether a carrier can send on a frequency. In the PCell's stream it has the same offset both ways.
func (r *stackRadio) reaches(c *componentCarrier, uplink float64) bool {
	const tolerance = 1 // Hz
	primary := r.cell.carrier
	if c.port != primary.port || c == primary {
		return c.port.transmits && uplink != 0
	}
	miss := uplink - c.offset - (r.selection.uplinkFrequency(r.cell) - primary.offset)
	return -tolerance < miss && miss < tolerance
}

func (r *stackRadio) CheckSCells(config *rrc.Config, earfcn int) error {
	used := []*componentCarrier{r.cell.carrierNamed(earfcn)}
	var scells []lte.SCell
	for _, s := range config.MAC.SCells {
		if s == nil {
			continue
		}
		switch c := r.run.carrierOf(s.EARFCN); {
		case c == nil:
			return rrc.Unsupported(fmt.Sprintf("an SCell on EARFCN %d, which is none of the radio's carriers,", s.EARFCN))
		case slices.Contains(used, c):
			return &rrc.Fault{Clause: "TS 36.300 7.5", Text: fmt.Sprintf("two serving cells are on EARFCN %d", s.EARFCN)}
		case c.retuned:
			return rrc.Unsupported(fmt.Sprintf("an SCell on EARFCN %d, which the radio receives only in place of the PCell's,", s.EARFCN))
		case s.HasUplink && !r.reaches(c, scellUplink(s)):
			return rrc.Unsupported(fmt.Sprintf("an uplink for the SCell on EARFCN %d, where the radio cannot transmit,", s.EARFCN))
		default:
			used, scells = append(used, c), append(scells, *s)
		}
	}
	return uplink.CheckAggregation(&r.camped.Cell, &config.PHY, scells)
}
