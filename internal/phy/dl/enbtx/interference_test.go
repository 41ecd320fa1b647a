package enbtx_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// edge is a UE between its cell and a neighbour.
type edge struct {
	antennas, ports int
	precoding       lte.Precoding
	qm              int
	// The neighbour has a PCI, is so many dB stronger, and has subframe numbers that are higher by a shift.
	pci, theirPorts int
	level           float64
	shift           lte.TTI
	model           enbtx.Interference

	ue         *listener
	neighbours *chest.Neighbours
	tx, theirs *enbtx.Transmitter
	air, other *gridtest.Channel
	a          *lte.Assignment
	config     pdsch.Config
	coded      [2][]byte
	random     *rand.Rand
}

const edgePRB, edgeSymbols, edgeDCI = 15, 3, 30

func (e *edge) start(tb testing.TB) *edge {
	tb.Helper()
	cell, neighbour := gridtest.Cell(0, edgePRB, e.ports), gridtest.Cell(e.pci, edgePRB, max(e.theirPorts, 1))
	var err error
	e.tx, err = enbtx.NewTransmitter(cell, 256)
	require.NoError(tb, err)
	e.theirs, err = enbtx.NewTransmitter(neighbour, 256)
	require.NoError(tb, err)
	e.air = gridtest.New(cell, gridtest.Config{Antennas: e.antennas, Delays: []float64{0, 0.3}, Doppler: 5, SNR: 30, Seed: 1})
	e.other = gridtest.New(neighbour, gridtest.Config{Antennas: e.antennas, Delays: []float64{0.2, 0.4}, Doppler: 5, SNR: 100, Seed: 2})
	e.ue, e.random, e.config = newListener(cell, e.antennas), rand.New(rand.NewPCG(1, 1)), enbtx.EvenPower(e.ports)
	e.neighbours, e.a = chest.NewNeighbours(e.ue.estimator), &lte.Assignment{Identity: lte.Identity{RNTI: speedRNTI}, Precoding: e.precoding}
	e.config.ControlSymbols, e.config.Beams = edgeSymbols, new([lte.MaxPRB]codebook.Matrix)
	for prb := range edgePRB {
		e.a.PRBs[0].Add(prb)
		e.a.PRBs[1].Add(prb)
		e.config.Beams[prb] = *codebook.Precoder(max(e.ports, 2), e.precoding.Layers, 1)
	}
	e.a.TBs[0] = lte.TransportBlock{Enabled: true, Modulation: e.qm}
	if e.precoding.Layers > 1 && e.precoding.Scheme != lte.TransmitDiversity {
		e.a.TBs[1] = lte.TransportBlock{Enabled: true, Modulation: e.qm, Codeword: 1}
	}
	return e
}

func (e *edge) send(tb testing.TB, t lte.TTI) *grid.Subframe {
	tb.Helper()
	require.NoError(tb, e.tx.Begin(t, edgeSymbols))
	bits := codingtest.Bits(codingtest.Rand(uint64(t)), 50_000)
	sizes := pdsch.Bits(e.ue.cell, t, edgeSymbols, e.a)
	e.coded = [2][]byte{bits[:sizes[0]], bits[7:][:sizes[1]]}
	require.NoError(tb, e.tx.PDCCH(bits[:edgeDCI], speedRNTI, control.Candidates(nil, control.UESpecific, speedRNTI, t, control.CCEs(e.ue.cell, t, edgeSymbols))[0]))
	require.NoError(tb, e.tx.PDSCH(e.a, e.config, e.coded))
	require.NoError(tb, e.theirs.Begin(t+e.shift, edgeSymbols))
	require.NoError(tb, e.theirs.Interfere(e.model, enbtx.EvenPower(max(e.theirPorts, 1)), e.random))
	s := e.air.Carry(e.tx.Grids(), t)
	for antenna, g := range e.other.Carry(e.theirs.Grids(), t).Antennas {
		for symbol := range g {
			s.Antennas[antenna][symbol].AddScaled(g[symbol], complex(float32(math.Pow(10, e.level/20)), 0))
		}
	}
	return s
}

func (e *edge) receive(s *grid.Subframe) (llrs [2][]llr.Bit, dcis int, err error) {
	e.neighbours.Cancel(s)
	e.ue.hear(s)
	dcis = len(e.ue.control.Search(speedRNTI, control.UESpecific, edgeDCI))
	llrs, err = e.ue.shared.Demodulate(e.ue.estimator, e.a, e.config)
	return llrs, dcis, err
}

