package enb

import (
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// maxPHICHGroups is for 110 PRB with N_g = 2 and the extended cyclic prefix (TS 36.211 6.9).
const maxPHICHGroups = 56

// ulGrid says what is booked in a cell's coming uplink subframes.
type ulGrid struct {
	*cellContext
	// pucch holds the PRBs that are always left to PUCCH.
	pucch     lte.PRBSet
	subframes [horizon]ulSubframe
	// answering is the grid of the cell that sends this one's PHICHs.
	answering *ulGrid
	// br, if set, books PRBs too, and further ahead.
	br *brCell
}

type ulSubframe struct {
	tti   lte.TTI
	known bool
	// taken holds the PRBs of PUCCH, and those of pusch and prach.
	taken, pusch, prach lte.PRBSet
	// phich has, for each group, a bit for each orthogonal sequence that will answer a PUSCH of this subframe.
	phich [maxPHICHGroups]uint8
}

func newULGrid(c *cellContext) *ulGrid {
	g := &ulGrid{cellContext: c}
	g.answering = g
	for prb := range network.PUCCHEdge(c.cell, &c.setup.Common) {
		g.pucch.Add(prb)
		g.pucch.Add(c.cell.ULPRB() - 1 - prb)
	}
	return g
}

// booked returns a subframe if it has been looked at, and otherwise nil.
func (g *ulGrid) booked(t lte.TTI) *ulSubframe {
	if sf := &g.subframes[t%horizon]; sf.known && sf.tti == t {
		return sf
	}
	return nil
}

func (g *ulGrid) at(t lte.TTI) *ulSubframe {
	if sf := g.booked(t); sf != nil {
		return sf
	}
	sf := &g.subframes[t%horizon]
	*sf = ulSubframe{tti: t, known: true, taken: g.pucch}
	const longestPreamble = 3
	for start := max(t-longestPreamble, 0); start <= t; start++ {
		opportunities, n := g.setup.PRACH.At(start, 0)
		for _, o := range opportunities[:n] {
			if g.setup.PRACH.End(start) >= t {
				sf.prach.Join(span(o.FirstPRB, o.FirstPRB+occasion.PRBs))
			}
		}
	}
	sf.taken.Join(sf.prach)
	if g.br != nil {
		sf.taken.Join(g.br.uplinkTaken(t))
	}
	return sf
}

// room returns the longest run of PRBs that are free in so many uplink subframes from t.
func (g *ulGrid) room(t lte.TTI, subframes int) (start, length int) {
	var taken lte.PRBSet
	for n := range subframes {
		taken.Join(g.at(g.frame.UplinkAfter(t, n)).taken)
	}
	return longestRun(taken, g.cell.ULPRB())
}

// longestRun returns the most PRBs in a row, of so many, that are not taken.
func longestRun(taken lte.PRBSet, prbs int) (start, length int) {
	run := 0
	for prb := range prbs {
		run++
		if taken.Has(prb) {
			run = 0
		} else if run > length {
			start, length = prb+1-run, run
		}
	}
	return start, length
}

// free counts the PRBs of subframe t that are.
func (g *ulGrid) free(t lte.TTI) int { return g.cell.ULPRB() - g.at(t).taken.Count() }

// place returns the PRBs that a PUSCH has in either slot of subframe t and its lowest, or false if it leaves the band.
func (g *ulGrid) place(p *lte.PUSCH, t lte.TTI) (prbs lte.PRBSet, lowest int, ok bool) {
	first, err := pusch.Place(g.cell, &g.setup.Common, p, t)
	if err != nil {
		return prbs, 0, false
	}
	for i := range p.Length {
		prbs.Add(first[0] + p.Offset(i))
		prbs.Add(first[1] + p.Offset(i))
	}
	return prbs, first[0], true
}

// fits reports whether a PUSCH has its PRBs and its PHICH to itself in so many uplink subframes from t.
func (g *ulGrid) fits(p *lte.PUSCH, t lte.TTI, subframes int) bool {
	for n := range subframes {
		sf := g.at(g.frame.UplinkAfter(t, n))
		prbs, lowest, ok := g.place(p, sf.tti)
		twin, answered := g.phichTwin(sf.tti)
		if !ok || !g.hasUplink(sf.tti) || prbs.Meets(sf.taken) {
			return false
		}
		for codeword := range p.Spatial.Codewords() {
			if phich := control.PHICHFor(g.cell, lowest+codeword, p.CyclicShift, 0); answered && g.answering.at(twin).phich[phich.Group]>>phich.Sequence&1 != 0 {
				return false
			}
		}
	}
	return true
}

func (g *ulGrid) book(p *lte.PUSCH, t lte.TTI) {
	sf := g.at(t)
	prbs, lowest, _ := g.place(p, t)
	phich := control.PHICHFor(g.cell, lowest+p.Spatial.Codeword(), p.CyclicShift, 0)
	sf.taken.Join(prbs)
	sf.pusch.Join(prbs)
	if twin, answered := g.phichTwin(t); answered {
		g.answering.at(twin).phich[phich.Group] |= 1 << phich.Sequence
	}
}

// placeMsg3 returns the first PRB for a Msg3 in subframe t. Its cyclic shift is 0, so only that can move its PHICH.
func (g *ulGrid) placeMsg3(t lte.TTI) (start int, ok bool) {
	first, length := g.room(t, 1)
	for start := first; start+msg3PRBs <= first+length; start++ {
		if g.fits(&lte.PUSCH{Grant: lte.Grant{Start: start, Length: msg3PRBs}}, t, 1) {
			return start, true
		}
	}
	return 0, false
}

// expect books a process's PUSCH in subframe t, or its bundle from there.
func (g *ulGrid) expect(u *ueContext, p *ulProcess, t lte.TTI) {
	p.state, p.tti, p.pusch.Transmission = ulPlanned, t, u.currentTxNB(p, t)
	p.mate, p.pusch.Second = nil, nil
	p.bundle = bundle{left: p.subframes() - 1, data: p.bundle.data[:0]}
	for n := range p.subframes() {
		t := g.frame.UplinkAfter(t, n)
		g.book(&p.pusch, t)
		u.expected.at(t).pusch = p
	}
}
