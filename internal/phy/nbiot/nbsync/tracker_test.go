package nbsync

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/nbiot/nbtest"
	"github.com/lteue/lteue/internal/phy/sync/stream"
)

// follow steps a Tracker through what more gives, until that is nil or each returns false.
func follow(t *testing.T, rate float64, config Config, more func() []complex64, each func(*Tracker, *nbdl.Subframe, Change) bool) *Tracker {
	t.Helper()
	window := stream.New(rate, 1)
	tr, err := New(window, config)
	require.NoError(t, err)
	var pending []complex64
	var at int64
	read := func(buffers [][]complex64) (int, int64, error) {
		if len(pending) == 0 {
			pending = more()
		}
		if pending == nil {
			return 0, at, io.EOF
		}
		n := copy(buffers[0], pending)
		pending, at = pending[n:], at+int64(n)
		return n, at - int64(n), nil
	}
	for going := true; going && !tr.Ended(); {
		require.NoError(t, window.Fill(tr.Need(), read))
		sf, change := tr.Step()
		window.Discard(tr.Keep())
		going = each(tr, sf, change)
	}
	return tr
}

func once(x []complex64) func() []complex64 {
	return func() (all []complex64) {
		all, x = x, nil
		return all
	}
}

func TestSRSRANsCellFromItsFirstSubframe(t *testing.T) {
	var truth struct {
		Cell   int
		SIB1   string
		RNTI   uint16
		Blocks []struct {
			SFN   int
			Block string
		}
	}
	x, rate := nbtest.Recording(t, "cell66", &truth)
	var search nbdl.BlindSearch
	var broadcast nbdl.Broadcast
	var buffer nbdl.SoftBuffer
	var sib1 string
	var got, want []string
	tr := follow(t, rate, Config{Backlog: true}, once(x), func(_ *Tracker, sf *nbdl.Subframe, _ Change) bool {
		if sf == nil {
			return true
		}
		if _, data := broadcast.Receive(sf, 1); data != nil {
			sib1 = hex.EncodeToString(data)
		}
		for _, dci := range search.Listen(sf, nbiot.SearchSpace{}, truth.RNTI) {
			a, err := sf.Cell.Assignment(&dci)
			require.NoError(t, err)
			buffer.Expect(a, false)
		}
		if data, done := buffer.Receive(sf); done {
			got = append(got, fmt.Sprint(sf.TTI.SFN(), " ", hex.EncodeToString(data)))
		}
		return true
	})
	for _, block := range truth.Blocks {
		want = append(want, fmt.Sprint(block.SFN, " ", block.Block))
	}
	assert.Equal(t, nbiot.Cell{PCI: truth.Cell, Ports: 1, MIB: nbiot.MIB{Mode: nbiot.Standalone, SIB1: 2}, Departures: nbiot.Departures{FixedNSSS: true}}, *tr.Cell())
	assert.Equal(t, truth.SIB1, sib1)
	assert.Equal(t, want, got)
}

func TestAmarisoftsCellInTwoFrames(t *testing.T) {
	var truth struct {
		SFN int `json:"first_sfn"`
	}
	x, rate := nbtest.Recording(t, "amari", &truth)
	var subframes []int
	tr := follow(t, rate, Config{Backlog: true}, once(x), func(_ *Tracker, sf *nbdl.Subframe, _ Change) bool {
		if sf != nil {
			subframes = append(subframes, sf.TTI.InPeriod())
		}
		return true
	})
	require.Len(t, subframes, 20)
	assert.Equal(t, 10*truth.SFN, subframes[0])
	assert.Equal(t, nbiot.Departures{EarlyNPSS: true, EarlyNPBCH: true}, tr.Cell().Departures)
}

// air is a cell behind a channel and a radio.
type air struct {
	nbiot.Cell
	snr, rate, offset, clock, gain float64
	model                          channel.Model
	first                          lte.TTI
	seed                           uint64

	tx  *nbdl.Transmitter
	now lte.TTI
}