func wrongShare(llrs []llr.Bit, bits []byte) (share float64) {
	for i, v := range llrs {
		if (v < 0) != (bits[i] == 1) {
			share += 1 / float64(len(llrs))
		}
	}
	return share
}

// run returns the share of wrong coded bits in each subframe of the second frame, and the PDCCHs that were found in it.
func (e *edge) run(tb testing.TB) (wrong [10]float64, dcis int) {
	tb.Helper()
	for t := range lte.TTI(20) {
		llrs, found, err := e.receive(e.send(tb, t))
		require.NoError(tb, err)
		if t >= 10 {
			wrong[t-10], dcis = wrongShare(llrs[0], e.coded[0]), dcis+found
		}
	}
	return wrong, dcis
}

func meanOf(x [10]float64) (mean float64) {
	for _, v := range x {
		mean += v / 10
	}
	return mean
}

var (
	onePort     = lte.Precoding{Scheme: lte.SinglePort, Layers: 1}
	fullyLoaded = enbtx.Interference{Mode: 1, Load: 1}
)

func TestALoadedNeighbourIsRejected(t *testing.T) {
	beams := func(layers int) lte.Precoding {
		return lte.Precoding{Scheme: lte.Beamformed, Layers: layers, Port: 7, Bundle: 1}
	}
	for _, e := range []edge{
		{antennas: 2, ports: 1, precoding: onePort},
		{antennas: 4, ports: 2, precoding: lte.Precoding{Scheme: lte.TransmitDiversity, Layers: 2}},
		{antennas: 4, ports: 2, precoding: lte.Precoding{Scheme: lte.LargeDelayCDD, Layers: 2}},
		{antennas: 4, ports: 4, precoding: lte.Precoding{Scheme: lte.ClosedLoop, Layers: 2}},
		{antennas: 2, ports: 2, precoding: beams(1)},
		{antennas: 4, ports: 2, precoding: beams(2)},
		{antennas: 2, ports: 2, precoding: lte.Precoding{Scheme: lte.Beamformed, Layers: 1, Port: 5, Bundle: 1}},
	} {
		t.Run(fmt.Sprintf("%dx%d %v", e.ports, e.antennas, e.precoding), func(t *testing.T) {
			e.qm, e.pci, e.level, e.model = 4, 1, 3, fullyLoaded
			wrong, dcis := e.start(t).run(t)
			t.Log(meanOf(wrong), e.ue.estimator.Quality().SNR)
			assert.Less(t, e.ue.estimator.Quality().SNR, 6.0, "at which a tenth of the bits of 16QAM are wrong")
			assert.Less(t, meanOf(wrong), 0.025)
			assert.Equal(t, 10, dcis)
		})
	}
}

func TestNothingIsRejectedOrCancelledOnACleanLink(t *testing.T) {
	e := (&edge{antennas: 2, ports: 1, precoding: onePort, qm: 4, pci: 1, level: -100}).start(t)
	e.neighbours.Assist(new(lte.CRSAssistance), &lte.CRSAssistance{{PCI: 1, Ports: 1}, {PCI: 6, Ports: 2}})
	for tti := range lte.TTI(40) {
		_, _, err := e.receive(e.send(t, tti))
		require.NoError(t, err)
		assert.False(t, e.ue.estimator.Rejecting(), tti)
		assert.Empty(t, e.neighbours.Cancelled(nil), tti)
	}
}

func TestAnIdleNeighboursSignalsAreCancelled(t *testing.T) {
	for name, c := range map[string]struct {
		pci   int
		shift lte.TTI
	}{"beside the CRS": {pci: 1}, "on the CRS": {pci: 6}, "with its PSS, SSS and PBCH on the data": {pci: 1, shift: 8}} {
		t.Run(name, func(t *testing.T) {
			fresh := func() *edge {
				return (&edge{antennas: 1, ports: 2, precoding: lte.Precoding{Scheme: lte.TransmitDiversity, Layers: 2}, qm: 4, pci: c.pci, theirPorts: 2, level: 3, shift: c.shift}).start(t)
			}
			without, _ := fresh().run(t)
			e := fresh()
			if c.shift == 0 {
				e.neighbours.Assist(new(lte.CRSAssistance), &lte.CRSAssistance{{PCI: 100, Ports: 4}, {PCI: c.pci, Ports: 2}})
			} else {
				e.neighbours.Found(c.pci, 2, int(c.shift), lte.Never)
			}
			with, _ := e.run(t)
			t.Logf("%.3f\n%.3f", without, with)
			assert.Equal(t, []int{c.pci}, e.neighbours.Cancelled(nil))
			for subframe := range with {
				assert.Less(t, with[subframe], without[subframe]/2, "subframe %d", subframe)
			}
		})
	}
}

