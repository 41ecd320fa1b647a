// Package transport codes the transport blocks of DL-SCH, PCH and UL-SCH: CRCs, segmentation, turbo coding, rate
// matching and concatenation (TS 36.212 5.1.1 to 5.1.5), and soft combining for HARQ.
//
// Transport blocks are packed, most significant bit first. Coded bits are held one in a byte.
package transport

import (
	"fmt"

	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/turbo"
)

const (
	// MaxSize is the largest transport block, in bits: four layers of 1024QAM.
	MaxSize = 502624
	// maxG is far more than any subframe carries.
	maxG = 1 << 22

	crcBits  = 24
	crcBytes = crcBits / 8
)

// Params describes one transmission of a transport block.
type Params struct {
	Size   int // of the transport block, in bits; a multiple of 8
	G      int // number of coded bits
	Qm     int // bits in a modulation symbol
	Layers int // N_L: the layers of this TB, or 2 for transmit diversity; 0 means 1
	RV     int // redundancy version
	NIR    int // size of the TB's soft buffer; 0 for no limit, as on the uplink
}

// NIR returns N_IR (5.1.4.1.2) for a category with nSoft soft channel bits. kMIMO is 2 in the transmission modes that
// have two transport blocks, and otherwise 1.
func NIR(nSoft, kMIMO, harqProcesses int) int {
	const mLimit = 8
	return nSoft / (kMIMO * min(harqProcesses, mLimit))
}

// Segmentation is the outcome of 5.1.2. The CMinus smaller CBs come first, and the first starts with F filler bits.
type Segmentation struct{ C, KPlus, KMinus, CPlus, CMinus, F int }

// Segment cuts a transport block of size bits, not counting its CRC, into code blocks.
func Segment(size int) Segmentation {
	b := size + crcBits
	if b <= turbo.MaxK {
		k := turbo.SizeAtLeast(b)
		return Segmentation{C: 1, KPlus: k, CPlus: 1, F: k - b}
	}
	const payload = turbo.MaxK - crcBits
	s := Segmentation{C: (b + payload - 1) / payload}
	b += s.C * crcBits
	s.KPlus = turbo.SizeAtLeast((b + s.C - 1) / s.C)
	s.KMinus = turbo.SizeBelow(s.KPlus)
	s.CMinus = (s.C*s.KPlus - b) / (s.KPlus - s.KMinus)
	s.CPlus = s.C - s.CMinus
	s.F = s.Bits() - b
	return s
}

// Bits returns the sum of the sizes of the code blocks.
func (s Segmentation) Bits() int { return s.CPlus*s.KPlus + s.CMinus*s.KMinus }

// CBs returns C, the number of code blocks.
func (p Params) CBs() int { return Segment(p.Size).C }

// LimitMatters reports whether a transmitter that ignores NIR would send other bits. It is false if p is not valid.
func (p Params) LimitMatters() bool {
	l, err := newLayout(p)
	if err != nil {
		return false
	}
	// Of CBs with the same code, the last is sent at the greatest length.
	for _, r := range [...]int{l.C - 1, l.CMinus - 1, 0} {
		if r < 0 {
			continue
		}
		if start, end := l.coded(r); l.code(r).LimitMatters(p.RV, end-start) {
			return true
		}
	}
	return false
}

// A layout places the code blocks of a valid transmission.
type layout struct {
	Params
	Segmentation
}

func newLayout(p Params) (layout, error) {
	if p.Layers == 0 {
		p.Layers = 1
	}
	switch {
	case p.Size <= 0 || p.Size > MaxSize || p.Size%8 != 0:
		return layout{}, fmt.Errorf("a transport block has a multiple of 8 bits, up to %d, not %d", MaxSize, p.Size)
	case p.Qm < 1 || p.Qm > 10 || p.Layers < 1 || p.Layers > 4:
		return layout{}, fmt.Errorf("a transport block has 1 to 10 bits a symbol on 1 to 4 layers, not %d on %d", p.Qm, p.Layers)
	case p.G <= 0 || p.G > maxG || p.G%(p.Qm*p.Layers) != 0:
		return layout{}, fmt.Errorf("the number of coded bits must be a multiple of %d, up to %d, not %d", p.Qm*p.Layers, maxG, p.G)
	}
	l := layout{p, Segment(p.Size)}
	if p.NIR != 0 && p.NIR/l.C < l.KPlus {
		return layout{}, fmt.Errorf("a soft buffer of %d bits cannot hold a transport block of %d: use a higher UE category", p.NIR, p.Size)
	}
	return l, l.code(0).Check(p.RV)
}

func (l *layout) code(r int) turbo.Code {
	c := turbo.Code{K: l.KPlus, Ncb: l.NIR / l.C}
	if r < l.CMinus {
		c.K = l.KMinus
	}
	if r == 0 {
		c.Filler = l.F
	}
	return c
}

// stop ends decoding at a good CRC: the TB's own, if it has one CB.
func (l *layout) stop(maxIterations int) turbo.Stop {
	stop := turbo.Stop{Iterations: maxIterations, UseCRC: true, CRC: crc.CRC24B}
	if l.C == 1 {
		stop.CRC = crc.CRC24A
	}
	return stop
}

// coded returns which of the G bits belong to CB r.
func (l *layout) coded(r int) (start, end int) {
	unit := l.Qm * l.Layers
	symbols := l.G / unit
	each, shorter := symbols/l.C, l.C-symbols%l.C
	return unit * (r*each + max(0, r-shorter)), unit * ((r+1)*each + max(0, r+1-shorter))
}

// payload returns which bytes of the transport block, with its CRC, CB r carries after any filler bits.
func (l *layout) payload(r int) (start, end int) {
	if l.C == 1 {
		return 0, l.Size/8 + crcBytes
	}
	before := func(n int) int {
		return max(0, n*(l.KPlus-crcBits)-min(n, l.CMinus)*(l.KPlus-l.KMinus)-l.F) / 8
	}
	return before(r), before(r + 1)
}
