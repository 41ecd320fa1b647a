package dci

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// The fields are added up as TS 36.212 5.3.3.1.3A, .4A, .5B and .5C list them.
func TestSizesOfTheLaterModes(t *testing.T) {
	ambiguous := []int{12, 14, 16, 20, 24, 26, 32, 40, 44, 56}
	for i, prb := range lte.Bandwidths {
		for _, ports := range []int{2, 4} {
			for duplex, processAndDAI := range map[phy.Duplex]int{phy.FDD: 3, phy.TDD: 4 + 2} {
				cell := cellOf(prb, ports)
				cell.Duplex = duplex
				compact := 1 + int(math.Ceil(math.Log2(float64(prb*(prb+1)/2)))) + 5 + processAndDAI + 1 + 2 + 2 + ports + 1
				for compact == Size(cell, Format1A) || slices.Contains(ambiguous, compact) {
					compact++
				}
				want := map[Format]int{Format1B: compact, Format1D: compact}
				for format, field := range map[Format]int{Format2B: 1, Format2C: 3} {
					want[format] = []int{6, 1 + 8, 1 + 13, 1 + 17, 1 + 19, 1 + 25}[i] + 2 + processAndDAI + field + 2*(5+1+2)
					if slices.Contains(ambiguous, want[format]) {
						want[format]++
					}
				}
				for format, size := range want {
					assert.Equal(t, size, Size(cell, format), "%v in %+v", format, cell.Cell)
				}
				// No two of the sizes that a UE looks for at one time are the same.
				for mode := 1; mode <= lte.HighestMode; mode++ {
					assert.NotContains(t, []int{Size(cell, Format1A), Size(cell, Format1C)}, Size(cell, ForMode(mode)))
				}
			}
		}
	}
}

func TestFieldsOfTheLaterModesLieInTheirOrder(t *testing.T) {
	m := Message{Resources: 0b10011, Process: 5, TPC: 2, TBs: [2]TB{{MCS: 17, NDI: true, RV: 2}, {MCS: 3, RV: 3}}}
	for format, c := range map[Format]struct {
		info int
		want string
	}{
		Format1B: {0b101, "0" + "10011" + "10001" + "101" + "1" + "10" + "10" + "10" + "1"},
		Format2B: {1, "010011" + "10" + "101" + "1" + "10001" + "1" + "10" + "00011" + "0" + "11"},
		Format2C: {0b110, "010011" + "10" + "101" + "110" + "10001" + "1" + "10" + "00011" + "0" + "11"},
	} {
		m.Format, m.PrecodingInfo = format, c.info
		var got string
		for _, bit := range m.Pack(nil, cellOf(6, 2)) {
			got += fmt.Sprint(bit)
		}
		assert.Equal(t, c.want, got, format)
	}
}

func precodingOf(cell *lte.Cell, mode int, m Message, t lte.TTI) (lte.Precoding, error) {
	m.Resources = 1
	a, err := m.Assignment(cell, &lte.Dedicated{TransmissionMode: mode}, user, t)
	return a.Precoding, err
}

func TestPortsAndLayers(t *testing.T) {
	one, two := [2]TB{{MCS: 1}, {RV: 1}}, [2]TB{{MCS: 1}, {MCS: 1}}
	// TS 36.212 Table 5.3.3.1.5C-1 as layers, port and n_SCID. The rest is reserved.
	for tbs, rows := range map[[2]TB][][3]int{
		one: {{1, 7, 0}, {1, 7, 1}, {1, 8, 0}, {1, 8, 1}, {2, 7, 0}, {3, 7, 0}, {4, 7, 0}},
		two: {{2, 7, 0}, {2, 7, 1}, {3, 7, 0}, {4, 7, 0}, {5, 7, 0}, {6, 7, 0}, {7, 7, 0}, {8, 7, 0}},
	} {
		for value := range 8 {
			p, err := precodingOf(cellOf(25, 1), 9, Message{Format: Format2C, TBs: tbs, PrecodingInfo: value}, 1)
			if value >= len(rows) {
				assert.Error(t, err)
				continue
			}
			require.NoError(t, err)
			got := [3]int{p.Layers, p.Port, p.ScramblingID}
			assert.Equal(t, rows[value], got)
		}
	}
	// Table 5.3.3.1.5B-1.
	for tbs, want := range map[[2]TB][2]int{
		one: {1, 7}, two: {2, 7}, {{MCS: 1}, {RV: 1, NDI: true}}: {1, 8}, {{RV: 1, NDI: true}, {MCS: 1}}: {1, 8}, {{RV: 1}, {MCS: 1, NDI: true}}: {1, 7},
	} {
		p, err := precodingOf(cellOf(25, 2), 8, Message{Format: Format2B, TBs: tbs, PrecodingInfo: 1}, 1)
		require.NoError(t, err)
		assert.Equal(t, lte.Precoding{Scheme: lte.Beamformed, Layers: want[0], Port: want[1], ScramblingID: 1, Bundle: 1}, p)
	}
}

