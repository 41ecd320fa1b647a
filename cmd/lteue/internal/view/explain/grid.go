package explain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/rt/event"
)

// Use is what an RE is for. Its value is its letter in a drawing.
type Use byte

// The uses.
const (
	Unknown      Use = '.'
	NotDownlink  Use = ' '
	CRS          Use = 'R'
	DMRS         Use = 'U'
	CSIRS        Use = 'I'
	Sync         Use = 'S'
	PBCH         Use = 'B'
	PCFICH       Use = 'F'
	PHICH        Use = 'H'
	OtherCCE     Use = 'c'
	PDCCH        Use = 'C'
	EPDCCH       Use = 'E'
	PDSCH        Use = 'D'
	FailedPDSCH  Use = 'X'
	BroadcastTBs Use = 'G'
	PMCH         Use = 'M'
)

type legendEntry struct {
	use          Use
	name, colour string
}

// legend is in the order in which a use stands for a PRB that has several.
var legend = []legendEntry{
	{Sync, "PSS and SSS", "#e6c229"}, {PBCH, "PBCH", "#37c0d0"}, {FailedPDSCH, "PDSCH or PMCH that failed", "#cf2531"},
	{EPDCCH, "PRB pair of an EPDCCH or MPDCCH that was found", "#5c6bc0"},
	{PDSCH, "PDSCH", "#2f9e55"}, {BroadcastTBs, "PDSCH of SI, paging, a RAR or the SC-MCCH", "#9ccc65"},
	{PMCH, "PMCH with its RS, in longer symbols than those drawn", "#00897b"}, {PCFICH, "PCFICH", "#e667af"},
	{PDCCH, "PDCCH that was found", "#1769c9"}, {PHICH, "PHICH", "#9a4fc7"}, {OtherCCE, "other CCEs", "#a9c4e6"},
	{Unknown, "not assigned to a monitored RNTI", "#8893a333"}, {CRS, "CRS", "#5b6472"}, {DMRS, "UE-specific RS", "#f08a24"},
	{CSIRS, "CSI-RS", "#8d6e63"},
}

// Grid has the use of each RE, by symbol and subcarrier.
type Grid [][]Use

// Grid lays the subframe out after TS 36.211 6.
func (s *Subframe) Grid() Grid {
	cell, t := &s.Cell, s.tti()
	grid := make(Grid, 2*lte.SlotSymbols(cell.CP))
	for symbol := range grid {
		fill := Unknown
		if symbol >= cell.DownlinkSymbols(t) {
			fill = NotDownlink
		}
		grid[symbol] = slices.Repeat([]Use{fill}, cell.Subcarriers())
	}
	downlink := grid[:cell.DownlinkSymbols(t)]
	for i := range s.pdschs {
		s.markPDSCH(downlink, &s.pdschs[i])
	}
	for i := range s.dcis {
		s.markEPDCCH(downlink, &s.dcis[i])
	}
	if s.cfi.Symbols > 0 {
		control.Owners(cell, t, s.cfi.Symbols, func(symbol, subcarrier, owner int) { grid[symbol][subcarrier] = s.controlUse(owner) })
	}
	for symbol, row := range downlink {
		s.markCommon(row, symbol)
	}
	return grid
}

func (s *Subframe) controlUse(owner int) Use {
	switch {
	case owner == control.OwnerPCFICH:
		return PCFICH
	case owner == control.OwnerPHICH:
		return PHICH
	case slices.ContainsFunc(s.dcis, func(d event.DCI) bool { return d.Channel == "" && owner >= d.CCE && owner < d.CCE+d.Aggregation }):
		return PDCCH
	}
	return OtherCCE
}

