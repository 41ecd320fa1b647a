package linksim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/slrx"
	"github.com/lteue/lteue/internal/phy/sidelink/sltx"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/phy"
)

// v2xLoad is a load of TS 36.101 14, which has no cell: the receiver has the timing and the frequency of GNSS.
type v2xLoad struct {
	// channel is the one that is counted: "PSSCH", "PSCCH" or "PSBCH".
	channel string
	v2xReference
	// size is that of a subchannel. So many ues send in each subframe, on the subchannels from lowest on.
	size, lowest, ues int
	// gap is 0 without a retransmission.
	gap int
	// neighbour, unless 0, is the SNR in dB of a further UE on subchannel 1.
	neighbour float64
}

// v2xReference is a reference channel of TS 36.101 A.8.5.
type v2xReference struct {
	name           string
	prbs, qm, bits int
	rateMatched    bool
}

func (l *v2xLoad) String() string {
	switch {
	case l.channel != "PSSCH" && l.ues > 1:
		return fmt.Sprintf("%s of %d UEs", l.channel, l.ues)
	case l.channel != "PSSCH":
		return l.channel
	case l.gap > 0:
		return fmt.Sprintf("PSSCH %s %s, sent twice", l.name, modulationNames[l.qm])
	}
	return fmt.Sprintf("PSSCH %s %s", l.name, modulationNames[l.qm])
}

func (*v2xLoad) begin(*lte.Cell, *rand.Rand) (exchange, error) {
	return nil, errors.New("the sidelink has no cell")
}

func sidelinkTests() []*Test {
	// The timing offsets are in T_s: half the cyclic prefix, less 12 or 24.
	const gnss, enb = 72 - 12, 72 - 24
	cd8, cd9, cd10 := v2xReference{"CD.8", 8, 4, 1800, false}, v2xReference{"CD.9", 3, 2, 208, false}, v2xReference{"CD.10", 3, 2, 504, false}
	cd11, cd12 := v2xReference{"CD.11", 96, 4, 31704, false}, v2xReference{"CD.12", 8, 2, 552, false}
	cd13, cd14, cd15 := v2xReference{"CD.13", 8, 6, 2600, true}, v2xReference{"CD.14", 3, 2, 120, true}, v2xReference{"CD.15", 96, 6, 48936, true}
	shared := func(r v2xReference, size, gap int) v2xLoad {
		return v2xLoad{channel: "PSSCH", v2xReference: r, size: size, ues: 1, gap: gap}
	}
	link := func(prb int, propagation string, late, offset float64, load v2xLoad) Link {
		l := testLink(prb, 1, propagation, &load)
		l.Channel.Delay, l.Channel.Offset = late/30.72e6, offset
		return l
	}
	test := func(name string, l Link, snr, missed float64, subframes int) *Test {
		return &Test{name, []string{"sidelink"}, &sensitivity{l, snr, 1 - missed, subframes}}
	}
	crowd := func(name string, r v2xReference, size, ues int) *Test {
		const snr = -85 + 98 // the signal's level over the Noc of the other tests; this one has no noise of its own
		return test(name, link(100, "AWGN", 0, 0, v2xLoad{channel: "PSCCH", v2xReference: r, size: size, ues: ues}), snr, 0.01, 320)
	}
	weak := shared(cd10, 5, 0)
	weak.lowest, weak.neighbour = 4, 30.35
	return []*Test{
		test("14.2-1", link(100, "EVA180 low", gnss, 600, shared(cd8, 10, 0)), 14.2, 0.1, 640),
		test("14.2-2", link(50, "EVA2700 low", gnss, 600, shared(cd9, 5, 1)), 5.4, 0.1, 960),
		test("14.2-3", link(100, "EVA180 low", gnss, 600, shared(cd13, 10, 1)), 12.5, 0.1, 960),
		test("14.2-4", link(50, "EVA2700 low", gnss, 600, shared(cd14, 5, 1)), 2.8, 0.1, 960),
		test("14.3-1", link(50, "EVA1500 low", gnss, 600, v2xLoad{channel: "PSCCH", v2xReference: cd9, size: 5, ues: 1}), 2.6, 0.01, 3200),
		test("14.4-1", link(100, "AWGN", 0, 0, weak), 13.3, 0.1, 320),
		test("14.5-1", link(100, "EVA180 low", 0, 0, v2xLoad{channel: "PSBCH", size: 10}), 2.5, 0.01, 2560),
		test("14.6-1", link(100, "EVA180 low", enb, 1300, shared(cd12, 10, 0)), 4.9, 0.1, 640),
		test("14.7-1", link(100, "AWGN", 0, 0, shared(cd11, 10, 15)), 8, 0.05, 320),
		test("14.7-2", link(100, "AWGN", 0, 0, shared(cd15, 10, 15)), 12, 0.05, 320),
		crowd("14.8-1", cd12, 10, 10), crowd("14.8-2", cd10, 5, 20),
	}
}

// v2xDrop is one run of a v2xLoad.
type v2xDrop struct {
	*v2xLoad
	tally
	carrier     sidelink.Carrier
	random      *rand.Rand
	transmitter *sltx.Transmitter
	sci         sidelink.SCI
	// tbs holds those under way, by the subframe of the first transmission.
	tbs [16][]byte
}

// syncID is that of TS 36.101 Table 14.5-1.
const syncID = 169

