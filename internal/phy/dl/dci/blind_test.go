package dci

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func TestTheRepetitionNumberEndsFormat1A(t *testing.T) {
	cell := &lte.Cell{Cell: phy.Cell{PRB: 25, Ports: 1}}
	// Flag, localised, 9 bits of RIV, MCS 21, process, NDI, RV 1, TPC, the HARQ-ACK resource offset, and the repetition number.
	payload := []byte("1" + "0" + "000011001" + "10101" + "011" + "1" + "01" + "00" + "01" + "11")
	for i := range payload {
		payload[i] -= '0'
	}
	m := Message{Format: Format1A, Enhanced: true, HasRepetition: true}
	require.NoError(t, m.Unpack(payload, cell))
	assert.Equal(t, [...]int{1, 3}, [...]int{m.ARO, m.Repetition})

	config, id := lte.DefaultDedicated(1), lte.Identity{RNTI: 70, Kind: lte.KindC}
	config.Blind = lte.BlindRepetitions{Enabled: true, Max: 6, Cycling: true, RestrictedMCS: true}
	for field, want := range [...][3]int{{21, 0, 0}, {5, 2, 12}, {5, 3, 13}, {5, 6, 16}} {
		m.Repetition = field
		a, err := m.Assignment(cell, &config, id, 11)
		require.NoError(t, err)
		assert.Equal(t, want, [...]int{a.TBs[0].MCS, int(a.Blind.Count), int(a.Blind.Last)})
		assert.Equal(t, 2, a.TBs[0].RV)
	}
	for j, rv := range []int{2, 3, 1, 0, 2, 3} { // TS 36.213 Table 7.1.7.1-2, from index 1
		assert.Equal(t, rv, config.Blind.RV(1, j))
		assert.Zero(t, lte.BlindRepetitions{}.RV(1, j))
	}
}

func TestBlindRepetitionsCountSpecialSubframesAndSkipMBSFN(t *testing.T) {
	tdd := &lte.Cell{Cell: phy.Cell{PRB: 25, Ports: 1, Duplex: phy.TDD}, TDD: lte.TDDConfig{Known: true, Assignment: 1}} // DSUUDDSUUD
	mbsfn := &lte.Cell{Cell: phy.Cell{PRB: 25, Ports: 1}}
	mbsfn.MBSFN[0] = 1<<1 | 1<<2 | 1<<6
	for _, c := range []struct {
		cell *lte.Cell
		mode int
		last lte.TTI
	}{{tdd, 1, 5}, {mbsfn, 8, 5}, {mbsfn, 9, 3}} {
		config := lte.Dedicated{TransmissionMode: c.mode, Blind: lte.BlindRepetitions{Enabled: true, Max: 4}}
		m := Message{Format: Format1A, HasRepetition: true, Repetition: 3}
		a, err := m.Assignment(c.cell, &config, lte.Identity{RNTI: 70}, 0)
		require.NoError(t, err)
		assert.Equal(t, c.last, a.LastSubframe())
	}
}
