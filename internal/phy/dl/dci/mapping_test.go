package dci

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func mode10Cell(prb int, duplex phy.Duplex) *lte.Cell {
	return &lte.Cell{Cell: phy.Cell{PCI: 8, PRB: prb, Ports: 2, PHICHSixths: 6, Duplex: duplex}, TDD: lte.TDDConfig{Known: duplex == phy.TDD, Assignment: 1, SpecialSubframe: 7}}
}

// The fields of TS 36.212 5.3.3.1.5D, in the order of the text.
func TestFormat2DIsThatOfTheText(t *testing.T) {
	m := Message{
		Format: Format2D, HasCIF: true, CIF: 5, Resources: 0b10010110, TPC: 1, DAI: 2, Process: 9, PrecodingInfo: 3, HasSRSRequest: true, SRSRequest: true,
		TBs: [2]TB{{MCS: 17, NDI: true, RV: 2}, {MCS: 6, RV: 3}}, PQI: 2, Enhanced: true, ARO: 1, HasAperiodicZP: true, AperiodicZP: 3,
	}
	const want = "101 0 10010110 01 10 1001 011 1 10001 1 10 00110 0 11 10 01 11"
	assert.Equal(t, strings.ReplaceAll(want, " ", ""), strings.Trim(strings.ReplaceAll(fmt.Sprintf("%d", m.Pack(nil, mode10Cell(15, phy.TDD))), " ", ""), "[]"))
	// Two bits more than format 2C has, and one of padding where that gives 32, 40 or 44.
	for prb, size := range map[int]int{6: 33, 15: 35, 25: 41, 50: 45, 75: 46, 100: 52} {
		assert.Equal(t, size, Size(mode10Cell(prb, phy.FDD), Format2D), prb)
	}
}

// TS 36.213 7.1.6.4, 7.1.9 and TS 36.211 6.10.3.1.
func TestTheParameterSetsOfMode10(t *testing.T) {
	config, id := lte.DefaultDedicated(2), lte.Identity{RNTI: 70, Kind: lte.KindC}
	config.TransmissionMode, config.CoMP = 10, &lte.CoMP{QCL: lte.QCLTypeB, HasDMRS: true, DMRS: [2]int{100, 200}}
	c := config.CoMP
	c.Mappings[0][0] = lte.REMapping{ZP: 2, NZP: 3}
	c.Mappings[2][0] = lte.REMapping{ZP: 4, NZP: 1, CRSPorts: 4, CRSShift: 5, Start: 3, MBSFN: lte.MBSFNPattern{1: 1 << 3}}
	cell := mode10Cell(25, phy.FDD)
	cell.MBSFN[0] = 1 << 2
	resolve := func(m Message, cell *lte.Cell, now lte.TTI) lte.Mapping {
		m.Resources, m.TBs[0].MCS = 1, 5
		a, err := m.Assignment(cell, &config, id, now)
		require.NoError(t, err)
		return a.Mapping
	}
	third := Message{Format: Format2D, PQI: 2, PrecodingInfo: 1}
	m := resolve(third, cell, 3)
	assert.Equal(t, lte.Mapping{Points: [2]lte.Point{{CRS: lte.CRSPattern{Ports: 4, Shift: 5}, ZP: 4, NZP: 1, Start: 3}}, Virtual: true, DMRSIdentity: 200}, m)
	assert.Equal(t, 3, m.FirstSymbol(1))
	m = resolve(third, cell, 13)
	assert.True(t, m.Points[0].CRS.MBSFN)
	assert.Equal(t, 2, m.FirstSymbol(1), "an MBSFN subframe of the point")
	m = resolve(third, mode10Cell(25, phy.TDD), 6)
	assert.Equal(t, 2, m.FirstSymbol(1), "subframe 6 of TDD")
	m = resolve(Message{Format: Format2D}, cell, 3)
	assert.Equal(t, [2]int{1, 100}, [2]int{m.FirstSymbol(1), m.DMRSIdentity})

	// Format 1A has the cell's identity. On port 7 it has the first set, and on the CRS none.
	assert.Equal(t, lte.Mapping{Points: [2]lte.Point{{ZP: 2, NZP: 3, Early: true}}}, resolve(Message{Format: Format1A}, cell, 2))
	assert.Zero(t, resolve(Message{Format: Format1A}, cell, 3))

	_, err := (&Message{Format: Format2D, PQI: 1, Resources: 1}).Assignment(cell, &config, id, 3)
	require.ErrorIs(t, err, ErrMapping)
	c.QCL = lte.QCLTypeA
	assert.Zero(t, resolve(third, cell, 3).Points[0].NZP)

	// Type C starts both codewords at the later symbol, and without a second set gives both the first.
	c.QCL, c.Mappings[0][1] = lte.QCLTypeC, lte.REMapping{ZP: 1, NZP: 2, CRSPorts: 1, Start: 2}
	m = resolve(Message{Format: Format2D}, cell, 3)
	assert.Equal(t, [3]int{3, 2, 2}, [3]int{m.Points[0].NZP, m.Points[1].NZP, m.FirstSymbol(1)})
	m = resolve(third, cell, 3)
	assert.Equal(t, m.Points[0], m.Points[1])
}

// TS 36.212 Tables 5.3.3.1.5D-1 and -2.
func TestThePortsOfQCLTypeC(t *testing.T) {
	many := []string{"7,9,10", "7,8,9,10", "7,8,9,10,12", "7,8,11,9,10,12", "7,8,11,9,10,12,14", "7,8,11,13,9,10,12,14"}
	config := lte.Dedicated{TransmissionMode: 10, CoMP: &lte.CoMP{QCL: lte.QCLTypeC}}
	for longCovers, rows := range map[bool][]string{
		false: append([]string{"7,8", "7,8"}, many...),
		true:  append(append([]string{"7,8", "7,8", "7,8", "7,8", "11,13", "11,13"}, many...), "", "", "", ""),
	} {
		for value, want := range rows {
			m := Message{Format: Format2D, PrecodingInfo: value, Modulation: ModulationFields{LongCovers: longCovers}}
			p, err := m.precoding(mode10Cell(25, phy.FDD), &config, 1, 2)
			var ports []string
			for layer := 0; err == nil && layer < p.Layers; layer++ {
				ports = append(ports, fmt.Sprint(p.PortOf(layer)))
			}
			assert.Equal(t, want, strings.Join(ports, ","), value)
		}
	}
}

// TS 36.213 7.1.6.5.
func TestMode10BundlesPRBsOnlyIfEveryProcessHasPMI(t *testing.T) {
	config := lte.Dedicated{TransmissionMode: 10, CSI: lte.CSIConfig{ReportPMI: true}, CoMP: new(lte.CoMP)}
	config.CoMP.Processes[1] = lte.CSIProcess{NZP: 1, CSI: lte.CSIConfig{ReportPMI: true}}
	assert.True(t, bundlesPRBs(&config))
	config.CoMP.Processes[3].NZP = 2
	assert.False(t, bundlesPRBs(&config))
}
