package dci_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/phy"
)

// On 25 PRB, format 0 has 24 bits and the DAI or UL index, 1A has 21 and format 1 has 24, with the HARQ process and the DAI
// (TS 36.212 5.3.3.1.1 to 5.3.3.1.3). 24 and 26 are ambiguous, and format 1 must differ from 1A.
func TestTheFieldsFollowTheCellWithThePUCCH(t *testing.T) {
	tdd := func(assignment int) *lte.Cell {
		return &lte.Cell{Cell: phy.Cell{Duplex: phy.TDD, PRB: 25, Ports: 1}, TDD: lte.TDDConfig{Known: true, Assignment: assignment}}
	}
	for name, c := range map[string]struct {
		cell     *lte.Cell
		pcell    lte.Structure
		sizes    [2]int
		fields   [2]string
		greatest int
	}{
		"FDD under TDD":         {&lte.Cell{Cell: phy.Cell{PRB: 25, Ports: 1}}, lte.TDDStructure(0), [2]int{27, 30}, [2]string{"dai", "dai"}, 9},
		"TDD under FDD":         {tdd(2), lte.FDDStructure, [2]int{25, 27}, [2]string{}, 7},
		"TDD 0 under FDD":       {tdd(0), lte.FDDStructure, [2]int{27, 28}, [2]string{"ul_index"}, 7},
		"TDD 0 under a wider 2": {tdd(0), lte.TDDStructure(2), [2]int{27, 30}, [2]string{"ul_index", "dai"}, 9},
	} {
		var sizes [2]int
		var fields [2]string
		for i, format := range [...]dci.Format{dci.Format0, dci.Format1} {
			m := dci.Message{Format: format, Timing: lte.TimingConfig{Feedback: c.pcell}}
			sizes[i] = m.Size(c.cell)
			m.Fields(c.cell, func(field string, _ int) {
				if field == "dai" || field == "ul_index" {
					fields[i] = field
				}
			})
		}
		assert.Equal(t, [2]any{c.sizes, c.fields}, [2]any{sizes, fields}, name)
		for process, want := range map[int]error{c.greatest: nil, c.greatest + 1: dci.ErrProcess} {
			m := dci.Message{Format: dci.Format1A, Process: process, Timing: lte.TimingConfig{Feedback: c.pcell}}
			_, err := m.Assignment(c.cell, new(lte.DefaultDedicated(1)), lte.Identity{}, 0)
			assert.Equal(t, want, err, name)
		}
	}
}

// Format 1C has 8, 10, 12, 13, 14 and 15 bits, and a configuration takes three (TS 36.212 5.3.3.1.4).
func TestTheCommandOfEIMTA(t *testing.T) {
	for i, want := range []int{2, 3, 4, 4, 4, 5} {
		assert.Equal(t, want, dci.ConfigurationsIn(&lte.Cell{Cell: phy.Cell{PRB: lte.Bandwidths[i]}}))
	}
	cell, payload := &lte.Cell{Cell: phy.Cell{PRB: 15}}, []byte{1, 1, 0, 0, 0, 1, 1, 0, 0, 0}
	assert.Equal(t, payload, dci.PackEIMTA(nil, cell, 6, 1, 4, 5))
	m, read := dci.ParseEIMTA(payload), map[string]int{}
	m.Configurations(cell, func(name string, value int) { read[name] = value })
	assert.Equal(t, map[string]int{"tdd_config1": 6, "tdd_config2": 1, "tdd_config3": 4}, read)
}