// samples returns so many subframes.
func (a *air) samples(t *testing.T, count int) func() []complex64 {
	t.Helper()
	require.NoError(t, a.Check())
	a.tx, a.now, a.rate = nbdl.NewTransmitter(&a.Cell), a.first, cmp.Or(a.rate, nbofdm.Rate)
	path, err := channel.New(channel.Config{
		Rate: nbofdm.Rate, Tx: a.Ports, Model: a.model, Doppler: float64(min(a.model, 1)) * 5, Noise: channel.NoiseFor(1, a.snr), Seed: a.seed,
	})
	require.NoError(t, err)
	radio, err := nbofdm.NewOutput(a.rate)
	require.NoError(t, err)
	length := a.rate / 1000 * (1 + a.clock/1e6)
	return func() []complex64 {
		sent := float64(a.now - a.first)
		if sent >= float64(count) {
			return nil
		}
		x, _ := radio.Place(path.Process(a.tx.Subframe(a.now))[0], sent*length, (sent+1)*length, a.offset)
		a.now++
		vec.Scale(x, x, complex(float32(cmp.Or(a.gain, 1)), 0))
		return x
	}
}

func deployed(pci, ports int, mib nbiot.MIB) nbiot.Cell {
	cell := nbiot.Cell{PCI: pci, Ports: ports, MIB: mib}
	cell.Known = true
	if mib.Mode.InBand() {
		cell.ControlSymbols = 3
	}
	return cell
}

var (
	standalone = nbiot.MIB{Mode: nbiot.Standalone, SIB1: 2, ValueTag: 9}
	guardBand  = nbiot.MIB{Mode: nbiot.GuardBand, SIB1: 5, Raster: -7500}
	samePCI    = nbiot.MIB{Mode: nbiot.InBandSamePCI, SIB1: 2, CRSSequence: 8, Raster: 7500}
	otherPCI   = nbiot.MIB{Mode: nbiot.InBandDifferentPCI, SIB1: 2, FourCRSPorts: true, Raster: -2500, Barring: true}
)

// link finds the cell, and then has it send a DCI and a TB with enough repetitions.
func (a *air) link(t *testing.T, config Config) {
	t.Helper()
	repetitions := max(int(math.Ceil(-a.snr/3))+2, 0)
	space := nbiot.SearchSpace{Max: 2 << repetitions, G: 2}
	dci := nbiot.DCI{Format: nbiot.N1, RNTI: 0x1234, MCS: 3, Resource: 2, Repetition: repetitions}
	sent := []byte("twenty-two bytes of it")
	var monitor nbdl.Monitor
	var buffer nbdl.SoftBuffer
	var got []byte
	tr := follow(t, cmp.Or(a.rate, nbofdm.Rate), config, a.samples(t, 4000), func(tr *Tracker, sf *nbdl.Subframe, change Change) bool {
		require.NotEqual(t, Lost, change)
		if change == Found {
			t.Logf("found after %d ms", a.now-a.first)
			require.InDelta(t, float64(a.now%nbiot.MIBPeriod), float64(sf.TTI%nbiot.MIBPeriod), 25)
			tr.Cell().Schedule = a.Schedule
			require.Equal(t, a.Cell, *tr.Cell())
			dci.At, _ = a.NextCandidate(space, a.now+100, space.Max/2)
			assignment, err := a.Assignment(&dci)
			require.NoError(t, err)
			require.NoError(t, a.tx.SendDCI(&dci))
			require.NoError(t, a.tx.SendTB(assignment, sent))
		}
		if sf == nil {
			return true
		}
		for _, heard := range monitor.Listen(sf, space, dci.RNTI) {
			assignment, err := sf.Cell.Assignment(&heard)
			require.NoError(t, err)
			buffer.Expect(assignment, false)
		}
		data, done := buffer.Receive(sf)
		got = data
		return !done
	})
	require.Equal(t, Camped, tr.State())
	assert.Equal(t, sent, got)
	assert.InDelta(t, a.offset-config.Centre, tr.OscillatorOffset(), 12)
	if a.model == channel.Static {
		assert.InDelta(t, min(a.snr, 25), min(tr.SNR(), 25), 2)
	}
}

