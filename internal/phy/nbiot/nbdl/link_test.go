package nbdl

import (
	"bytes"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// link joins the two ends by the grid. The ports reach the UE with different gains.
type link struct {
	*Transmitter
	sf        *Subframe
	random    *rand.Rand
	deviation float64
	grid      nbofdm.Grid
	now       lte.TTI
}

func newLink(t *testing.T, cell *nbiot.Cell, snr float64) *link {
	t.Helper()
	require.NoError(t, cell.Check())
	return &link{Transmitter: NewTransmitter(cell), sf: NewSubframe(new(*cell)), random: rand.New(rand.NewPCG(1, 2)), deviation: math.Pow(10, -snr/20) / math.Sqrt2}
}

func (l *link) step() *Subframe {
	for i := range l.grid {
		l.grid[i] = complex(float32(l.deviation*l.random.NormFloat64()), float32(l.deviation*l.random.NormFloat64()))
	}
	for port, g := range l.Grids(l.now) {
		for i, v := range g {
			l.grid[i] += v * [...]complex64{0.8 - 0.6i, 1i}[port]
		}
	}
	l.sf.Load(l.now, &l.grid)
	l.now++
	return l.sf
}

// busyCell has everything that postpones a transmission.
func busyCell(ports int) *nbiot.Cell {
	cell := &nbiot.Cell{PCI: 211, Ports: ports, MIB: nbiot.MIB{Mode: nbiot.InBandSamePCI, SIB1: 11, Raster: -7500}}
	cell.Schedule = nbiot.Schedule{
		Known: true, ControlSymbols: 2, BitmapLength: 40, Bitmap: 0xFF_7FDF_EFBD, SIWindow: 160,
		SI: [8]nbiot.SIMessage{{Period: 64, Pattern: 8, Bits: 440}, {Period: 64, Pattern: 4, Bits: 56}},
	}
	cell.Gap = nbiot.Gap{Threshold: 32, Period: 128, Duration: 16}
	return cell
}

// The counts of channel bits are those of TS 36.101 A.3.12, and of srsRAN's tests.
func TestElementsOfEveryDeployment(t *testing.T) {
	for _, c := range []struct{ ports, crsPorts, start, want int }{{1, 0, 0, 160}, {2, 0, 0, 152}, {2, 4, 3, 100}, {2, 2, 0, 136}, {2, 1, 0, 144}, {1, 1, 3, 118}} {
		for pci := range 6 {
			assert.Len(t, new(regions).elements(region{pci, c.ports, c.crsPorts, c.start, nbiot.BothNCCEs}), c.want, "%v", c)
		}
	}
}

// 10.2.7.2.1, with the first 32 of each row of Table 10.2.7.2.1-1 and the sign that each later 32 have.
func TestTheNSSSByItsFormula(t *testing.T) {
	const head = "+--+-++--++-+--+-++-+--++--+-++-"
	for _, pci := range []int{0, 125, 126, 300, 503} {
		for _, frame := range []int{0, 2, 4, 6, 10} {
			got := NewTransmitter(standalone(pci)).Grids(lte.TTI(10*frame + 9))[0]
			for n := range 132 {
				m, q, u, short := n%128, pci/126, float64(pci%126+3), float64(n%131)
				b := complex([4][4]float64{{1, 1, 1, 1}, {1, 1, 1, 1}, {1, -1, 1, -1}, {1, -1, -1, 1}}[q][m/32], 0)
				if q > 0 && head[m%32] == '-' {
					b = -b
				}
				theta := 33.0 / 132 * float64(frame/2%4)
				want := b * cmplx.Rect(1, -2*math.Pi*theta*float64(n)) * cmplx.Rect(1, -math.Pi*u*short*(short+1)/131)
				require.InDelta(t, 0, cmplx.Abs(want-complex128(got[36+n])), 1e-5, "PCI %d, frame %d, element %d", pci, frame, n)
			}
		}
	}
}

func TestEveryCandidateOfEverySpace(t *testing.T) {
	for i, space := range []nbiot.SearchSpace{
		{Max: 1, G: 8}, {Max: 2, G: 4, Offset: 0.125, TwoProcesses: true}, {Max: 4, G: 4}, {Max: 32, G: 4, Offset: 0.375},
		{Kind: nbiot.RandomAccess, Max: 8, G: 2}, {Kind: nbiot.Paging, Max: 256},
	} {
		t.Run(fmt.Sprint(space), func(t *testing.T) {
			cell := busyCell(1 + i%2)
			l := newLink(t, cell, 10)
			var monitor Monitor
			for trial := range 24 {
				d := nbiot.DCI{Format: nbiot.Format(trial % 2), RNTI: 77, MCS: trial % 11, NDI: true}
				if space.Kind == nbiot.Paging {
					space.Occasion, d.Format, d.NDI = l.now+3, nbiot.N2, false
				}
				levels := space.Levels()
				var ok bool
				d.At, ok = cell.NextCandidate(space, l.now, levels[trial%len(levels)])
				require.True(t, ok)
				if space.HasSingleNCCEs() && d.At.Repetitions == 1 {
					d.At.NCCE = nbiot.NCCE(trial % 3)
				}
				if space.TwoProcesses {
					d.Process = trial / 2 % 2
				}
				require.NoError(t, l.SendDCI(&d))
				for l.now < d.At.End {
					require.Empty(t, monitor.Listen(l.step(), space, 76, 77))
				}
				require.Equal(t, []nbiot.DCI{d}, monitor.Listen(l.step(), space, 76, 77))
			}
		})
	}
}

func TestAnOrderIsToldOnce(t *testing.T) {
	cell, space := busyCell(1), nbiot.SearchSpace{Max: 8, G: 4}
	l, d := newLink(t, cell, 10), nbiot.DCI{Format: nbiot.Order, RNTI: 5, Level: 2, Subcarriers: 47}
	d.At, _ = cell.NextCandidate(space, 30, 8)
	require.NoError(t, l.SendDCI(&d))
	var monitor Monitor
	var heard []nbiot.DCI
	for l.now < 200 {
		heard = append(heard, monitor.Listen(l.step(), space, 5)...)
	}
	require.Len(t, heard, 1)
	d.At = heard[0].At
	assert.Equal(t, d, heard[0])
}

func TestABlindSearchLearnsWhereRepetitionsEnd(t *testing.T) {
	for _, snr := range []float64{20, 0} {
		cell := busyCell(2)
		cell.Gap = nbiot.Gap{}
		l := newLink(t, cell, snr)
		var search BlindSearch
		for trial := range 20 {
			space := nbiot.SearchSpace{Max: 2 << (trial % 5), G: 4}
			d := nbiot.DCI{Format: nbiot.N1, RNTI: 900, MCS: trial % 11}
			d.At, _ = cell.NextCandidate(space, l.now+20, space.Levels()[trial%len(space.Levels())])
			require.NoError(t, l.SendDCI(&d))
			var heard []nbiot.DCI
			for l.now < d.At.End+30 {
				heard = append(heard, search.Listen(l.step(), nbiot.SearchSpace{}, 900)...)
			}
			require.Len(t, heard, 1, "%g dB, %+v", snr, d)
			assert.Equal(t, []any{d.MCS, d.At.End}, []any{heard[0].MCS, heard[0].At.End})
		}
	}
}

func TestNoDCIInNoiseOrInOthersTraffic(t *testing.T) {
	for _, snr := range []float64{-12, -3, 20} {
		l := newLink(t, busyCell(1), snr)
		l.Fill = snr != -3
		var monitor Monitor
		var search BlindSearch
		for range 1500 {
			sf := l.step()
			require.Empty(t, monitor.Listen(sf, nbiot.SearchSpace{Max: 2, G: 2}, 1000))
			require.Empty(t, search.Listen(sf, nbiot.SearchSpace{}, 1000))
		}
	}
}

func TestTBsOfEverySizeAndRepetition(t *testing.T) {
	for i := range 14 * 8 {
		cell := standalone(i)
		if i%2 == 0 && i/8 <= 8 {
			cell = busyCell(1 + i/2%2)
		}
		l := newLink(t, cell, 20)
		a, err := cell.Assignment(&nbiot.DCI{Format: nbiot.N1, RNTI: uint16(i), MCS: i / 8, Resource: i % 8, Repetition: i % 5, At: nbiot.Candidate{Space: nbiot.SearchSpace{Max: 64}}})
		require.NoError(t, err)
		sent := make([]byte, a.Bits/8)
		_, _ = rand.NewChaCha8([32]byte{byte(i)}).Read(sent)
		require.NoError(t, l.SendTB(a, sent))
		var buffer SoftBuffer
		buffer.Expect(a, false)
		for l.now < a.End {
			// A UE may miss some of the repetitions.
			if sf := l.step(); a.Repetitions < 8 || l.now > a.Start+5 {
				_, done := buffer.Receive(sf)
				require.False(t, done)
			}
		}
		got, _ := buffer.Receive(l.step())
		require.Equal(t, sent, got, "%+v", a)
	}
}

func TestSystemInformationIsCombinedAtMinus12dB(t *testing.T) {
	for _, early := range []bool{false, true} {
		cell := busyCell(2)
		cell.EarlySI = early
		l, wanted := newLink(t, cell, -12), uint(0b111)
		l.sf.Cell.EarlySI = !early
		sent := [][]byte{bytes.Repeat([]byte{1}, 85), bytes.Repeat([]byte{2}, 55), bytes.Repeat([]byte{3}, 7)}
		cell.SI[0].Pattern, l.sf.Cell.SI[0].Pattern = 2, 2
		for message, data := range sent {
			l.SetBroadcast(message, data)
		}
		var b Broadcast
		for wanted != 0 {
			require.Less(t, l.now, lte.TTI(8000), "%03b are missing", wanted)
			if message, data := b.Receive(l.step(), wanted); data != nil {
				assert.Equal(t, sent[message], data)
				wanted &^= 1 << message
			}
		}
		assert.Equal(t, early, l.sf.Cell.EarlySI)
	}
}
