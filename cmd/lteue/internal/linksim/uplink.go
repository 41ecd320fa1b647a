package linksim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// The UE transmits on a low band, where 0.1 ppm is the least, with a carrier that is 3 ppm off. Its downlink is at the
// SNR of reference sensitivity.
const (
	testCarrier = 700e6
	testOffset  = 3e-6 * testCarrier
	uplinkSNR   = -1
)

// signalQuality is the worst that an analyser saw: EVM as a fraction over ten subframes, the frequency error of a slot
// in Hz, the timing error of a slot in T_s, and beside a slot's PUCCH the power on the carrier and in another PRB.
type signalQuality struct{ evm, frequency, timing, leakage, emission float64 }

func (q *signalQuality) worsen(other signalQuality) {
	*q = signalQuality{
		max(q.evm, other.evm), max(q.frequency, other.frequency), max(q.timing, other.timing),
		max(q.leakage, other.leakage), max(q.emission, other.emission),
	}
}

// transmission requires a quality of the UE's PUSCH on the whole band, or of its PUCCH, while it tracks a weak downlink.
type transmission struct {
	channel         uplink.Channel
	prb, modulation int
	quantity, unit  string
	value           func(signalQuality) float64
	limit           float64
}

func transmitterTests() []*Test {
	test := func(name string, t *transmission) *Test { return &Test{name, []string{"transmitter"}, t} }
	frequency := func(prb int) *transmission {
		return &transmission{uplink.PUSCH, prb, 2, "frequency error", "ppm", func(q signalQuality) float64 { return q.frequency / testCarrier * 1e6 }, 0.1}
	}
	evm := func(channel uplink.Channel, modulation int, limit float64) *transmission {
		return &transmission{channel, 50, modulation, "EVM", "%", func(q signalQuality) float64 { return 100 * q.evm }, limit}
	}
	timing := func(prb int, limit float64) *transmission {
		return &transmission{uplink.PUSCH, prb, 2, "timing error", "Ts", func(q signalQuality) float64 { return q.timing }, limit}
	}
	beside := func(quantity, unit string, share func(signalQuality) float64, limit float64) *transmission {
		return &transmission{uplink.PUCCH, 50, 2, quantity, unit, func(q signalQuality) float64 { return 10 * math.Log10(share(q)) }, limit}
	}
	return []*Test{
		test("6.5.1-6prb", frequency(6)),
		test("6.5.1-50prb", frequency(50)),
		test("6.5.2.1-qpsk", evm(uplink.PUSCH, 2, 17.5)),
		test("6.5.2.1-16qam", evm(uplink.PUSCH, 4, 12.5)),
		test("6.5.2.1-64qam", evm(uplink.PUSCH, 6, 8)),
		test("6.5.2.1-256qam", evm(uplink.PUSCH, 8, 3.5)),
		test("6.5.2.1-pucch", evm(uplink.PUCCH, 2, 17.5)),
		// These limits are the lowest that any power, band and PRB has.
		test("6.5.2.2-pucch", beside("carrier leakage", "dBc", func(q signalQuality) float64 { return q.leakage }, -28)),
		test("6.5.2.3-pucch", beside("in-band emission", "dB", func(q signalQuality) float64 { return q.emission }, -30)),
		test("36.133-6prb", timing(6, 24)),
		test("36.133-50prb", timing(50, 12)),
	}
}

func (x *transmission) String() string {
	return fmt.Sprintf("%v %s, %g MHz, AWGN 1x2", x.channel, modulationNames[x.modulation], megahertz[x.prb])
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
	counted recent[bool]
	random  *rand.Rand
	// subframe is what each burst holds, apart from its time and its bits.
	subframe    lte.UplinkSubframe
	grid        *uplink.Grid
	transmitter *uplink.Transmitter
	analyser    *analyser
}

func (x *transmission) begin(cell *lte.Cell, random *rand.Rand) (_ exchange, err error) {
	common := lte.Common{
		PUCCH: lte.PUCCHCommon{DeltaShift: 1, CQIPRBs: 1}, PRACH: lte.PRACHConfig{ZeroCorrelationZone: 1},
		Power: lte.PowerCommon{PMax: 23, P0PUSCH: -85, P0PUCCH: -100, Alpha: 0.7},
	}
	b := &bursts{random: random, analyser: newAnalyser(cell, &common, x.modulation), subframe: lte.UplinkSubframe{RNTI: rnti, Aligned: true}}
	b.grid, err = uplink.NewGrid(cell, &common, uplink.Radio{Rate: float64(fftSize(cell)) * lte.SubcarrierSpacing})
	if err != nil {
		return nil, err
	}
	b.transmitter = b.grid.NewTransmitter()
	if x.channel == uplink.PUCCH {
		config := Mode(1)
		config.CSI.Periodic.Enabled, b.subframe.CSI = true, &lte.CSIReport{CQIBits: 4}
		b.analyser.pucch, err = pucch.Lay(cell, &common, pucch.Format2, config.CSI.Periodic.Resource, false)
		return b, errors.Join(err, b.transmitter.Configure(&config))
	}
	bits := tbs.Size(3*x.modulation, cell.PRB, 1)
	b.subframe.PUSCH = &lte.PUSCH{
		Grant:   lte.Grant{Identity: identity, Length: cell.PRB, Modulation: x.modulation, Bits: bits, TPC: 1},
		Granted: true, Data: make([]byte, bits/8), InitialLength: cell.PRB,
	}
	return b, nil
}

// transmit makes the burst of a subframe, with random bits.
func (b *bursts) transmit(t lte.TTI, reference uplink.Reference) (*uplink.Burst, error) {
	sf := &b.subframe
	for i := 0; sf.PUSCH != nil && i < len(sf.PUSCH.Data); i++ {
		sf.PUSCH.Data[i] = byte(b.random.Uint64())
	}
	for i := 0; sf.CSI != nil && i < sf.CSI.CQIBits; i++ {
		sf.CSI.CQI[i] = byte(b.random.Uint64() & 1)
	}
	sf.TTI = t
	lost := b.grid.Begin(t, reference)
	_, err := b.transmitter.Transmit(sf)
	return b.grid.Finish(), errors.Join(lost, err)
}

func (b *bursts) result() tally { return b.tally }

func (b *bursts) send(enb *enbSide, t lte.TTI, counted bool) error {
	*b.counted.at(t) = counted
	if counted {
		b.offered++
		b.trials++
	}
	return enb.idle(t)
}

func (b *bursts) receive(ue *ueSide, t lte.TTI) error {
	c := ue.carrier
	b.transmitter.Measure(t, ue.Estimator.Quality().RSRP)
	reference := uplink.Reference{TTI: t, Sample: c.Arrival(c.Subframe().TTI), Offset: c.Offset(), ClockError: c.ClockPPM() * 1e-6}
	burst, err := b.transmit(t+lte.ReplyDelay, reference)
	if err != nil || !*b.counted.at(t) || len(burst.Samples) == 0 {
		return err
	}
	if q := b.analyser.measure(burst, t+lte.ReplyDelay, testOffset); !math.IsNaN(q.evm + q.frequency + q.timing + q.leakage + q.emission) {
		b.worst.worsen(q)
		b.good++
	}
	return nil
}
