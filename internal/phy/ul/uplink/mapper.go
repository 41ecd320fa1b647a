package uplink

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
)

// mapper adds the channels of one UE after another to the resource elements of their timing groups.
// It holds all scratch space that the UEs of a cell share.
type mapper struct {
	setup   *Setup
	perSlot int
	// groups lists those that this subframe has taken from the two pools.
	groups             []*group
	symbols, preambles groupPool
	// roots holds, for each preamble, the spectrum of its root without a cyclic shift.
	roots [prach.Count][]complex64

	// These describe the UE whose turn it is: its delay is a ramp, in radians a subcarrier.
	tti    lte.TTI
	group  *group
	ramp   float64
	fading Fading
	// weights holds the product of ramp and fading by subcarrier, and gains the fading by PRB.
	weights []complex64
	gains   [lte.MaxPRB]complex64

	// encoder and control hold the UE's PUSCH and PUCCH at unit power.
	encoder *pusch.LayerEncoder
	pucch   encodedPUCCH
	large   *pucch.LargeEncoder
	message Message
	// subPRB is nil until a UE has needed it.
	subPRB *encodedSubPRB
	// sequence holds a reference signal or preamble, and weighted any values times their weights.
	sequence, weighted []complex64
}

// encodedPUCCH is an encoded PUCCH.
type encodedPUCCH struct {
	// second is the pattern of port p1.
	pattern, second pucch.Pattern
	values          pucch.Values
	// spread and subcarriers serve format 3.
	spread      pucch.Format3Values
	subcarriers [lte.MaxSymbols][pucch.Width]complex64
	// ramp is that of the UE's delay over one PRB.
	ramp pucch.Weights
}

var flat = pucch.Weights{1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1}

func newMapper(setup *Setup, antennas int) *mapper {
	cell := &setup.Cell
	subcarriers := cell.ULPRB() * lte.SubcarriersPerRB
	m := &mapper{perSlot: lte.SlotSymbols(cell.UplinkCP), encoder: pusch.NewLayerEncoder(cell.ULPRB()), groups: make([]*group, 0, 2)}
	widest := max(subcarriers, prach.LongLength)
	m.weights, m.sequence, m.weighted = make([]complex64, widest), make([]complex64, widest), make([]complex64, widest)
	spans := make([]scfdma.Span, 2*m.perSlot)
	for symbol := range spans {
		spans[symbol] = scfdma.SymbolSpan(cell.UplinkCP, symbol)
	}
	m.symbols = newGroupPool(spans, subcarriers, antennas)
	m.use(setup)
	return m
}

// use takes up a cell's system information.
func (m *mapper) use(setup *Setup) {
	m.reset()
	channel := setup.PRACH
	m.setup, m.preambles = setup, newGroupPool([]scfdma.Span{channel.Span}, channel.Length, m.symbols.antennas)
	for i, p := range channel.Preambles {
		if i > 0 && p.Root == channel.Preambles[i-1].Root {
			m.roots[i] = m.roots[i-1]
			continue
		}
		m.roots[i] = make([]complex64, channel.Length)
		channel.Spectrum(m.roots[i], prach.Preamble{Root: p.Root})
	}
}

// reset empties the grid.
func (m *mapper) reset() {
	m.symbols.reset()
	m.preambles.reset()
	m.groups = m.groups[:0]
}

// turnTo starts on a UE whose symbols are late by some T_s. It must then add something.
func (m *mapper) turnTo(t lte.TTI, delay float64, fading Fading) {
	m.tti, m.fading, m.group = t, fading, m.groupFor(delay)
	m.ramp = m.group.join(delay)
	m.onAntenna(0)
}

// onAntenna sends what the UE adds from now on to one of the antennas.
func (m *mapper) onAntenna(antenna int) { m.group.antennaGrid = m.group.antennas[antenna] }

func (m *mapper) groupFor(delay float64) *group {
	for _, g := range m.groups {
		if g.admits(delay) {
			return g
		}
	}
	g := m.symbols.take(delay)
	g.lowest = scfdma.Frequency(&m.setup.Cell, 0)
	m.groups = append(m.groups, g)
	return g
}

func (m *mapper) groupForPreamble(key prachKey, o occasion.Opportunity, delay float64) *group {
	for _, g := range m.groups {
		if g.prach == key {
			return g
		}
	}
	g := m.preambles.take(delay)
	g.prach, g.lowest = key, m.setup.PRACH.Lowest(o)
	m.groups = append(m.groups, g)
	return g
}

// plain reports whether the UE's weights are all 1.
func (m *mapper) plain() bool { return m.ramp == 0 && m.fading == nil }

// fade returns the gains of some PRB.
func (m *mapper) fade(first, prbs int) []complex64 {
	gains := m.gains[:prbs]
	if m.fading != nil {
		m.fading.Gains(m.tti, first, gains)
		return gains
	}
	for i := range gains {
		gains[i] = 1
	}
	return gains
}