func (s *Subframe) markPDSCH(grid Grid, p *event.PDSCH) {
	use := PDSCH
	switch {
	case p.Outcome == event.Nack || p.Outcome == event.Untried:
		use = FailedPDSCH
	case lte.RNTI(p.RNTI) == lte.MRNTI:
		use = PMCH
	case isBroadcast(p.RNTI):
		use = BroadcastTBs
	}
	var dedicated lte.ElementMask
	if p.Port != 0 {
		dedicated = dmrs.Elements(&s.Cell, s.tti(), &lte.Precoding{Scheme: lte.Beamformed, Layers: p.Layers, Port: p.Port})
	}
	for symbol := max(s.cfi.Symbols, p.FirstSymbol); symbol < len(grid); symbol++ {
		for k, before := range grid[symbol] {
			switch bit := k % lte.SubcarriersPerRB; {
			case !s.covers(p, symbol, k) || before == FailedPDSCH:
			case dedicated[symbol]>>bit&1 != 0:
				grid[symbol][k] = DMRS
			case p.Muted[symbol]>>bit&1 != 0:
				grid[symbol][k] = CSIRS
			default:
				grid[symbol][k] = use
			}
		}
	}
}

func (s *Subframe) markEPDCCH(grid Grid, d *event.DCI) {
	reference := dmrs.Elements(&s.Cell, s.tti(), &lte.Precoding{Port: 7, Layers: 2 * dmrs.Groups(s.Cell.CP)})
	for symbol, row := range grid {
		for k := range row {
			switch {
			case !d.PRBs.Has(k / lte.SubcarriersPerRB):
			case reference[symbol]>>(k%lte.SubcarriersPerRB)&1 != 0:
				row[k] = DMRS
			case symbol >= d.FirstSymbol:
				row[k] = EPDCCH
			}
		}
	}
}

func isBroadcast(rnti uint16) bool {
	return rnti <= lte.LastRARNTI || lte.RNTI(rnti) >= lte.SCRNTI
}

func (s *Subframe) covers(p *event.PDSCH, symbol, subcarrier int) bool {
	prbs := p.PRBs
	if symbol >= lte.SlotSymbols(s.Cell.CP) && p.SecondSlot != (event.PRBs{}) {
		prbs = p.SecondSlot
	}
	return prbs.Has(subcarrier / lte.SubcarriersPerRB)
}

func (s *Subframe) markCommon(row []Use, symbol int) {
	cell := &s.Cell
	centre := row[(len(row)-pbch.Subcarriers)/2:][:pbch.Subcarriers]
	for k := range centre {
		switch {
		case syncsig.Occupies(&cell.Cell, s.Subframe, symbol):
			centre[k] = Sync
		case pbch.Occupies(cell.CP, s.Subframe, symbol):
			centre[k] = PBCH
		}
	}
	if cell.IsMBSFN(s.tti()) && symbol >= s.cfi.Symbols {
		return
	}
	mask := crs.Mask(&cell.Cell, cell.Ports, symbol)
	for k := range row {
		if mask>>(k%crs.Spacing)&1 != 0 {
			row[k] = CRS
		}
	}
}

// Rows returns a string of letters for each symbol.
func (g Grid) Rows() (rows []string) {
	for _, row := range g {
		rows = append(rows, string(row))
	}
	return rows
}

// String draws a row for each symbol, with a letter for each RE if they fit a terminal, and otherwise for each PRB.
func (g Grid) String() string {
	const widest = 100
	group, unit := 1, "RE"
	if len(g[0]) > widest {
		group, unit = lte.SubcarriersPerRB, "PRB"
	}
	var b strings.Builder
	b.WriteString("PRB       ")
	for prb, step := 0, max(1, 10*group/lte.SubcarriersPerRB); prb < len(g[0])/lte.SubcarriersPerRB; prb += step {
		fmt.Fprintf(&b, "%-*d", step*lte.SubcarriersPerRB/group, prb)
	}
	shown := map[Use]bool{}
	for symbol, row := range g {
		fmt.Fprintf(&b, "\nsymbol %2d ", symbol)
		for uses := range slices.Chunk(row, group) {
			use := NotDownlink
			if i := slices.IndexFunc(legend, func(e legendEntry) bool { return slices.Contains(uses, e.use) }); i >= 0 {
				use = legend[i].use
			}
			b.WriteByte(byte(use))
			shown[use] = true
		}
	}
	fmt.Fprintf(&b, "\nA letter for each %s:", unit)
	for _, e := range legend {
		if shown[e.use] {
			fmt.Fprintf(&b, "\n  %c  %s", e.use, e.name)
		}
	}
	return b.String()
}
