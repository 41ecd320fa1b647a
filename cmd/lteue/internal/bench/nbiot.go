package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/nbiot/nbsync"
	"github.com/lteue/lteue/internal/phy/sync/stream"
)

// Each frame of the NB-IoT cell has a DCI in subframe 1, and the largest TB of category NB1 in subframes 6 to 8.
const (
	narrowRNTI, narrowMCS, narrowBits = 0x1234, 12, 680
	narrowFrame                       = 10 * nbofdm.Samples
)

var narrowSpace = nbiot.SearchSpace{Max: 1, G: 10, Offset: 0.1}

func narrowbandCase() Case {
	return Case{
		Name: "nbiot", Title: "NB-IoT frame of 10 ms with a DCI and a TB", Bits: narrowBits, setUp: newNarrowband,
		peer: &peerTest{command: "lib/src/phy/phch/test/npdsch_npdcch_file_test -c 0 -r 0x1234 -m 1000 -i", time: timeNarrowbandPeer},
	}
}

type narrowCell struct {
	cell  nbiot.Cell
	tx    *nbdl.Transmitter
	noise *channel.Channel
	tb    []byte
	now   lte.TTI
}

func newNarrowCell() (*narrowCell, error) {
	c := &narrowCell{cell: nbiot.Cell{Ports: 1, MIB: nbiot.MIB{Mode: nbiot.Standalone}}, tb: make([]byte, narrowBits/8)}
	_, _ = rand.NewChaCha8([32]byte{}).Read(c.tb)
	var err error
	c.tx = nbdl.NewTransmitter(&c.cell)
	c.noise, err = channel.New(channel.Config{Rate: nbofdm.Rate, Noise: channel.NoiseFor(1, strongSNR)})
	return c, err
}

// frame appends the next.
func (c *narrowCell) frame(samples []complex64) ([]complex64, error) {
	d := nbiot.DCI{Format: nbiot.N1, RNTI: narrowRNTI, MCS: narrowMCS, Resource: 2}
	d.At, _ = c.cell.NextCandidate(narrowSpace, c.now, 1)
	a, err := c.cell.Assignment(&d)
	if err := errors.Join(err, c.tx.SendDCI(&d), c.tx.SendTB(a, c.tb)); err != nil {
		return nil, err
	}
	for end := c.now + 10; c.now < end; c.now++ {
		samples = append(samples, c.noise.Process(c.tx.Subframe(c.now))[0]...)
	}
	return samples, nil
}

// narrowWork is the UE's side: tracking, the channel estimate, the NPBCH, the NPDCCH and the NPDSCH.
type narrowWork struct {
	*narrowCell
	window          *stream.Window
	tracker         *nbsync.Tracker
	monitor         nbdl.Monitor
	buffer          nbdl.SoftBuffer
	samples, unread []complex64
	at              int64
	read            stream.Read
}

func newNarrowband() (work, error) {
	cell, err := newNarrowCell()
	if err != nil {
		return nil, err
	}
	w := &narrowWork{narrowCell: cell, window: stream.New(nbofdm.Rate, 1)}
	w.read = func(buffers [][]complex64) (int, int64, error) {
		n := copy(buffers[0], w.unread)
		w.unread, w.at = w.unread[n:], w.at+int64(n)
		return n, w.at - int64(n), nil
	}
	w.tracker, err = nbsync.New(w.window, nbsync.Config{})
	const settling = 10 // frames
	for i := 0; i < settling && err == nil; i++ {
		err = w.prepare()
		_ = w.run(nil) // the first frames go on the search
	}
	return w, err
}

func (w *narrowWork) prepare() (err error) {
	w.samples, err = w.frame(append(w.samples[:0], w.unread...))
	w.unread = w.samples
	return err
}

func (w *narrowWork) run(*stopwatch) error {
	var decoded bool
	for w.tracker.Need() <= w.at+int64(len(w.unread)) {
		if err := w.window.Fill(w.tracker.Need(), w.read); err != nil {
			return err
		}
		sf, _ := w.tracker.Step()
		w.window.Discard(w.tracker.Keep())
		if sf == nil {
			continue
		}
		for _, d := range w.monitor.Listen(sf, narrowSpace, narrowRNTI) {
			if a, err := sf.Cell.Assignment(&d); err == nil {
				w.buffer.Expect(a, false)
			}
		}
		if tb, done := w.buffer.Receive(sf); done {
			decoded = bytes.Equal(tb, w.tb)
		}
	}
	if !decoded {
		return errNotDecoded
	}
	return nil
}

var errNotDecoded = errors.New("the TB was not decoded")

// timeNarrowbandPeer gives srsRAN's program the same frames.
func timeNarrowbandPeer(ctx context.Context, program string, arguments []string) (time.Duration, error) {
	const few, many = 10, 210
	cell, err := newNarrowCell()
	var samples []complex64
	for i := 0; i < many && err == nil; i++ {
		samples, err = cell.frame(samples)
	}
	if err != nil {
		return 0, err
	}
	return timeByFiles(ctx, program, arguments, few, many, func(frames int) (file, proof []byte) {
		return vec.Bytes(samples[:frames*narrowFrame]), fmt.Appendf(nil, "pkt_ok=%d\n", frames)
	})
}
