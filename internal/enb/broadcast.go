package enb

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
)

// broadcaster sends a cell's system information and paging.
type broadcaster struct {
	*cellContext
	pdsch *pdschRegion

	// paging is the present subframe's message, or nil.
	paging []byte
	window siWindow
}

// siWindow is how far the SI message has been sent in a window.
type siWindow struct {
	start           lte.TTI
	sent, codedBits int
}

// collect takes the present subframe's paging from RRC, and returns how many PDCCHs the subframe needs.
func (b *broadcaster) collect() (pdcchs int) {
	b.rrc.Advance(b.now)
	b.paging = b.rrc.Paging(b.now)
	if b.paging != nil {
		pdcchs++
	}
	if b.now.IsSIB1() || b.siDue() {
		pdcchs++
	}
	return pdcchs
}

// siDue reports whether the window of the SI message is open, and the message has not had its share of it.
func (b *broadcaster) siDue() bool {
	const halfPeriod = 40
	t := b.now
	if b.faults.MisplacedSI {
		t += halfPeriod
	}
	window, open := b.rrc.SIWindow(t)
	if open && window.Start != b.window.start {
		b.window = siWindow{start: window.Start}
	}
	return open && !b.faults.NoSI && b.window.codedBits < commonRepetition*8*len(b.rrc.SI)
}

func (b *broadcaster) send() {
	// System information is combined with its repetitions, so any share of it helps.
	si, anyRate := lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}, math.Inf(1)
	if b.now.IsSIB1() {
		b.pdsch.sendCommon(si, b.rrc.SIB1, lte.RedundancyVersions[b.now.SFN()/2%4], anyRate)
	}
	if b.paging != nil { // the core pages again if this finds no room
		b.pdsch.sendCommon(lte.Identity{RNTI: lte.PagingRNTI, Kind: lte.KindPaging}, b.paging, 0, highestRate)
	}
	if !b.siDue() {
		return
	}
	w := &b.window
	if codedBits := b.pdsch.sendCommon(si, b.rrc.SI, lte.RedundancyVersions[w.sent%4], anyRate); codedBits > 0 {
		w.sent, w.codedBits = w.sent+1, w.codedBits+codedBits
	}
}
