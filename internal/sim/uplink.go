package sim

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/tbs"
	"github.com/lteue/lteue/internal/phy/uplink"
)

// The UE transmits on a low band, where 0.1 ppm is the least, with a carrier that is 3 ppm off. Its downlink is at the
// SNR of reference sensitivity.
const (
	testCarrier = 700e6
	testOffset  = 3e-6 * testCarrier
	uplinkSNR   = -1
)

// signalQuality is the worst that an analyser saw: EVM as a fraction over ten subframes, the frequency error of a slot
// in Hz, and the timing error of a slot in T_s.
type signalQuality struct{ evm, frequency, timing float64 }

func (q *signalQuality) worsen(other signalQuality) {
	*q = signalQuality{max(q.evm, other.evm), max(q.frequency, other.frequency), max(q.timing, other.timing)}
}

// transmission requires a quality of the UE's PUSCH, on the whole band, while it tracks a weak downlink.
type transmission struct {
	prb, modulation int
	quantity, unit  string
	value           func(signalQuality) float64
	limit           float64
}

func transmitterTests() []*Test {
	test := func(name string, t *transmission) *Test { return &Test{name, []string{"transmitter"}, t} }
	frequency := func(prb int) *transmission {
		return &transmission{prb, 2, "frequency error", "ppm", func(q signalQuality) float64 { return q.frequency / testCarrier * 1e6 }, 0.1}
	}
	evm := func(modulation int, limit float64) *transmission {
		return &transmission{50, modulation, "EVM", "%", func(q signalQuality) float64 { return 100 * q.evm }, limit}
	}
	timing := func(prb int, limit float64) *transmission {
		return &transmission{prb, 2, "timing error", "Ts", func(q signalQuality) float64 { return q.timing }, limit}
	}
	return []*Test{
		test("6.5.1-6prb", frequency(6)),
		test("6.5.1-50prb", frequency(50)),
		test("6.5.2.1-qpsk", evm(2, 17.5)),
		test("6.5.2.1-16qam", evm(4, 12.5)),
		test("6.5.2.1-64qam", evm(6, 8)),
		test("36.133-6prb", timing(6, 24)),
		test("36.133-50prb", timing(50, 12)),
	}
}

func (x *transmission) String() string {
	return fmt.Sprintf("PUSCH %s, %g MHz, AWGN 1x2", modulationNames[x.modulation], megahertz[x.prb])
}

func (x *transmission) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	link := testLink(x.prb, 1, "AWGN", x)
	link.Channel.Offset = testOffset
	p, err := r.Measure(ctx, &link, uplinkSNR, o.subframes(640))
	result := newResult(x.quantity, x.unit, x.value(p.tally.worst), x.limit, true)
	result.SNR, result.Pass = uplinkSNR, result.Pass && p.Success == 1
	return result, err
}

// bursts is a transmission during a drop. It counts the subframes that the UE sends.
type bursts struct {
	tally
	counted     recent[bool]
	random      *rand.Rand
	pusch       lte.PUSCH
	transmitter *uplink.Transmitter
	analyser    *analyser
}

func (x *transmission) begin(cell *lte.Cell, random *rand.Rand) (_ exchange, err error) {
	common := lte.Common{
		PUCCH: lte.PUCCHCommon{DeltaShift: 1}, PRACH: lte.PRACHConfig{ZeroCorrelationZone: 1},
		Power: lte.PowerCommon{PMax: 23, P0PUSCH: -85, Alpha: 0.7},
	}
	bits := tbs.Size(3*x.modulation, cell.PRB, 1)
	b := &bursts{random: random, analyser: newAnalyser(cell, &common, x.modulation), pusch: lte.PUSCH{
		Grant:   lte.Grant{Identity: identity, Length: cell.PRB, Modulation: x.modulation, Bits: bits, TPC: 1},
		Granted: true, Data: make([]byte, bits/8), InitialLength: cell.PRB,
	}}
	b.transmitter, err = uplink.New(cell, &common, uplink.Radio{Rate: float64(fftSize(cell)) * lte.SubcarrierSpacing})
	return b, err
}

func (b *bursts) result() tally { return b.tally }

func (b *bursts) send(enb *station, t lte.TTI, counted bool) error {
	if *b.counted.at(t) = counted; counted {
		b.offered++
		b.trials++
	}
	return enb.idle(t)
}

func (b *bursts) receive(ue *terminal, t lte.TTI) error {
	for i := range b.pusch.Data {
		b.pusch.Data[i] = byte(b.random.Uint64())
	}
	c, sf := ue.carrier, lte.UplinkSubframe{TTI: t + lte.ReplyDelay, RNTI: rnti, Aligned: true, PUSCH: &b.pusch}
	b.transmitter.Measure(ue.Estimator.Quality().RSRP)
	reference := uplink.Reference{TTI: t, Sample: c.Arrival(c.Subframe().TTI), Offset: c.Offset(), ClockError: c.ClockPPM() * 1e-6}
	burst, err := b.transmitter.Transmit(&sf, reference)
	if err != nil || !*b.counted.at(t) || len(burst.Samples) == 0 {
		return err
	}
	if q := b.analyser.measure(burst, sf.TTI, testOffset); !math.IsNaN(q.evm + q.frequency + q.timing) {
		b.worst.worsen(q)
		b.good++
	}
	return nil
}
