package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

func retuneFlag(flags *pflag.FlagSet, config *rt.Config) {
	flags.IntSliceVar(&config.RetuneEARFCNs, "retune-earfcns", nil, "other `carriers` that the radio may be tuned to, and transmit on, when the UE changes its cell")
}

// searchEARFCNs gives the input the carrier with the strongest cell among some. It listens before the radio is opened for the run.
func (in *input) searchEARFCNs(ctx context.Context, out *output, earfcns []int, config rt.Config) error {
	switch {
	case len(earfcns) == 0:
		return nil
	case in.earfcn != nil || in.frequency != 0:
		return errors.New("--search-earfcns takes the place of --earfcn and --freq: give only one of them")
	case in.radio != "soapy":
		return fmt.Errorf("--search-earfcns needs a radio that can be tuned, which --radio %s is not: give --earfcn", in.radio)
	}
	for _, earfcn := range earfcns {
		if _, err := rf.CarrierByEARFCN(earfcn); err != nil {
			return fmt.Errorf("--search-earfcns: %w", err)
		}
	}
	in.earfcn = &earfcns[0]
	radio, err := in.openRadio(ctx, out, false)
	if err != nil {
		return err
	}
	best, err := strongestCarrier(ctx, radio, earfcns, config)
	in.earfcn = &best
	return errors.Join(err, radio.Close())
}

// strongestCarrier tunes to each of some valid EARFCNs in turn (TS 36.304 5.2.3.1).
func strongestCarrier(ctx context.Context, radio rf.Radio, earfcns []int, config rt.Config) (best int, err error) {
	const dwell = 400 * time.Millisecond
	tuner, ok := radio.(rf.Tuner)
	if !ok {
		return 0, fmt.Errorf("%s cannot be tuned: give --earfcn", radio.Info().Name)
	}
	level := math.Inf(-1)
	for _, earfcn := range earfcns {
		carrier, _ := rf.CarrierByEARFCN(earfcn)
		if err := errors.Join(tuner.Tune(carrier.Downlink, 0), settle(radio)); err != nil {
			return 0, radioFailure(err)
		}
		summary, err := rt.Listen(ctx, radio, rt.Config{PCIs: config.PCIs, MaxOffset: config.MaxOffset, SwapIQ: config.SwapIQ, Duration: dwell, Until: event.StageMIB})
		switch {
		case ctx.Err() != nil || summary == nil || summary.Failure != nil && summary.Cause == event.CauseRadio:
			return 0, errors.Join(err, ctx.Err())
		case summary.Cells > 0 && summary.RSRP > level:
			best, level = earfcn, summary.RSRP
		}
	}
	if math.IsInf(level, -1) {
		return 0, &event.Failure{
			Cause: event.CauseNoCell, Evidence: fmt.Sprintf("no cell was found on any of the EARFCNs %v", earfcns),
			Advice: []string{"the cell is on another carrier, or too weak: survey its band with `lteue scan --band`"},
		}
	}
	return best, nil
}

// settle reads past the samples that were taken before a retuning.
func settle(radio rf.Radio) error {
	const seconds, piece = 0.1, 1 << 14
	info := radio.Info()
	buffers := make([][]complex64, info.Channels)
	for i := range buffers {
		buffers[i] = make([]complex64, piece)
	}
	for left := int(seconds * info.Rate); left > 0; {
		n, _, err := radio.Read(buffers)
		if err != nil {
			return err
		}
		left -= max(n, 1)
	}
	return nil
}
