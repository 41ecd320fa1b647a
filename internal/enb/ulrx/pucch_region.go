package ulrx

import (
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

// falseControl is the chance that noise of known power passes for one given PUCCH.
const falseControl = 1e-4

// controlReceiver holds the PUCCH regions of a subframe, each taken apart once for all of its UEs.
type controlReceiver struct {
	plan      *fft.Plan
	threshold float64
	// regions is indexed by the first slot's PRB. Each is made when it is first listened to.
	regions []*pucchRegion
	// subframes counts those received, and tells a region of this one from an older one.
	subframes int
}

func newControlReceiver(prbs, antennas int) controlReceiver {
	return controlReceiver{plan: fft.Must(pucch.Width), threshold: threshold(2*antennas, falseControl), regions: make([]*pucchRegion, prbs)}
}

// pucchRegion is a PRB pair by cyclic shift: one value of m in TS 36.211 5.4.3.
type pucchRegion struct {
	subframe int
	// sequences are those that were taken out.
	sequences *ulseq.Sequences
	// shifts holds the transform of the subcarriers without the cell's sequence, by antenna and symbol.
	shifts [lte.MaxAntennas][lte.MaxSymbols][pucch.Width]complex64
	// energies is the sum over a slot's symbols and the antennas, by cyclic shift.
	energies [2][pucch.Width]float64
	// These estimate the noise in one cyclic shift: from the median shift, and from what the UEs of each format leave
	// empty. None is believed below the floor.
	median, format1, format2, floor float64
}

// noiseFor returns the power of noise in one cyclic shift, and the factor by which a threshold must allow for its error.
// The median has the most samples behind it, but in a crowded region it is some UE's signal.
func (g *pucchRegion) noiseFor(format pucch.Format) (noise, margin float64) {
	const crowded, fewSamples = 2, 1.5
	other := g.format1
	if format >= pucch.Format2 {
		other = g.format2
	}
	if g.median > crowded*other {
		return max(other, g.floor), fewSamples
	}
	return max(g.median, g.floor), 1
}

// despread returns the region of a PRB pair.
func (r *Receiver) despread(prb [2]int) *pucchRegion {
	c := &r.control
	if c.regions[prb[0]] == nil {
		c.regions[prb[0]] = new(pucchRegion)
	}
	g := c.regions[prb[0]]
	if g.subframe == c.subframes && g.sequences == r.setup.Sequences {
		return g
	}
	g.subframe, g.sequences, g.energies = c.subframes, r.setup.Sequences, [2][pucch.Width]float64{}
	perSlot, sequence := lte.SlotSymbols(r.setup.Cell.UplinkCP), r.estimator.sequence[:pucch.Width]
	elements := r.estimator.shape(1, pucch.Width)[0]
	for symbol := range 2 * perSlot {
		slot := symbol / perSlot
		r.setup.Sequences.PUCCH(sequence, 2*r.tti.Subframe()+slot, symbol%perSlot, 0)
		for a := range r.grids {
			shifts := g.shifts[a][symbol][:]
			vec.MulConj(elements, r.grids[a][symbol][prb[slot]*pucch.Width:], sequence)
			c.plan.Forward(shifts, elements)
			for i, v := range shifts {
				g.energies[slot][i] += vec.Norm(v)
			}
		}
	}
	r.estimateNoise(g)
	return g
}

func (r *Receiver) estimateNoise(g *pucchRegion) {
	const (
		// The lowest four of six shifts that hold only noise have this share of its power.
		lowestShare = 0.8
		// Doppler and timing errors leak a little of the strongest UE into every resource.
		leakage = 1e-4
	)
	perSlot, antennas := lte.SlotSymbols(r.setup.Cell.UplinkCP), len(r.grids)
	scale := 1 / float64(2*perSlot*antennas)
	var strongest, quietest float64
	g.median = 0
	for _, e := range g.energies {
		slices.Sort(e[:])
		g.median += scale * (e[pucch.Width/2-1] + e[pucch.Width/2]) / 2
		quietest += scale * (e[0] + e[1] + e[2] + e[3]) / 4 / lowestShare
		strongest += scale * e[pucch.Width-1]
	}
	g.floor = max(leakage*strongest, pucch.Width*r.floor, tiny)

	// TS 36.211 Table 5.4.1-2 leaves out [+1 +1 -1 -1]. A slot that is shortened for SRS has no cover to spare.
	slots := 2
	if r.setup.SRS.Reserved(r.tti) {
		slots = 1
	}
	g.format1 = r.residue(g, slots, []int{0, 1}, []int{perSlot - 2, perSlot - 1})
	// Format 2 leaves every other shift to what leaks from its neighbours. Its two reference signals, where it has
	// two, are alike unless they carry HARQ-ACK.
	g.format2 = quietest
	if r.setup.Cell.UplinkCP == phy.NormalCP {
		g.format2 = min(quietest, r.residue(g, 2, []int{1}, []int{5}))
	}
}

// residue returns the mean power in a cyclic shift, over so many slots, of some symbols less others.
func (r *Receiver) residue(g *pucchRegion, slots int, plus, minus []int) (power float64) {
	perSlot := lte.SlotSymbols(r.setup.Cell.UplinkCP)
	for slot := range slots {
		for a := range r.grids {
			x := g.shifts[a][slot*perSlot:]
			for shift := range pucch.Width {
				var sum complex64
				for i := range plus {
					sum += x[plus[i]][shift] - x[minus[i]][shift]
				}
				power += vec.Norm(sum)
			}
		}
	}
	return power / float64(2*len(plus)*slots*len(r.grids)*pucch.Width)
}
