package nbdl

import (
	"encoding/hex"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/nbiot/nbtest"
)

func demodulated(x []complex64) *nbofdm.Grid {
	g := new(nbofdm.Grid)
	nbofdm.NewModem().Demodulate(g, x, vec.Rotation{Gain: 1}, 0)
	return g
}

func standalone(pci int) *nbiot.Cell {
	return &nbiot.Cell{PCI: pci, Ports: 1, MIB: nbiot.MIB{Mode: nbiot.Standalone}}
}

func TestRecordedNPBCHSubframes(t *testing.T) {
	for _, name := range []string{"nid256_r14", "nid257_r13", "nid257_r14"} {
		t.Run(name, func(t *testing.T) {
			var truth struct {
				Cell, Ports int
				Mode        string
				Block       int    `json:"npbch_block"`
				Frame       *int   `json:"npbch_rotation_frame_mod_8"`
				Bits        string `json:"mib_bits"`
			}
			x, _ := nbtest.Recording(t, name, &truth)
			frame := 0
			if truth.Frame != nil {
				frame = *truth.Frame
			}
			sf := NewSubframe(&nbiot.Cell{PCI: truth.Cell})
			sf.Load(lte.TTI(10*frame), demodulated(x))
			reading, ok := new(MIBReceiver).Search(sf)
			require.True(t, ok)
			assert.Equal(t, truth.Bits, fmt.Sprintf("%034b", reading.Bits))
			assert.Equal(t, []any{truth.Ports, truth.Frame == nil, 8*truth.Block + frame}, []any{reading.Ports, reading.Early, reading.TTI.SFN() % 64})
			modes := map[string]nbiot.Mode{"standalone": nbiot.Standalone, "guardband": nbiot.GuardBand, "inband-SamePCI": nbiot.InBandSamePCI}
			assert.Equal(t, modes[truth.Mode], reading.Mode)
			assert.Equal(t, reading.Bits, reading.Pack(reading.TTI))
		})
	}
}

func TestRecordedDCIs(t *testing.T) {
	for name, ncce := range map[string]nbiot.NCCE{"formatN0": nbiot.FirstNCCE, "formatN1": nbiot.BothNCCEs} {
		t.Run(name, func(t *testing.T) {
			var truth struct {
				Cell, SFN, Subframe int
				RNTI                uint16
				Format              string `json:"dci_format"`
				Bits                string `json:"dci_bits"`
			}
			x, _ := nbtest.Recording(t, name, &truth)
			// The schedule of SIB1-NB is not known: take one that leaves the subframe free.
			sf, now := NewSubframe(standalone(truth.Cell)), lte.TTI(10*truth.SFN+truth.Subframe)
			sf.Load(now, demodulated(x))
			space := nbiot.SearchSpace{Max: 1, G: 4, Offset: float64(now%4) / 4}
			dcis := new(Monitor).Listen(sf, space, truth.RNTI)
			require.Len(t, dcis, 1)
			bits, err := dcis[0].Pack()
			require.NoError(t, err)
			assert.Equal(t, []any{truth.Format, truth.Bits, ncce}, []any{dcis[0].Format.String(), fmt.Sprintf("%023b", bits), dcis[0].At.NCCE})
		})
	}
}

func TestAmarisoftsSIB2HasTheEarlyScrambling(t *testing.T) {
	var truth struct {
		SFN  int `json:"first_sfn"`
		SIB2 string
	}
	x, _ := nbtest.Recording(t, "amari", &truth)
	cell := standalone(0)
	cell.Schedule = nbiot.Schedule{Known: true, SIWindow: 160, SI: [8]nbiot.SIMessage{{Period: 64, Pattern: 2, Bits: 4 * len(truth.SIB2)}}}
	sf := NewSubframe(cell)
	var b Broadcast
	var got []string
	for i := range len(x) / nbofdm.Samples {
		sf.Load(lte.TTI(10*truth.SFN+i), demodulated(x[i*nbofdm.Samples:]))
		if message, data := b.Receive(sf, 0b10>>len(got)&^1); data != nil {
			got = append(got, fmt.Sprint(message, " ", hex.EncodeToString(data)))
		}
	}
	assert.Equal(t, []string{"1 " + truth.SIB2}, got)
	assert.True(t, cell.EarlySI)
}

// Whatever srsRAN's transmitter does by the specification, ours does alike.
func TestOurSubframesAreThoseOfSRSRAN(t *testing.T) {
	var truth struct {
		Cell   int
		SIB1   string
		RNTI   uint16
		Blocks []struct{ Block string }
	}
	x, _ := nbtest.Recording(t, "cell66", &truth)
	cell := standalone(truth.Cell)
	cell.SIB1 = 2
	tx := NewTransmitter(cell)
	sib1, _ := hex.DecodeString(truth.SIB1)
	tx.SetBroadcast(0, sib1)
	dci := nbiot.DCI{Format: nbiot.N1, RNTI: truth.RNTI, MCS: 10, Resource: 2, AckResource: 1}
	dci.At, _ = cell.NextCandidate(nbiot.SearchSpace{Max: 1, G: 4, Offset: 0.25}, 0, 1)
	a, err := cell.Assignment(&dci)
	require.NoError(t, err)
	tb, _ := hex.DecodeString(truth.Blocks[0].Block)
	require.NoError(t, tx.SendDCI(&dci))
	require.NoError(t, tx.SendTB(a, tb))
	for now := range lte.TTI(10) {
		ours, theirs := demodulated(tx.Subframe(now)[0])[:], demodulated(x[now*nbofdm.Samples:])[:]
		assert.InDelta(t, 1, vec.Norm(vec.Dot(ours, theirs))/float64(vec.Energy(ours)*vec.Energy(theirs)), 1e-3, "subframe %d", now)
	}
}
