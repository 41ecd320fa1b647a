package linksim

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rt"
)

// aggregationTests are those of TS 36.101 with two downlink carriers. Their tables number them anew, hence "ca".
func aggregationTests() []*Test {
	type carrier struct {
		reference string
		snr       float64
	}
	both := func(name string, s scheme, propagation string, carriers ...carrier) *Test {
		test, links := &Test{Name: name}, eachCarrier{}
		for i, c := range carriers {
			one := throughput(name, s, c.reference, propagation, 0.7, c.snr)
			link, _ := one.procedure.(*sensitivity)
			link.carrier = i
			test.Groups, links = slices.Concat(one.Groups, []string{"ca"}), append(links, link)
		}
		test.procedure = links
		return test
	}
	return []*Test{
		both("8.2.1.1.1-ca4", tm1, "EVA5 low", carrier{"R.2", -1.7}, carrier{"R.42-2", -1.0}),
		both("8.2.1.3.1-ca4", tm3, "EVA70 low", carrier{"R.11", 13.0}, carrier{"R.11-2", 12.7}),
		both("8.2.1.4.3-ca3", inMode(4, 2, Subbands), "EVA5 low", carrier{"R.14-6", 9.5}, carrier{"R.14-6", 9.5}),
		both("8.2.2.3.1-ca1", tm3, "EVA70 low", carrier{"R.30-1 TDD", 13.7}, carrier{"R.30-1 TDD", 13.7}),
		{"9.6.1.1-3", []string{"cqi", "ca"}, cqiOnTwoCells{}},
	}
}

// eachCarrier requires its share of the load on each carrier, and gives the result of the worst. The carriers fade
// independently and HARQ-ACK is never lost, so each is simulated by itself.
type eachCarrier []*sensitivity

func (e eachCarrier) String() string {
	var texts []string
	for _, s := range e {
		texts = append(texts, s.String())
	}
	if texts[0] == texts[1] {
		return "twice " + texts[0]
	}
	return strings.Replace(texts[0], "MHz", fmt.Sprintf("+ %g MHz", megahertz[e[1].Cell.PRB]), 1)
}

func (e eachCarrier) run(ctx context.Context, r *Runner, o Options) (worst Result, err error) {
	for i, s := range e {
		result, err := s.run(ctx, r, o)
		if err != nil {
			return result, err
		}
		if i == 0 || o.Margins && result.Margin < worst.Margin || !o.Margins && result.Measured < worst.Measured {
			worst = result
		}
	}
	return worst, nil
}

// cqiOnTwoCells is TS 36.101 9.6.1.1: the wideband CQI of a PCell at 10 dB must lie at least 2 above that of an SCell
// at 4 dB. The whole UE attaches to the simulated network, which reads the reports from PUCCH every 20 ms.
type cqiOnTwoCells struct{}

func (cqiOnTwoCells) String() string { return "CQI of two cells, 5 + 5 MHz, AWGN 1x2" }

func (cqiOnTwoCells) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	const pcellSNR, scellSNR, uplinkSNR, reportPeriod, settled, longestAttach = 10, 4, 20, 20, 2, 3 * time.Second
	config := simcell.For(25, 1, 1)
	config.Antennas, config.Aggregation.SCells, config.Seed = 2, 1, r.seed
	radio, err := simcell.New(config)
	if err != nil {
		return Result{}, err
	}
	radio.SetSNR(pcellSNR, uplinkSNR)
	radio.Carrier(1).SetSNR(scellSNR, uplinkSNR)
	running, stop := context.WithCancel(ctx)
	defer stop()
	stats, wanted, periods, apart := &radio.ENB.Stats.Aggregation, max(o.subframes(2000)/reportPeriod, 1), -settled, 0
	radio.OnSubframe = func(t lte.TTI) {
		if t%reportPeriod != 0 || stats.Activated == 0 || periods == wanted {
			return
		}
		periods++
		if periods > 0 && stats.CQI[1] > 0 && stats.CQI[0]-stats.CQI[1] >= 2 {
			apart++
		}
		if periods == wanted {
			stop()
		}
	}
	_, err = rt.Run(running, radio, rt.Config{
		Duration: longestAttach + time.Duration(wanted*reportPeriod)*time.Millisecond,
		UE:       rt.UE{Seed: r.seed, Subscriber: rt.Subscriber{IMSI: simcell.IMSI, K: simcell.K, OPc: simcell.OPc}},
	})
	if ctx.Err() != nil || periods < wanted && err != nil {
		return Result{}, cmp.Or(ctx.Err(), err)
	}
	r.subframes.Add(int64(wanted * reportPeriod))
	result := newResult("CQI 2 apart", "%", 100*float64(apart)/float64(wanted), 90, false)
	result.SNR, result.Note = pcellSNR, fmt.Sprintf("CQI %d on the PCell, and %d on the SCell at %d dB", stats.CQI[0], stats.CQI[1], scellSNR)
	return result, nil
}
