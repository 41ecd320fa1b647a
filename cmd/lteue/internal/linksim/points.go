package linksim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// secondPoint is TP 2 in the tests of transmission mode 10. It has two antennas, and NZP CSI-RS 2 where TP 1 has 1.
type secondPoint struct {
	// delay, in seconds, and offset, in Hz, are beside TP 1.
	delay, offset float64
	// model has the link's Doppler shift, unless twoPaths takes its place (TS 36.101 B.2.4.1).
	model    channel.Model
	twoPaths bool
	// pci is that of its CRS, or 0 if it has none.
	pci int
	// levels holds that of each point, in dB above what the link's SNR refers to.
	levels [2]float64
}

const secondAntennas = 2

func (p *secondPoint) String() string {
	if p.delay == 0 && p.offset == 0 {
		return "TP 2"
	}
	return fmt.Sprintf("TP 2 at %+g µs %+g Hz", math.Round(1e7*p.delay)/10, p.offset)
}

// secondPath is TP 2 during a drop.
type secondPath struct {
	*secondPoint
	channel *channel.Channel
	// pilots is nil without CRS.
	pilots *crs.Table
	echo   float64
}

// addSecondPoint gives the cell the antennas of TP 2, beside a channel of some configuration from TP 1.
func (d *drop) addSecondPoint(p *secondPoint, config channel.Config, phase float64) (err error) {
	d.enb.first, d.second = config.Tx, &secondPath{secondPoint: p, echo: phase}
	d.enb.UseAntennas(config.Tx + secondAntennas)
	config.Tx, config.Model, config.Noise, config.Seed = secondAntennas, p.model, 0, ^config.Seed
	config.Delay, config.Offset = config.Delay+p.delay, config.Offset+p.offset
	if p.twoPaths {
		config.Model, config.Doppler = channel.Static, 0
	}
	if p.pci != 0 {
		cell := d.enb.cell.Cell
		cell.PCI = p.pci
		d.second.pilots = crs.New(cell)
	}
	d.second.channel, err = channel.NewBeside(config, d.channel.Latency())
	return err
}

// propagateBoth is the part of propagate that takes both points' signals to the antennas.
func (d *drop) propagateBoth() {
	p, own := d.second, d.enb.antennasOf(2)
	for port := 0; p.pilots != nil && d.to != 0 && port < len(own); port++ {
		p.pilots.Put(own[port], port, d.next.Subframe(), d.enb.cell.Symbols())
	}
	if p.twoPaths {
		twoPaths(own, d.next, p.echo)
	}
	d.enb.Modulate(d.sent)
	for antenna, samples := range d.sent {
		vec.Scale(samples, samples, complex(float32(math.Pow(10, p.levels[min(antenna/d.enb.first, 1)]/20)), 0))
	}
	copy(d.unread, d.channel.Process(d.sent[:d.enb.first]))
	for antenna, samples := range p.channel.Process(d.sent[d.enb.first:]) {
		vec.Add(d.unread[antenna], d.unread[antenna], samples)
	}
}

// antennasOf returns the grids of the point that has an NZP CSI-RS, or with 0 of TP 1.
func (s *enbSide) antennasOf(nzp int) []*grid.Grid {
	switch {
	case s.first == 0:
		return s.Grids()
	case nzp == 2:
		return s.Grids()[s.first:]
	}
	return s.Grids()[:s.first]
}

// putSignals adds each point's CSI-RS, at the p-C of its first process or else at the power of the CRS.
func (s *enbSide) putSignals(t lte.TTI, d *lte.Dedicated) {
	pa, _ := evenPower(s.cell.Ports)
	for id := 1; id <= 2; id++ {
		signals := d.CoMP.Signals(id)
		signals.PC = int(pa)
		if i := slices.IndexFunc(d.CoMP.Processes[:], func(p lte.CSIProcess) bool { return p.NZP == id }); i >= 0 {
			signals.PC = d.CoMP.Processes[i].Sets[0].PC
		}
		csirs.Schedule{Cell: s.cell}.PutSignals(s.antennasOf(id), t, &signals, pa)
	}
}

