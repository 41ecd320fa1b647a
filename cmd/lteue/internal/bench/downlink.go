package bench

import (
	"bytes"
	"errors"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/uephy"
)

const (
	stageSamples = iota
	stageOFDM
	stageEstimate
	stageSearch
	stageDetect
	stageDecode
)

var downlinkStages = []string{
	stageSamples:  "sample conversion",
	stageOFDM:     "pilots' FFTs, tracking",
	stageEstimate: "channel estimate, PCFICH",
	stageSearch:   "blind search",
	stageDetect:   "other FFTs, detection",
	stageDecode:   "decoding and CRCs",
}

var (
	errNoCell = errors.New("the receiver did not find the cell, or lost it")
	errWrong  = errors.New("the receiver did not decode what was sent")
)

// downlinkWork is the receiver of a connected UE, from a radio's samples to transport blocks.
type downlinkWork struct {
	radio   *radio
	window  *stream.Window
	carrier *carrier.Carrier
	cell    *uephy.Cell
	ue      *uephy.UE
	decoder *transport.Decoder
	watch   *stopwatch
	// untimed takes the laps of subframes that do not count.
	untimed        stopwatch
	assignment     lte.Assignment
	job            lte.DecodeJob
	blocks, failed int
	// keeping leaves it to the caller to discard samples.
	keeping bool
}

func (l load) setUp() (work, error) {
	const searchSubframes, settlingSubframes = 200, 20
	s, err := newSender(l)
	if err != nil {
		return nil, err
	}
	w := &downlinkWork{radio: newRadio(s), window: stream.New(s.rate, l.antennas), decoder: transport.NewDecoder()}
	w.carrier, err = carrier.New(w.window, carrier.Config{})
	if err != nil {
		return nil, err
	}
	w.watch = &w.untimed
	for !w.carrier.Tracking() {
		if _, err := w.step(); err != nil || s.next > searchSubframes {
			return nil, errors.Join(errNoCell, err)
		}
	}
	w.carrier.SetMBSFN(lte.MBSFNPattern{})
	w.cell = uephy.NewCell(s.cell, l.antennas, uephy.Resources{Decoder: w, Pool: new(transport.Pool)}, func(error) {})
	w.ue = w.cell.NewUE(uephy.Config{BufferMode: receiver.Full})
	if err := errors.Join(w.cell.SetCommon(&lte.Common{PB: pB}), w.ue.Configure(&s.config)); err != nil {
		return nil, err
	}
	for range settlingSubframes {
		if err := w.run(&w.untimed); err != nil && !errors.Is(err, errWrong) {
			return nil, err
		}
	}
	w.blocks, w.failed = 0, 0
	return w, nil
}

func (w *downlinkWork) step() (carrier.Status, error) {
	if err := w.window.Fill(w.carrier.Needs(), w.radio.Read); err != nil {
		return carrier.Ended, err
	}
	w.watch.lap(stageSamples)
	status := w.carrier.Step()
	if !w.keeping {
		w.window.Discard(w.carrier.Keeps())
	}
	w.watch.lap(stageOFDM)
	return status, nil
}

// prepare keeps the radio stocked. The subframe after a refill finds the cache cold, and does not count.
func (w *downlinkWork) prepare() error {
	if w.radio.subframes() >= 2 {
		return nil
	}
	if err := w.radio.refill(); err != nil {
		return err
	}
	return w.run(&w.untimed)
}

func (w *downlinkWork) run(watch *stopwatch) error {
	w.watch = watch
	if status, err := w.step(); status != carrier.Ready || !w.cell.Begin(w.carrier.LazySubframe()) {
		return errors.Join(errNoCell, err)
	}
	watch.lap(stageEstimate)
	w.cell.Broadcast(lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}, &w.assignment)
	schedule := w.ue.Downlink.Search(identity)
	watch.lap(stageSearch)
	if schedule.Assigned == w.radio.idle {
		return errWrong
	}
	if !schedule.Assigned {
		return nil
	}
	tbs := [lte.MaxCodewords]bool{true, schedule.Assignment.Codewords() > 1}
	w.job = lte.DecodeJob{Assignment: &schedule.Assignment, Decode: tbs, NewData: tbs}
	result := w.ue.Downlink.Decode(&w.job)
	for _, data := range result.TBs[:w.job.Codewords()] {
		w.blocks++
		if len(data) == 0 {
			w.failed++
		}
		// In noise a TB fails now and then, and takes longer for it.
		if w.failed > 1+w.blocks/100 || !bytes.HasPrefix(w.radio.data, data) {
			return errWrong
		}
	}
	return nil
}

// Decode implements receiver.TBDecoder, to tell decoding from the detection before it.
func (w *downlinkWork) Decode(buf *transport.SoftBuffer, llrs []llr.Bit, p transport.Params, maxIterations int) (transport.Result, error) {
	w.watch.lap(stageDetect)
	defer w.watch.lap(stageDecode)
	return w.decoder.Decode(buf, llrs, p, maxIterations)
}
