package enbtx_test

import (
	"iter"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
)

// listener joins the receivers of one cell and one UE.
type listener struct {
	cell      *lte.Cell
	estimator *chest.Estimator
	control   *control.Receiver
	shared    *pdsch.Receiver
	decoder   *transport.Decoder
}

func newListener(cell *lte.Cell, antennas int) *listener {
	return &listener{cell, chest.New(cell, antennas), control.NewReceiver(cell), pdsch.NewReceiver(cell), transport.NewDecoder()}
}

func (l *listener) hear(s *grid.Subframe) {
	l.estimator.Update(s)
	l.control.Demodulate(l.estimator)
}

// heard is a DCI that was found.
type heard struct {
	dci.Message
	control.Candidate
}

func (l *listener) search(tb testing.TB, rnti lte.RNTI, space control.Space, format dci.Format) (found []heard) {
	tb.Helper()
	for _, d := range l.control.Search(rnti, space, dci.Size(l.cell, format)) {
		message := dci.Message{Format: format}
		require.NoError(tb, message.Unpack(d.Bits, l.cell))
		found = append(found, heard{message, d.Candidate})
	}
	return found
}

// decode adds one transport block's soft bits to a buffer, and returns the block if it is good.
func (l *listener) decode(tb testing.TB, buffer *transport.SoftBuffer, a *lte.Assignment, block lte.TransportBlock, llrs []llr.Bit) []byte {
	tb.Helper()
	params := transport.Params{Size: block.Bits, G: len(llrs), Qm: block.Modulation, Layers: a.RateMatchingLayers(block.Codeword), RV: block.RV}
	result, err := l.decoder.Decode(buffer, llrs, params, 0)
	require.NoError(tb, err)
	if !result.OK {
		return nil
	}
	return result.Data
}

// follow tracks one cell of a recording, and hears each of its subframes before it yields.
func follow(tb testing.TB, samples [][]complex64, rate float64, pci int) iter.Seq2[*listener, lte.TTI] {
	tb.Helper()
	return func(yield func(*listener, lte.TTI) bool) {
		window, read := stream.New(rate, len(samples)), synctest.Play(samples, 1<<16)
		c, err := carrier.New(window, carrier.Config{PCIs: []int{pci}})
		require.NoError(tb, err)
		var l *listener
		for {
			require.NoError(tb, window.Fill(c.Needs(), read))
			switch c.Step() {
			case carrier.Found:
				cell := c.Cell()
				l = newListener(&cell, len(samples))
			case carrier.Ready:
				l.hear(c.Subframe())
				if l.estimator.Symbols() > 0 && !yield(l, c.Subframe().TTI) {
					return
				}
			case carrier.Ended:
				return
			}
			window.Discard(c.Keeps())
		}
	}
}
