package linksim

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/uephy"
)

// As on a test bench, the UE finds the cell at a good SNR, the noise then rises, and counting begins once the
// receiver's averages and HARQ have settled. Times are in subframes.
const (
	connectSNR     = 6
	longestConnect = 2000
	// A narrow cell has fewer pilots to settle on.
	settling, narrowSettling = 24, 64
	// period is that of the MIB. Counting begins and ends on its boundaries.
	period = 40
	// answered is how long after a subframe the last feedback on it is in.
	answered = lte.ReplyDelay + 1
)

const (
	rnti            = lte.RNTI(0x46)
	defaultCategory = 4
)

var identity = lte.Identity{RNTI: rnti, Kind: lte.KindC}

var errNoCell = errors.New("the receiver did not find the cell at an SNR of 6 dB or more: lower the offset, the clock error or the Doppler shift")

// enbSide is the cell's end.
type enbSide struct {
	*enbtx.Transmitter
	cell *lte.Cell
	// first counts the antennas of the first transmission point, if there is a second.
	first int
}

// begin starts a subframe whose control region is as near to some length as the subframe allows.
func (s *enbSide) begin(t lte.TTI, symbols int) (actual int, err error) {
	least, most := control.SymbolRange(s.cell, t)
	actual = min(max(symbols, least), most)
	return actual, s.Begin(t, actual)
}

// fill loads all that is left, as OCNG does (TS 36.101 A.5).
func (s *enbSide) fill() error {
	pa, pb := evenPower(s.cell.Ports)
	return s.Fill(pdsch.Config{PA: pa, PB: pb})
}

// idle sends a subframe with nothing for the UE.
func (s *enbSide) idle(t lte.TTI) error {
	if _, err := s.begin(t, controlSymbols(s.cell)); err != nil {
		return err
	}
	return s.fill()
}

// ueSide is the UE's end.
type ueSide struct {
	*uephy.Cell
	carrier *carrier.Carrier
}

// newUE returns a UE that was configured long ago, so that it is certain of its mode.
func (s *ueSide) newUE(config *lte.Dedicated, category int) *uephy.UE {
	u := s.NewUE(uephy.Config{Category: category, BufferMode: receiver.Limited})
	*u.Downlink.Config() = *config
	u.Downlink.Aggregate(receiver.Aggregation{}) // which gives the DCIs their fields
	u.CSI.Configure(config, lte.MaxLayers)
	u.Downlink.Point = u.CSI.Point
	return u
}

// drop is one run through one realisation of the channel.
type drop struct {
	enb      enbSide
	ue       ueSide
	channel  *channel.Channel
	window   *stream.Window
	exchange exchange
	noise    float64
	// The interferers set in with the test's noise. impairment is nil for an ideal front end, and echo without twoPaths.
	interferers []*enbtx.Interferer
	impairment  *impairment
	echo        *float64
	// second is nil without a second transmission point.
	second *secondPath

	// next is the subframe to be sent. Those from from up to to count; both are 0 until the cell is found.
	next, from, to lte.TTI
	// noisy is the first subframe with the test's noise, and so the first that the estimator sees.
	noisy  lte.TTI
	length int
	// patience is for how long the tracker may hold a subframe back.
	patience lte.TTI
	// sent holds a subframe for each port, and unread what the antennas have received and the window not yet taken.
	sent, unread [][]complex64
	read         int64
}

func newDrop(l *Link, snr float64, seed uint64, index, length int) (d *drop, err error) {
	cell, config := l.Cell, l.Channel
	d = &drop{enb: enbSide{cell: &cell}, length: length}
	d.enb.Transmitter, err = enbtx.NewTransmitter(&cell, fftSize(&cell))
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(seed, uint64(l.carrier)<<32+uint64(index)))
	config.Rate, config.Tx, config.Seed = float64(fftSize(&cell))*lte.SubcarrierSpacing, max(config.Tx, cell.Ports), random.Uint64()
	d.enb.UseAntennas(config.Tx)
	config.Element = d.enb.ElementPower()
	config.Noise, d.noise = channel.NoiseFor(config.Element, max(snr, connectSNR)), channel.NoiseFor(config.Element, snr)
	// The drops follow each other along the train's track, from just before a mast.
	config.Travelled = 1.6 + float64(index*length)/1000
	d.channel, err = channel.New(config)
	if err != nil {
		return nil, err
	}
	d.exchange, err = l.Load.begin(&cell, random)
	if err != nil {
		return nil, err
	}
	if err := d.addDisturbances(l, config); err != nil {
		return nil, err
	}
	d.patience = answered
	if _, unanswered := l.Load.(PMCH); unanswered {
		d.patience = longestHeld
	}
	for range d.enb.Grids() {
		d.sent = append(d.sent, make([]complex64, d.enb.Samples()))
	}
	d.unread, d.window = make([][]complex64, config.Rx), stream.New(config.Rate, config.Rx)
	heard := &cell
	if cell.BR.SIB1 != 0 {
		heard = new(cell) // the UE finds out by itself whether the PBCH is repeated
	}
	d.ue.Cell = uephy.NewCell(heard, config.Rx, uephy.NewResources(), func(error) {})
	d.ue.Neighbours.Assist(new(lte.CRSAssistance), new(l.assistance()))
	_, pb := evenPower(cell.Ports)
	if err := d.ue.SetCommon(&lte.Common{PB: pb}); err != nil {
		return nil, err
	}
	const searched = 5e3 // Hz beyond the offset
	d.ue.carrier, err = carrier.New(d.window, carrier.Config{PCIs: []int{cell.PCI}, MaxOffset: searched + max(config.Offset, -config.Offset)})
	return d, err
}