// Once a neighbour's CRS are cancelled on the cell's own, the pilots no longer show its data.
func TestTheLoadBehindCollidingCRSIsMeasured(t *testing.T) {
	share := func(load float64) float64 {
		e := (&edge{antennas: 2, ports: 1, precoding: onePort, qm: 4, pci: 6, model: enbtx.Interference{Mode: 1, Load: load}}).start(t)
		e.neighbours.Found(e.pci, 1, 0, lte.Never)
		wrong, _ := e.run(t)
		assert.Less(t, meanOf(wrong), 0.03)
		var measured, theirs float64
		for k, h := range e.other.Response(0, 0, 19, 5) {
			measured, theirs = measured+1/float64(e.ue.estimator.DataFilter().Precisions(0)[k]), theirs+real(h)*real(h)+imag(h)*imag(h)
		}
		return measured / theirs
	}
	loaded, idle := share(1), share(0)
	t.Log(loaded, idle)
	assert.InDelta(t, 1, loaded, 0.3)
	assert.Less(t, idle, 0.2)
}

func TestReleasedAssistanceIsForgotten(t *testing.T) {
	e := (&edge{antennas: 1, ports: 1, precoding: onePort, qm: 2, pci: 1}).start(t)
	none, list := new(lte.CRSAssistance), &lte.CRSAssistance{{PCI: 1, Ports: 1}, {PCI: 1, Ports: 1}, {PCI: 0, Ports: 1}}
	e.neighbours.Assist(none, list)
	e.neighbours.Assist(none, list)
	for _, want := range [][]int{{1}, nil} {
		e.neighbours.Assist(list, none)
		e.run(t)
		assert.Equal(t, want, e.neighbours.Cancelled(nil))
	}
}

func TestTheOtherCodewordIsCancelled(t *testing.T) {
	for _, e := range []edge{
		{antennas: 2, ports: 2, precoding: lte.Precoding{Scheme: lte.LargeDelayCDD, Layers: 2}},
		{antennas: 2, ports: 4, precoding: lte.Precoding{Scheme: lte.ClosedLoop, Layers: 2, Codebook: 3}},
		{antennas: 2, ports: 2, precoding: lte.Precoding{Scheme: lte.Beamformed, Layers: 2, Port: 7, Bundle: 1}},
		{antennas: 4, ports: 4, precoding: lte.Precoding{Scheme: lte.LargeDelayCDD, Layers: 3}},
		{antennas: 4, ports: 4, precoding: lte.Precoding{Scheme: lte.ClosedLoop, Layers: 4, Codebook: 5}},
		{antennas: 4, ports: 4, precoding: lte.Precoding{Scheme: lte.Beamformed, Layers: 4, Port: 7, Bundle: 2}},
	} {
		e.qm, e.pci, e.level = 8, 1, -100
		e.start(t)
		for tti := range lte.TTI(5) {
			llrs, _, err := e.receive(e.send(t, tti))
			require.NoError(t, err)
			if tti < 3 {
				continue
			}
			codeword := int(tti % 2)
			total := append([]llr.Bit(nil), llrs[codeword]...)
			linear := wrongShare(total, e.coded[codeword])
			known := func() []byte { return append([]byte(nil), e.coded[1-codeword]...) }
			llr.Accumulate(total, e.ue.shared.Cancel(e.a, codeword, func(_, _ int) bool { return true }, known))
			t.Log(linear, wrongShare(total, e.coded[codeword]))
			assert.Less(t, wrongShare(total, e.coded[codeword]), 0.8*linear, "%v, codeword %d", e.precoding, codeword)
		}
	}
}

func TestMitigationAllocatesNothing(t *testing.T) {
	e := (&edge{antennas: 2, ports: 2, precoding: lte.Precoding{Scheme: lte.Beamformed, Layers: 1, Port: 7, Bundle: 1}, qm: 4, pci: 6, theirPorts: 2, shift: 3, model: fullyLoaded}).start(t)
	e.neighbours.Found(e.pci, 2, int(e.shift), lte.Never)
	e.run(t)
	s := e.send(t, 20)
	assert.Zero(t, testing.AllocsPerRun(20, func() {
		s.TTI++
		_, _, _ = e.receive(s)
	}))
}