// chooseSet returns the parameter set of a PDSCH: the first, or for a share of them the last.
func (x *transfer) chooseSet() int {
	if x.lastSetShare > 0 && x.random.Float64() < x.lastSetShare {
		return len(x.Config.CoMP.Mappings) - 1
	}
	return 0
}

// beamFromPoints sends each codeword from its point, on the first precoder where the UE reports on that alone, or else on
// a random one for each PRB (TS 36.101 B.4.1 to B.4.3).
func (x *transfer) beamFromPoints(enb *enbSide, a *lte.Assignment, config pdsch.Config) error {
	var beams [lte.MaxPRB]codebook.Matrix
	parts := 1
	if a.Mapping.TwoPoints {
		parts = lte.MaxCodewords
	}
	for part := range parts {
		nzp, layers, first := a.Mapping.Points[part].NZP, a.Layers/parts, 0
		if nzp == 2 {
			first = enb.first
		}
		antennas := len(enb.antennasOf(nzp))
		for prb := range x.cell.PRB {
			index := 0
			if x.adaptation == nil {
				index = x.anyPrecoder(antennas, layers)
			}
			for antenna, row := range codebook.Precoder(antennas, layers, index)[:antennas] {
				copy(beams[prb][first+antenna][part*layers:], row[:layers])
			}
		}
	}
	config.Beams = &beams
	return enb.PDSCHFrom(config.ControlSymbols, a, config, x.coded)
}

// finishPoints ends a subframe of mode 10.
func (x *transfer) finishPoints(enb *enbSide, t lte.TTI) (err error) {
	if x.adaptation == nil || t.Subframe()%5 == 0 {
		err = enb.fill()
	} else {
		err = errors.Join(x.load(enb, t, 1), x.load(enb, t, 2))
	}
	enb.putSignals(t, &x.Config)
	return err
}

// load has a point send OCNG of mode 10 (TS 36.101 A.5.1.8) as in 9.3.6, on the PRBs that the UE has not been given from it.
func (x *transfer) load(enb *enbSide, t lte.TTI, nzp int) error {
	a := lte.Assignment{Identity: lte.Identity{RNTI: rnti + lte.RNTI(nzp)}, Precoding: lte.Precoding{Scheme: lte.Beamformed, Layers: 1, Port: 7, Bundle: 1}}
	a.TBs[0], a.Mapping.Points[0].ZP = lte.TransportBlock{Enabled: true, Modulation: 2}, nzp
	a.Mapping.Virtual, a.Mapping.DMRSIdentity = true, secondPCI*(nzp-1)
	index, allocation := 0, x.Frame[t.Subframe()]
	if nzp == 2 || t.Subframe()%5 == 1 {
		a.Layers, index = 2, 2*(nzp-1)
	}
	for prb := range x.cell.PRB {
		if nzp == 2 || allocation.Bits == 0 || allocation.Without>>(prb/lte.RBGSize(x.cell.PRB))&1 != 0 {
			a.PRBs[0].Add(prb)
		}
	}
	a.PRBs[1] = a.PRBs[0]
	csirs.Schedule{Cell: x.cell}.Mute(&a, &x.Config, t)
	antennas := enb.antennasOf(nzp)
	var beams [lte.MaxPRB]codebook.Matrix
	for prb := range x.cell.PRB {
		beams[prb] = *codebook.Precoder(len(antennas), a.Layers, index)
	}
	if x.filler == nil {
		x.filler = pdsch.NewMapper(x.cell)
	}
	bits := x.payload[:0]
	for n := pdsch.Bits(x.cell, t, x.ControlSymbols, &a)[0]; len(bits) < n; {
		bits = append(bits, byte(x.random.Uint32()&1))
	}
	x.payload = bits
	pa, pb := evenPower(x.cell.Ports)
	return x.filler.Add(antennas, t, &a, pdsch.Config{ControlSymbols: x.ControlSymbols, PA: pa, PB: pb, Beams: &beams}, [lte.MaxCodewords][]byte{bits})
}
