package uplink

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/br"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/srs"
)

// Generator makes one channel at a time, without a UE's procedures: at unit power, with no timing advance, and in
// whole subframes of new samples. Its arguments must be in range.
type Generator struct {
	*Setup
	mapper      *mapper
	synthesiser *synthesiser
}

// NewGenerator returns one for a sample rate in Hz.
func NewGenerator(setup *Setup, rate float64) (*Generator, error) {
	s, err := newSynthesiser(setup, Radio{Rate: rate}, 0)
	if err != nil {
		return nil, err
	}
	return &Generator{setup, newMapper(setup, 1), s}, nil
}

// Preamble returns the subframes of a preamble that starts in t.
func (g *Generator) Preamble(t lte.TTI, o occasion.Opportunity, index int) []complex64 {
	g.mapper.addPreamble(t, o, index, 0, new(Path), 1)
	return g.finish(t, g.PRACH.End(t))
}

// PUSCH returns a subframe. d holds the offsets of UCI.
func (g *Generator) PUSCH(t lte.TTI, p *lte.PUSCH, d *lte.Dedicated, shape pusch.Shape, uci pusch.UCI) ([]complex64, error) {
	prb, err := pusch.Place(&g.Cell, &g.Common, p, t)
	if err != nil {
		return nil, err
	}
	layout, err := pusch.LayAll(g.Cell.UplinkCP, d, p, shape)
	if err != nil {
		return nil, err
	}
	if err := g.mapper.encoder.Encode(&layout, p, uci, pusch.Seed(&g.Cell, p.RNTI, t)); err != nil {
		return nil, err
	}
	g.mapper.turnTo(t, 0, nil)
	g.mapper.addPUSCH(p, d, &layout[0], prb, br.Guard{}, 1)
	return g.finish(t, t), nil
}

// PUCCH returns a subframe. ack holds the format's AckBits, and message what formats 2 to 3 code.
func (g *Generator) PUCCH(t lte.TTI, rnti lte.RNTI, format pucch.Format, resource int, shortened bool, ack, message []uint8) (_ []complex64, err error) {
	c := &g.mapper.pucch
	c.pattern, err = pucch.Lay(&g.Cell, &g.Common, format, resource, shortened)
	if err != nil {
		return nil, err
	}
	c.values = pucch.NewValues(ack)
	switch scrambling := pucch.Scrambling(&g.Cell, rnti, t); {
	case format == pucch.Format3:
		c.spread.Encode(message, scrambling)
	case format >= pucch.Format2:
		c.values.Encode(message, scrambling)
	}
	g.mapper.turnTo(t, 0, nil)
	g.mapper.addPUCCH(format, 1)
	return g.finish(t, t), nil
}

// LargePUCCH returns a subframe with the PUCCH of a plan of format 4 or 5.
func (g *Generator) LargePUCCH(t lte.TTI, rnti lte.RNTI, plan *Plan) ([]complex64, error) {
	if err := g.mapper.encodeLarge(g.Setup, plan, &lte.UplinkSubframe{TTI: t, RNTI: rnti}); err != nil {
		return nil, err
	}
	g.mapper.turnTo(t, 0, nil)
	g.mapper.addLarge(1)
	return g.finish(t, t), nil
}

// Sounding returns a subframe with at least one symbol of SRS.
func (g *Generator) Sounding(t lte.TTI, symbols []srs.Transmission) []complex64 {
	g.mapper.turnTo(t, 0, nil)
	for _, s := range symbols {
		g.mapper.addSRS(s, 1)
	}
	return g.finish(t, t)
}

func (g *Generator) finish(first, last lte.TTI) []complex64 {
	s, burst := g.synthesiser, Burst{}
	s.free = math.MinInt64
	s.begin(first, 0, s.radio.Rate/lte.BasicRate, 0)
	s.finish(&burst, g.mapper.groups, math.Inf(1))
	g.mapper.reset()
	samples := make([]complex64, int(math.Round(float64(last-first+1)*s.radio.Rate/1000)))
	copy(samples[burst.At:], burst.Samples)
	return samples
}