// addDisturbances sets up what a link has beyond its channel, which has some configuration.
func (d *drop) addDisturbances(l *Link, config channel.Config) error {
	// They draw from a source of their own, so that the load sends the same with and without them.
	random := rand.New(rand.NewPCG(config.Seed, 1))
	for _, other := range l.Interferers {
		a, err := other.begin(l.Cell, config, d.channel.Latency(), d.noise, random.Uint64())
		if err != nil {
			return err
		}
		d.interferers = append(d.interferers, a)
	}
	if l.FrontEnd != nil {
		d.impairment = l.FrontEnd.begin(config.Rate, 1+d.noise*config.Rate/lte.SubcarrierSpacing, random)
	}
	if l.twoPaths {
		d.echo = new(2 * math.Pi * random.Float64())
	}
	d.noise *= l.whiteShare()
	if l.second != nil {
		return d.addSecondPoint(l.second, config, 2*math.Pi*random.Float64())
	}
	return nil
}

func (d *drop) run(ctx context.Context) (tally, error) {
	c := d.ue.carrier
	for d.to == 0 || d.next <= d.to+d.patience {
		if err := d.window.Fill(c.Needs(), d.air); err != nil {
			return tally{}, err
		}
		var err error
		switch c.Step() {
		case carrier.Found:
			d.connect()
		case carrier.Ready:
			err = errors.Join(ctx.Err(), d.receive())
		}
		if d.to == 0 && d.next > longestConnect {
			err = errNoCell
		}
		if err != nil {
			return tally{}, err
		}
		d.window.Discard(c.Keeps())
	}
	return d.exchange.result(), nil
}

// connect tells the carrier what system information would. A cell that is lost and found again stays in the noise.
func (d *drop) connect() {
	d.ue.carrier.SetTDD(d.enb.cell.TDD)
	d.ue.carrier.SetMBSFN(d.enb.cell.MBSFN)
	if d.enb.cell.BR.SIB1 != 0 {
		d.ue.carrier.Persevere()
	}
	if d.to == 0 {
		d.channel.SetNoise(d.noise)
		d.noisy, d.from = d.next, d.next+settling
		if d.enb.cell.PRB < 50 {
			d.from = d.next + narrowSettling
		}
		d.from = (d.from + period - 1) / period * period
		d.to = d.from + lte.TTI(d.length)
	}
}

// receive hands a subframe to the load, unless the tracker held it back for longer than an answer may take.
func (d *drop) receive() error {
	s := d.ue.carrier.Subframe()
	age := ((d.next-s.TTI)%lte.SFNPeriod + lte.SFNPeriod) % lte.SFNPeriod
	if d.next-age < d.noisy || !d.ue.Begin(s) || age > d.patience {
		return nil
	}
	defer d.ue.AfterReply()
	return d.exchange.receive(&d.ue, d.next-age)
}

// propagate takes the subframe that the cell has built to the antennas.
func (d *drop) propagate() error {
	if d.echo != nil {
		twoPaths(d.enb.Grids(), d.next, *d.echo)
	}
	if d.second != nil {
		d.propagateBoth()
	} else {
		d.enb.Modulate(d.sent)
		copy(d.unread, d.channel.Process(d.sent))
	}
	for i := 0; i < len(d.interferers) && d.to != 0; i++ {
		if err := d.interferers[i].Add(d.unread, d.next, controlSymbols(d.enb.cell)); err != nil {
			return err
		}
	}
	if d.impairment != nil {
		d.impairment.apply(d.unread)
	}
	return nil
}

// air is the radio: it sends a subframe whenever the receiver asks for more samples.
func (d *drop) air(buffers [][]complex64) (n int, at int64, err error) {
	if len(d.unread[0]) == 0 {
		if d.to == 0 {
			err = d.enb.idle(d.next)
		} else {
			err = d.exchange.send(&d.enb, d.next, d.next >= d.from && d.next < d.to)
		}
		if err := errors.Join(err, d.propagate()); err != nil {
			return 0, 0, err
		}
		d.next++
	}
	for antenna, x := range d.unread {
		n = copy(buffers[antenna], x)
		d.unread[antenna] = x[n:]
	}
	d.read += int64(n)
	return n, d.read - int64(n), nil
}