// TS 36.212 Table 5.3.3.1.5C-2 as ports, n_SCID and the length of the OCC where it gives them.
func TestTheAlternativeTableOfPorts(t *testing.T) {
	cell := cellOf(25, 1)
	for tbs, want := range map[[2]TB]string{
		{{MCS: 1}, {RV: 1}}: "[7]0 [7]1 [8]0 [8]1 [7]0/4 [7]1/4 [8]0/4 [8]1/4 [11]0/4 [11]1/4 [13]0/4 [13]1/4 [7 8]0 [7 8 9]0 [7 8 9 10]0 - ",
		{{MCS: 1}, {MCS: 1}}: "[7 8]0 [7 8]1 [7 8]0/4 [7 8]1/4 [11 13]0/4 [11 13]1/4 [7 8 9]0 [7 8 9 10]0 [7 8 9 10 11]0 [7 8 9 10 11 12]0 " +
			"[7 8 9 10 11 12 13]0 [7 8 9 10 11 12 13 14]0 [7 8 11]0/4 [7 8 11 13]0/4 - - ",
	} {
		var got strings.Builder
		for value := range 16 {
			p, err := precodingOf(cell, 9, Message{Format: Format2C, TBs: tbs, PrecodingInfo: value, Modulation: ModulationFields{LongCovers: true}}, 1)
			if err != nil {
				got.WriteString("- ")
				continue
			}
			var ports []int
			for layer := range p.Layers {
				ports = append(ports, p.PortOf(layer))
			}
			fmt.Fprintf(&got, "%v%d%s ", ports, p.ScramblingID, map[bool]string{true: "/4"}[p.LongCover])
		}
		assert.Equal(t, want, got.String())
	}
	usual, alternative := Message{Format: Format2C}, Message{Format: Format2C, Modulation: ModulationFields{LongCovers: true}}
	assert.Equal(t, usual.fieldBits(cell, Format2C)+1, alternative.fieldBits(cell, Format2C))
}

// TS 36.213 Tables 7.1-5 and 7.1.5-1.
func TestSchemeOfEachMode(t *testing.T) {
	cell := cellOf(25, 2)
	cell.MBSFN[0] = 1 << 2
	diversity := lte.Precoding{Scheme: lte.TransmitDiversity, Layers: 2}
	for _, c := range []struct {
		mode, info int
		format     Format
		t          lte.TTI
		want       lte.Precoding
	}{
		{5, 0b100, Format1D, 1, lte.Precoding{Scheme: lte.ClosedLoop, Layers: 1, Codebook: 2, HalfPower: true}},
		{5, 0b111, Format1D, 1, lte.Precoding{Scheme: lte.ClosedLoop, Layers: 1, Codebook: 3}},
		{6, 0b010, Format1B, 1, lte.Precoding{Scheme: lte.ClosedLoop, Layers: 1, Codebook: 1}},
		{6, 0b011, Format1B, 1, lte.Precoding{Scheme: lte.ClosedLoop, Layers: 1, Reported: true}},
		{7, 0, Format1, 1, lte.Precoding{Scheme: lte.Beamformed, Layers: 1, Port: 5, Bundle: 1}},
		{7, 0, Format1A, 1, diversity}, {8, 0, Format1A, 2, diversity}, {9, 0, Format1A, 1, diversity},
		{9, 0, Format1A, 2, lte.Precoding{Scheme: lte.Beamformed, Layers: 1, Port: 7, Bundle: 1}},
	} {
		p, err := precodingOf(cell, c.mode, Message{Format: c.format, PrecodingInfo: c.info}, c.t)
		require.NoError(t, err)
		assert.Equal(t, c.want, p, "%+v", c)
	}
	_, err := precodingOf(cell, 9, Message{Format: Format1A, Distributed: true}, 2)
	assert.ErrorIs(t, err, ErrBeamformed)
}

func TestBundlesNeedPMIReports(t *testing.T) {
	for i, prb := range lte.Bandwidths {
		m, config := Message{Format: Format2C, Resources: 1}, lte.Dedicated{TransmissionMode: 9, CSI: lte.CSIConfig{ReportPMI: true}}
		a, err := m.Assignment(cellOf(prb, 2), &config, user, 1)
		require.NoError(t, err)
		assert.Equal(t, []int{1, 2, 2, 3, 2, 2}[i], a.Bundle) // TS 36.213 Table 7.1.6.5-1
	}
}
