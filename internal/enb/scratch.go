package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// scratch is the working memory that all cells and UEs share.
type scratch struct {
	encoder  *transport.Encoder
	coded    [lte.MaxCodewords][]byte
	pdu      []byte
	builder  pdu.Builder
	parser   pdu.Parser
	steering steering
	unit     [lte.MaxCSIPorts][lte.MaxLayers]complex64
	weights  codebook.Weights
	beams    [lte.MaxPRB]codebook.Matrix
	// trials takes the codewords of a PUSCH that is decoded under a guess at the UE's configuration.
	trials [lte.MaxCodewords]*transport.SoftBuffer
	uci    uciScratch

	// A HARQ process holds one of these only while its TB is under way.
	softBuffers freeList[*transport.SoftBuffer]
	tbs         freeList[[]byte]
}

func newScratch() scratch {
	return scratch{encoder: transport.NewEncoder(), pdu: make([]byte, pdu.MaxBytes), trials: [...]*transport.SoftBuffer{transport.NewSoftBuffer(), transport.NewSoftBuffer()}}
}

// encode returns the coded bits of one of an assignment's TBs. They last until its codeword is next encoded.
func (s *scratch) encode(a *lte.Assignment, tb int, data []byte, codedBits, softBuffer int) ([]byte, error) {
	b := &a.TBs[tb]
	s.coded[b.Codeword] = slices.Grow(s.coded[b.Codeword][:0], codedBits)[:codedBits]
	return s.coded[b.Codeword], s.encoder.Encode(s.coded[b.Codeword], data, transport.Params{
		Size: 8 * len(data), G: codedBits, Qm: b.Modulation, Layers: a.RateMatchingLayers(b.Codeword), RV: b.RV, NIR: softBuffer,
	})
}

// freeList keeps what has been used for its next use.
type freeList[T any] []T

// take returns the zero value if the list is empty.
func (l *freeList[T]) take() (item T) {
	if n := len(*l); n > 0 {
		item, *l = (*l)[n-1], (*l)[:n-1]
	}
	return item
}

func (l *freeList[T]) put(item T) { *l = append(*l, item) }