func TestDeploymentsRatesAndLevels(t *testing.T) {
	early := deployed(301, 1, standalone)
	early.Departures = nbiot.Departures{EarlyNPSS: true, EarlyNPBCH: true}
	fixed := deployed(7, 1, standalone)
	fixed.Departures = nbiot.Departures{FixedNSSS: true, EarlyNPBCH: true}
	for name, c := range map[string]struct {
		air
		Config
	}{
		"standalone at -12 dB": {air: air{Cell: deployed(503, 1, standalone), snr: -12, offset: 18e3, clock: 20, first: 40777}},
		"in-band at -12 dB":    {air: air{Cell: deployed(130, 2, samePCI), snr: -12, offset: 17e3, clock: -19, first: 333}},
		"guard band, fading":   {air: air{Cell: deployed(260, 2, guardBand), snr: -3, offset: -9e3, model: channel.ETU, rate: 1e6, first: 10230}},
		"other PCI, faint":     {air: air{Cell: deployed(17, 1, otherPCI), snr: 10, rate: 250e3, gain: 1e-6, first: 1}},
		"early, loud":          {air: air{Cell: early, snr: 60, rate: 7.68e6, gain: 1e5, first: 26}},
		"fixed NSSS":           {air: air{Cell: fixed, snr: 10, first: 612}},
		"off the centre":       {air{Cell: deployed(88, 2, samePCI), snr: 10, rate: 3.84e6, offset: 900.3e3}, Config{Centre: 900e3}},
		"a wide search":        {air{Cell: deployed(89, 1, standalone), snr: 10, offset: -141e3}, Config{MaxOffset: 150e3}},
	} {
		t.Run(name, func(t *testing.T) { c.link(t, c.Config) })
	}
}

func TestSlowCellsAreFoundAtMinus12dB(t *testing.T) {
	testenv.OnlySlow(t)
	for seed := range uint64(24) {
		random := rand.New(rand.NewPCG(seed, 1))
		ppm := 40*random.Float64() - 20
		mib := []nbiot.MIB{standalone, guardBand, samePCI, otherPCI}[seed%4]
		a := air{
			Cell: deployed(random.IntN(nbiot.PCIs), 1+int(seed/4%2), mib), snr: -12, offset: -900 * ppm, clock: ppm,
			first: lte.TTI(random.IntN(nbiot.MIBPeriod - 4000)), seed: seed,
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) { a.link(t, Config{}) })
	}
}

func TestNoiseSilenceAndOtherCellsAreNoCell(t *testing.T) {
	for name, a := range map[string]*air{
		"noise":   {Cell: deployed(1, 1, standalone), snr: -60},
		"silence": {Cell: deployed(1, 1, standalone), snr: 10, gain: 1e-60},
		"another": {Cell: deployed(1, 1, standalone), snr: 10},
	} {
		tr := follow(t, nbofdm.Rate, Config{PCIs: []int{2}}, a.samples(t, 300), func(*Tracker, *nbdl.Subframe, Change) bool { return true })
		assert.LessOrEqual(t, tr.Furthest, Identifying, name)
	}
}

func TestAChangeALossAndAReturn(t *testing.T) {
	a := air{Cell: deployed(44, 1, standalone), snr: 10, first: 500}
	more := a.samples(t, 2600)
	var changes []Change
	var last lte.TTI
	follow(t, nbofdm.Rate, Config{}, func() []complex64 {
		x := more()
		switch {
		case a.now == 640:
			a.ValueTag++
		case a.now > 800 && a.now < 2600:
			clear(x)
		}
		return x
	}, func(_ *Tracker, sf *nbdl.Subframe, change Change) bool {
		if change != None {
			changes = append(changes, change)
		}
		if sf != nil {
			require.Greater(t, sf.TTI, last)
			last = sf.TTI
		}
		return true
	})
	assert.Equal(t, []Change{Found, Changed, Lost, Found}, changes)
}
