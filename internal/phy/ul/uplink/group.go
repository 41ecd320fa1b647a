package uplink

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
)

// groupSpread is how many T_s the UEs of one timing group may lie apart: a third of the normal cyclic prefix,
// and three steps of timing advance.
const groupSpread = 48

// group is a timing group: the resource elements of UEs that share one inverse FFT for each symbol, or the preambles
// that share one for their PRACH. Its UEs have common symbol boundaries, and each has its own delay as a phase ramp.
// A receiver whose window keeps half the group's spread from the boundaries cannot tell that from a true delay.
type group struct {
	// reference is the delay in T_s that needs no ramp, and earliest and latest bound those of the UEs.
	reference, earliest, latest float64
	// lowest is the distance of the first subcarrier from the carrier, in subcarriers.
	lowest float64
	// antennas has a resource grid for each, and the embedded one is that which is being added to.
	antennas []antennaGrid
	antennaGrid
	stride int
	// prach is set for preambles, and then tells their groups apart.
	prach prachKey
}

// antennaGrid is a group's resource grid on one antenna. Its rows lie the group's stride apart in values.
type antennaGrid struct {
	rows   []row
	values []complex64
}

// prachKey is what the preambles of a group have in common.
type prachKey struct {
	set      bool
	firstPRB int
	// prefixes is the round trip in whole cyclic prefixes. It is 0 for any UE that the format is meant for.
	prefixes int
}

// row is one symbol of a group. Its values are zero outside those from first up to end.
type row struct {
	span       scfdma.Span
	values     []complex64
	first, end int
}

func newGroup(spans []scfdma.Span, subcarriers, antennas int) *group {
	// Each row is aligned, and has room for the padding of a PUCCH at its end.
	stride := (subcarriers/ulseq.PaddedPRB + 2) * ulseq.PaddedPRB
	g := &group{stride: stride}
	for range antennas {
		grid := antennaGrid{values: simd.Aligned[complex64](len(spans) * stride)}
		for i, span := range spans {
			grid.rows = append(grid.rows, row{span: span, values: grid.values[i*stride:][:subcarriers]})
		}
		g.antennas = append(g.antennas, grid)
	}
	g.antennaGrid = g.antennas[0]
	return g
}

// admits reports whether a UE that sends symbols with some delay can join.
func (g *group) admits(delay float64) bool {
	return !g.prach.set && max(g.latest, delay)-min(g.earliest, delay) <= groupSpread
}

// join adds a UE, and returns the phase ramp of its delay in radians a subcarrier.
func (g *group) join(delay float64) float64 {
	g.earliest, g.latest = min(g.earliest, delay), max(g.latest, delay)
	return -2 * math.Pi * (delay - g.reference) / float64(g.rows[0].span.Period)
}

// shift returns how many T_s after the reference the symbol boundaries lie.
func (g *group) shift() int { return int(math.Round((g.earliest+g.latest)/2 - g.reference)) }

// used returns an antenna's rows, from the first to the last that hold anything on any antenna.
func (g *group) used(antenna int) []row {
	first, end := 0, len(g.rows)
	for first < end && g.silent(first) {
		first++
	}
	for first < end && g.silent(end-1) {
		end--
	}
	return g.antennas[antenna].rows[first:end]
}

func (g *group) silent(symbol int) bool {
	for a := range g.antennas {
		if g.antennas[a].rows[symbol].end > 0 {
			return false
		}
	}
	return true
}

func (g *group) clear() {
	for _, grid := range g.antennas {
		for i := range grid.rows {
			r := &grid.rows[i]
			clear(r.values[r.first:r.end])
			r.first, r.end = 0, 0
		}
	}
}

// take returns n subcarriers, to be added to.
func (r *row) take(first, n int) []complex64 {
	if r.end == 0 || first < r.first {
		r.first = first
	}
	r.end = max(r.end, first+n)
	return r.values[first : first+n]
}

func (r *row) add(first int, values []complex64, gain complex64) {
	vec.AddScaled(r.take(first, len(values)), values, gain)
}

// groupPool hands out groups of one shape, and keeps them for later subframes.
type groupPool struct {
	spans                 []scfdma.Span
	subcarriers, antennas int
	groups                []*group
	taken                 int
}

// newGroupPool returns a pool that holds one group already.
func newGroupPool(spans []scfdma.Span, subcarriers, antennas int) groupPool {
	p := groupPool{spans: spans, subcarriers: subcarriers, antennas: antennas}
	p.take(0)
	p.reset()
	return p
}

// take returns an empty group for UEs near some delay.
func (p *groupPool) take(delay float64) *group {
	if p.taken == len(p.groups) {
		p.groups = append(p.groups, newGroup(p.spans, p.subcarriers, p.antennas))
	}
	g := p.groups[p.taken]
	p.taken++
	g.reference, g.earliest, g.latest = delay, delay, delay
	return g
}

func (p *groupPool) reset() {
	for _, g := range p.groups[:p.taken] {
		g.clear()
	}
	p.taken = 0
}