func (l *v2xLoad) drop(ctx context.Context, link *Link, snr float64, seed uint64, index, length int) (tally, error) {
	d := &v2xDrop{v2xLoad: l, random: rand.New(rand.NewPCG(seed, uint64(index)))}
	d.carrier = sidelink.Carrier{PRB: link.Cell.PRB, Mode: 4, Subchannels: sidelink.Subchannels{Size: l.size}}.WithDefaults()
	config, samples := link.Channel, 15*fftSize(&link.Cell)
	config.Rate, config.Seed, config.Noise = 1000*float64(samples), d.random.Uint64(), channel.NoiseFor(1, snr)
	config.Element = 1
	if l.channel == "PSCCH" {
		config.Noise *= math.Pow(10, 0.3) // the SNR is that of the PSCCH, which is sent 3 dB above the PSSCH
	}
	way, channelErr := channel.New(config)
	demodulator, demodulatorErr := slrx.NewDemodulator(d.carrier, config.Rate, config.Rx)
	var err error
	d.transmitter, err = sltx.New(d.carrier, phy.NormalCP, config.Rate)
	if err := errors.Join(err, channelErr, demodulatorErr, d.chooseSCI()); err != nil {
		return tally{}, err
	}
	receiver, clock := slrx.NewReceiver(d.carrier, config.Rx), scfdma.Clock{PerTs: float64(samples) / lte.SubframeTs}
	sent, other := [][]complex64{make([]complex64, samples)}, make([]complex64, samples)
	if l.gap > 0 {
		length += 2*l.gap - 1 - (length-1)%(2*l.gap)
	}
	for t := 0; t < length && ctx.Err() == nil; t++ {
		if err := d.send(t); err != nil {
			return tally{}, err
		}
		d.transmitter.Finish(sent[0], 1, &clock)
		if l.neighbour != 0 {
			if err := d.sendOn(1, d.sci, t, d.newTB()); err != nil {
				return tally{}, err
			}
			d.transmitter.Finish(other, float32(math.Pow(10, (l.neighbour-snr)/20)), &clock)
			vec.Add(sent[0], sent[0], other)
		}
		// The channel's latency and delay end within the guard period.
		grid := demodulator.Subframe(slrx.Samples{Antennas: way.Process(sent)}, slrx.Timing{Start: float64(way.Latency())})
		d.count(t, receiver.Receive(grid, int64(t), t%10))
	}
	return d.tally, ctx.Err()
}

// chooseSCI finds the allocation and the MCS of the reference channel.
func (d *v2xDrop) chooseSCI() error {
	if d.channel == "PSBCH" {
		return nil
	}
	d.sci = sidelink.SCI{RIV: dci.RIV(d.carrier.Subchannels.Count, d.lowest, (d.prbs+2+d.size-1)/d.size), Gap: d.gap}
	if d.rateMatched {
		d.sci.TransmissionFormat = 1
	}
	for d.sci.MCS = range 32 {
		if a, err := d.carrier.Allocate(d.sci, d.lowest); err == nil && a.PRBs == d.prbs && a.Qm == d.qm && a.Size == d.bits {
			return nil
		}
	}
	return fmt.Errorf("no MCS gives the reference channel %s", d.name)
}

func (d *v2xDrop) newTB() []byte {
	tb := make([]byte, d.bits/8)
	for i := range tb {
		tb[i] = byte(d.random.Uint32())
	}
	return tb
}

// place returns which transmission a subframe has, and where its TB is kept. A run of new TBs is followed by their retransmissions.
func (d *v2xDrop) place(t int) (transmission int, tb *[]byte) {
	if d.gap == 0 {
		return 0, &d.tbs[0]
	}
	return t / d.gap % 2, &d.tbs[t%d.gap]
}

func (d *v2xDrop) send(t int) error {
	if d.channel == "PSBCH" {
		d.transmitter.Sync(syncID, sidelink.MIB{PRB: d.carrier.PRB, DFN: t % 1024})
		d.offered++
		d.trials++
	}
	sci := d.sci
	transmission, tb := d.place(t)
	sci.Retransmission = transmission
	for ue := range d.ues {
		if transmission == 0 {
			*tb = d.newTB()
			d.offered++
			d.trials++
		}
		sci.Priority = d.random.IntN(8) // so that the CRC, and with it the PSSCH's DMRS, varies
		if err := d.sendOn(d.lowest+ue, sci, t, *tb); err != nil {
			return err
		}
	}
	return nil
}

func (d *v2xDrop) sendOn(m int, sci sidelink.SCI, t int, tb []byte) error {
	a, err := d.carrier.Allocate(sci, m)
	if err != nil {
		return err
	}
	d.transmitter.PSCCH(sci, d.carrier.Subchannels.PSCCH(m), 3*d.random.IntN(4))
	return d.transmitter.PSSCH(&a, t%10, tb, sci.Retransmission)
}

func (d *v2xDrop) count(t int, report *slrx.Report) {
	_, tb := d.place(t)
	switch d.channel {
	case "PSBCH":
		if s := report.Sync; s != nil && s.ID == syncID && s.MIB.DFN == t%1024 {
			d.good++
		}
	case "PSCCH":
		for _, c := range report.Controls {
			if c.SCI.RIV == d.sci.RIV && c.SCI.MCS == d.sci.MCS && c.Resource < d.ues {
				d.good++
			}
		}
	default:
		if slices.ContainsFunc(report.Shared, func(s slrx.Shared) bool { return bytes.Equal(s.Data, *tb) }) {
			d.good++
		}
	}
}
