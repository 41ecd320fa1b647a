package rt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/ue/survey"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// visitTimeout is how long a carrier that has shown a MIB is given to show one again.
const visitTimeout = time.Second

// ScanBand is Scan for every carrier in the downlink of a band, through a radio that is an rf.Tuner. Each cell is
// reported once, and its events carry its EARFCN. Duration and Timeout hold for each carrier. It never transmits.
func ScanBand(ctx context.Context, radio rf.Radio, band int, config Config) (*event.Summary, error) {
	b := &bandScan{radio: radio, config: config, summary: event.Summary{Stage: event.StageNone}}
	if b.config.OnEvent == nil {
		b.config.OnEvent = func(event.Event) {}
	}
	if config.RAT == Sidelink || config.RAT == NBIoT {
		b.summary.Failure = &event.Failure{Cause: event.CauseUsage, Evidence: "the survey of a band is not supported for NB-IoT or the sidelink: scan one frequency"}
	} else if err := b.prepare(ctx, band); err != nil {
		b.summary.Failure = &event.Failure{Cause: event.CauseUsage, Evidence: err.Error()}
	} else {
		account := watchRadio(radio)
		b.summary.Failure = b.verdict(ctx, b.survey.Run(ctx))
		b.summary.Moment, b.summary.Radio = b.now(), account()
	}
	b.config.OnEvent(&b.summary)
	if b.summary.Failure != nil {
		return &b.summary, b.summary.Failure
	}
	return &b.summary, nil
}

// bandScan searches on the caller's goroutine, and makes a Scan of each carrier.
type bandScan struct {
	radio   rf.Radio
	config  Config
	survey  *survey.Survey
	summary event.Summary
	// visited is the air time of the Scans that have ended, in seconds.
	visited float64
	percent int
	noticed []string
}

func (b *bandScan) prepare(ctx context.Context, number int) error {
	band, err := rf.BandByNumber(number)
	if err != nil {
		return err
	}
	if b.config.Record.Base != "" {
		return errors.New("a survey of a band cannot be recorded: record one carrier instead")
	}
	info := b.radio.Info()
	tuner, ok := b.radio.(rf.Tuner)
	if !ok {
		return fmt.Errorf("%s cannot be tuned, so it cannot survey a band: scan its one carrier instead", info.Name)
	}
	if err := cmp.Or(b.config.validate(), checkChannels(info, nil)); err != nil {
		return err
	}
	b.survey, err = survey.New(survey.Config{
		Band: band, Radio: info, Read: b.read, Tuner: tuner, MaxOffset: b.config.MaxOffset, Progress: b.progress,
		Visit: func(carrier survey.Carrier) error { return b.visit(ctx, carrier) },
	})
	return err
}

func (b *bandScan) read(buffers [][]complex64) (n int, at int64, err error) {
	n, at, err = b.radio.Read(buffers)
	if b.config.SwapIQ {
		swapIQ(buffers, n)
	}
	return n, at, err
}

func (b *bandScan) now() event.Moment { return event.Moment{Time: b.survey.Seconds + b.visited} }

func (b *bandScan) progress(frequency, share float64) {
	if percent := int(100 * share); percent > b.percent {
		b.percent = percent
		b.config.OnEvent(&event.Sweep{Moment: b.now(), Band: b.survey.Band.Number, Frequency: frequency, Percent: percent, Cells: b.summary.Cells})
	}
}

func (b *bandScan) visit(ctx context.Context, carrier survey.Carrier) error {
	if err := b.survey.Tuner.Tune(carrier.Frequency, 0); err != nil {
		return err
	}
	config := b.config
	config.MaxOffset = max(cellsearch.DefaultOffset, math.Abs(carrier.Offset))
	config.Timeout = cmp.Or(config.Timeout, visitTimeout)
	config.OnEvent = func(e event.Event) { b.forward(e, carrier) }
	summary, _ := Scan(ctx, b.radio, config)
	b.visited += summary.Time
	if b.summary.Cells == 0 {
		b.summary.Signal = summary.Signal
	}
	b.summary.Cells += summary.Cells
	b.summary.EventsLost += summary.EventsLost
	switch {
	case ctx.Err() != nil || summary.Failure == nil:
		return ctx.Err()
	case summary.Cause == event.CauseRadio || summary.Cause == event.CauseUsage:
		return summary.Failure
	case len(config.PCIs) == 0:
		b.config.OnEvent(&event.Notice{Moment: b.now(), Code: "cell-lost", Text: verdict.CarrierGone(carrier.EARFCN)})
	}
	return nil
}

// forward hands on what a carrier's Scan says of its cells, in the survey's time.
func (b *bandScan) forward(e event.Event, carrier survey.Carrier) {
	var moment *event.Moment
	switch e := e.(type) {
	case *event.Cell:
		moment, e.EARFCN, e.Frequency = &e.Moment, &carrier.EARFCN, carrier.Frequency
	case *event.SystemInformation:
		moment, e.EARFCN = &e.Moment, &carrier.EARFCN
	case *event.MBMS:
		moment, e.EARFCN = &e.Moment, &carrier.EARFCN
	case *event.Notice:
		if slices.Contains(b.noticed, e.Text) {
			return // what is wrong with the host is so for every carrier
		}
		moment, b.noticed = &e.Moment, append(b.noticed, e.Text)
	case *event.PDU:
		moment = &e.Moment
	case *event.Reached:
		if b.summary.Stage.AtLeast(e.Stage) {
			return
		}
		moment, b.summary.Stage = &e.Moment, e.Stage
	default:
		return
	}
	moment.Time += b.now().Time
	b.config.OnEvent(e)
}

func (b *bandScan) verdict(ctx context.Context, err error) *event.Failure {
	if b.summary.Stage == event.StageNone && b.survey.Seconds > 0 {
		b.summary.Stage = event.Ladder()[min(b.survey.Evidence.Stage, cellsearch.SSS)]
	}
	var failure *event.Failure
	switch {
	case ctx.Err() == nil && errors.As(err, &failure):
		return failure
	case ctx.Err() == nil && err != nil:
		return verdict.RadioError(err, false)
	case b.summary.Cells > 0:
		return nil
	case ctx.Err() != nil:
		return verdict.Interrupted(false)
	}
	return verdict.EmptyBand(b.survey.Band, b.survey.Evidence, b.config.PCIs)
}