// weigh sets the weights of some PRB.
func (m *mapper) weigh(first, prbs int) {
	if m.plain() || prbs == 0 {
		return
	}
	weights := m.weights[first*lte.SubcarriersPerRB:][:prbs*lte.SubcarriersPerRB]
	for i, gain := range m.fade(first, prbs) {
		for k := range lte.SubcarriersPerRB {
			weights[i*lte.SubcarriersPerRB+k] = gain
		}
	}
	m.delay(weights, first*lte.SubcarriersPerRB)
}

// delay applies the UE's ramp to the subcarriers from one on.
func (m *mapper) delay(values []complex64, first int) {
	vec.Rotate(values, values, vec.Rotation{Gain: 1, Phase: m.ramp * (m.group.lowest + float64(first)), Step: m.ramp})
}

// add puts values, times a gain, on the subcarriers of a symbol from one on. Those must have been weighed.
func (m *mapper) add(symbol, first int, values []complex64, gain float32) {
	m.addScaled(symbol, first, values, complex(gain, 0))
}

// addScaled is add for a gain with a phase.
func (m *mapper) addScaled(symbol, first int, values []complex64, gain complex64) {
	if len(values) == 0 {
		return
	}
	if !m.plain() {
		weighted := m.weighted[:len(values)]
		vec.Mul(weighted, values, m.weights[first:])
		values = weighted
	}
	m.group.rows[symbol].add(first, values, gain)
}

// gainFor returns the gain that gives a power to n subcarriers of unit power.
func gainFor(power float64, n int) float32 { return float32(math.Sqrt(power / float64(n))) }

// addPreamble starts on a UE, and adds its preamble (TS 36.211 5.7.3). Like the other channels, it takes its power as a
// fraction of full scale.
func (m *mapper) addPreamble(t lte.TTI, o occasion.Opportunity, index int, delay float64, path *Path, power float64) {
	channel := m.setup.PRACH
	key := prachKey{set: true, firstPRB: o.FirstPRB, prefixes: int(path.roundTrip()) / (channel.Span.Body - channel.Span.Begin)}
	m.tti, m.fading, m.group = t, path.Fading, m.groupForPreamble(key, o, delay)
	m.ramp = m.group.join(delay)

	values := m.sequence[:channel.Length]
	shift := 2 * math.Pi * float64(channel.Preambles[index].Shift) / float64(channel.Length)
	vec.Rotate(values, m.roots[index], vec.Rotation{Gain: 1, Phase: m.ramp * m.group.lowest, Step: m.ramp + shift})
	gain, perPRB := complex(gainFor(power, len(values)), 0), (len(values)+occasion.PRBs-1)/occasion.PRBs
	for i, fade := range m.fade(o.FirstPRB, occasion.PRBs) {
		first := i * perPRB
		m.group.rows[0].add(first, values[first:min(first+perPRB, len(values))], gain*fade)
	}
}

// addPUCCH adds what control holds (TS 36.211 5.4.3).
func (m *mapper) addPUCCH(format pucch.Format, power float64) {
	c, g, gain := &m.pucch, m.group, gainFor(power, pucch.Width)
	if format > pucch.Format3 {
		m.addLarge(power)
		return
	}
	if format == pucch.Format3 {
		m.addFormat3(gain)
		return
	}
	to := pucch.Target{Stride: g.stride, Weights: &flat}
	if m.ramp != 0 {
		vec.Rotate(c.ramp[:], flat[:], vec.Rotation{Gain: 1, Step: m.ramp})
		to.Weights = &c.ramp
	}
	for slot, prb := range c.pattern.PRB {
		first, symbol, end := prb*lte.SubcarriersPerRB, slot*m.perSlot, min((slot+1)*m.perSlot, c.pattern.Count)
		for l := symbol; l < end; l++ {
			g.rows[l].take(first, pucch.Width)
		}
		to.Grid = g.values[symbol*g.stride+first:]
		to.Gain = m.fade(prb, 1)[0] * complex64(cmplx.Rect(float64(gain), m.ramp*(g.lowest+float64(first))))
		pucch.AddSlot(&to, c.pattern.Symbols[symbol:end], m.setup.Sequences.PUCCHSlot(2*m.tti.Subframe()+slot), &c.values)
	}
}

func (m *mapper) addFormat3(gain float32) {
	c := &m.pucch
	c.pattern.Fill(c.subcarriers[:], m.setup.Sequences, m.tti.Subframe(), m.perSlot, &c.values, &c.spread)
	for slot, prb := range c.pattern.PRB {
		m.weigh(prb, 1)
		for symbol := slot * m.perSlot; symbol < min((slot+1)*m.perSlot, c.pattern.Count); symbol++ {
			m.add(symbol, prb*lte.SubcarriersPerRB, c.subcarriers[symbol][:], gain)
		}
	}
}
