package receiver_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

var addressee = lte.Identity{RNTI: 0x46, Kind: lte.KindC}

// bench sends any DCI to a UE, in a cell that is full of other users' data.
type bench struct {
	cell    *lte.Cell
	tx      *enbtx.Transmitter
	air     *gridtest.Channel
	rx      *receiver.Receiver
	user    *receiver.User
	next    lte.TTI
	dropped []error
}

func newBench(t *testing.T, prb, ports, mode int) *bench {
	t.Helper()
	a := &bench{cell: gridtest.Cell(7, prb, ports)}
	a.begin(t, mode)
	return a
}

// begin makes both ends for the bench's cell.
func (a *bench) begin(t *testing.T, mode int) {
	t.Helper()
	var err error
	a.tx, err = enbtx.NewTransmitter(a.cell, 1024)
	require.NoError(t, err)
	a.air = gridtest.New(a.cell, gridtest.Config{Antennas: 2, SNR: 20})
	a.rx = receiver.New(a.cell, 2, transport.NewDecoder(), new(transport.Pool), func(err error) { a.dropped = append(a.dropped, err) })
	a.user = a.rx.NewUser(receiver.SoftLimit{Category: 4})
	a.user.Config().TransmissionMode = mode
}

func (a *bench) send(t *testing.T, payload []byte) *grid.Subframe {
	t.Helper()
	a.next++
	require.NoError(t, a.tx.Begin(a.next, 3))
	candidates := control.Candidates(nil, control.UESpecific, addressee.RNTI, a.next, control.CCEs(a.cell, a.next, 3))
	require.NoError(t, a.tx.PDCCH(payload, addressee.RNTI, candidates[len(candidates)-1]))
	require.NoError(t, a.tx.Fill(pdsch.Config{}))
	return a.air.Carry(a.tx.Grids(), a.next)
}

// At 50 PRB only the subsets 0 to 2 exist, so this DCI is a false pass of the CRC.
func TestAnImpossibleDCIIsDroppedAndCountedOnce(t *testing.T) {
	a := newBench(t, 50, 1, 1)
	m := dci.Message{Format: dci.Format1, Type1: true, Resources: 3<<15 | 1}
	require.True(t, a.rx.Begin(a.send(t, m.Pack(nil, a.cell))))
	assert.False(t, a.user.Search(addressee).Any())
	assert.Equal(t, []error{dci.ErrSubset}, a.dropped)
}

// UEs that sent the same preamble have the same Temporary C-RNTI, and each must find Msg4.
func TestUEsFindTheSamePDCCH(t *testing.T) {
	a := newBench(t, 50, 1, 1)
	m := dci.Message{Format: dci.Format1, Resources: 1}
	require.True(t, a.rx.Begin(a.send(t, m.Pack(nil, a.cell))))
	var addressees []lte.RNTI
	a.rx.Addressees(a.user.Sizes(), func(rnti lte.RNTI) { addressees = append(addressees, rnti) })
	assert.Contains(t, addressees, addressee.RNTI)
	assert.True(t, a.user.Search(addressee).Assigned)
	assert.True(t, a.rx.NewUser(receiver.SoftLimit{}).Search(addressee).Assigned)
}

// withstand sends a DCI with any content, and scales the symbols from some one on by a hostile factor. No block was
// sent, so none may be delivered.
func withstand(t *testing.T, kind uint8, content uint64, from, level uint8) {
	ports := 1 << (kind % 3)
	mode := min(ports*ports, 2+int(kind/3%3))
	a := newBench(t, []int{6, 15}[kind>>7], ports, mode)
	payload := make([]byte, dci.Size(a.cell, dci.ForMode(mode)))
	for i := range payload {
		payload[i] = byte(content >> i & 1)
	}
	levels := []float32{1, 0, 1e-42, 1e-20, 1e6, 1e18, 3e38, float32(math.Inf(1)), float32(math.NaN())}
	for round := range 3 {
		s := a.send(t, payload)
		for l := int(from) % lte.MaxSymbols; round == 1 && l < lte.MaxSymbols; l += 1 + int(from>>7)*lte.MaxSymbols {
			symbol := s.Antennas[0][l]
			symbol.Scale(symbol, complex(levels[int(level)%len(levels)], 0))
		}
		if !a.rx.Begin(s) {
			continue
		}
		a.rx.Acknowledged(0, 0, 0)
		schedule := a.user.Search(addressee)
		job := lte.DecodeJob{Assignment: &schedule.Assignment}
		for i, tb := range job.TBs {
			job.Decode[i], job.NewData[i] = schedule.Assigned && tb.Bits > 0, round == 0
		}
		require.Zero(t, a.user.Decode(&job).TBs)
	}
}

func TestHostileSubframes(t *testing.T) {
	for i := range uint64(250) {
		withstand(t, uint8(i*37), i*0x9e3779b97f4a7c15>>8, uint8(i*11), uint8(i))
	}
}

func FuzzSubframe(f *testing.F) {
	f.Add(uint8(4), uint64(0x1234_5678_9aff), uint8(131), uint8(8))
	f.Fuzz(withstand)
}
