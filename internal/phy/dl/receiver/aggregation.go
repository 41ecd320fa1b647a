package receiver

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// Aggregation is the place of a User among its UE's serving cells. The zero value is that of a lone PCell.
type Aggregation struct {
	// Index is the ServCellIndex, and CIF the carrier indicator.
	Index, CIF int
	// Scheduler is the User on the cell that holds this one's PDCCH and PHICH, or nil for its own. With one, the PDSCH
	// starts at symbol PDSCHStart.
	Scheduler  *User
	PDSCHStart int
	// Scheduled holds the CIF of each cell whose PDCCH is on the same cell as this one's. Their search spaces are shared (TS 36.213 9.1.1).
	Scheduled lte.CellSet
	// Several is set if the cell's PUCCH group has others, and ByDAI if the DAI sizes its HARQ-ACK codebook.
	Several, ByDAI bool
	// Triggers covers the cells of that group, if there are Several.
	Triggers lte.CSITriggers
	// LongReports is set if any serving cell has it.
	LongReports bool
}

// dciFields says which optional fields the DCIs in the UE-specific search space have, and where that is.
type dciFields struct {
	aperiodicZP, repetition, index bool
	cif, wideCSI, totalDAI, ifdma  bool
	epdcch                         lte.EPDCCHConfig
	modulation                     dci.ModulationFields
}

// Aggregate follows each Configure of any of the UE's serving cells.
func (u *User) Aggregate(a Aggregation) {
	u.aggregation = a
	u.updateFields()
}

// updateFields leaves the earlier fields in use for a while, since RRC has no activation time.
func (u *User) updateFields() {
	fields := dciFields{cif: u.config.CIF || u.aggregation.Scheduler != nil, wideCSI: u.aggregation.Several || u.config.WideCSIRequest(), epdcch: u.configuredEPDCCH()}
	fields.totalDAI, fields.ifdma = u.aggregation.ByDAI, u.config.PUSCH.IFDMA
	fields.index = u.config.Timing.On(u.receiver.cell).Uplink.IndexBesideDAI
	fields.aperiodicZP, fields.repetition = u.config.Lists().HasAperiodicZP, u.config.Blind.Enabled
	fields.modulation = dci.ModulationFieldsOf(u.receiver.cell, &u.config)
	now := u.scheduler().now
	if fields != u.fields && now+changeoverSubframes != u.fieldsUntil && u.aggregation.Index == 0 {
		u.earlierFields, u.fieldsUntil = u.fields, now+changeoverSubframes
	}
	u.fields = fields
	u.oversized = new(u.blank(lte.Identity{Kind: lte.KindC}, dci.ForMode(u.config.TransmissionMode))).Size(u.receiver.cell) > longestInSizeSet
	u.unwatched = u.config.HasEPDCCH() && !u.watchEPDCCH()
}

func (u *User) changingFields() bool { return u.scheduler().now < u.fieldsUntil }

// searchEarlierFields looks for the DCIs of the configuration before, where their size or place tells them from the present ones.
func (u *User) searchEarlierFields(id lte.Identity) {
	size := func(format dci.Format) int { return new(u.blank(id, format)).Size(u.receiver.cell) }
	present, format := u.fields, dci.ForMode(u.config.TransmissionMode)
	taken := [...]int{size(dci.Format1A), size(format), 0}
	if u.config.PUSCH.Ports > 0 {
		taken[2] = size(dci.Format4)
	}
	u.fields = u.earlierFields
	moved := u.fields.epdcch != present.epdcch
	if moved || !slices.Contains(taken[:], size(dci.Format1A)) {
		u.receiver.found = u.receiver.found[:0]
		u.searchOwn(id, id, dci.Format1A)
		u.searchSecondAntenna(id, id)
		u.takeFound(id)
	}
	if moved || !slices.Contains(taken[:], size(format)) {
		u.searchModes(id)
	}
	u.fields = present
}

// scheduler returns the receiver of the cell that holds the PDCCH and PHICH.
func (u *User) scheduler() *Receiver { return u.scheduling().receiver }

// ownCandidates returns the DCIs of a blank message's size in the UE-specific search space. They may be for other cells.
func (u *User) ownCandidates(owner, rnti lte.RNTI, blank *dci.Message) []candidate {
	carriers, candidates := lte.CellSet(1), u.receiver.candidates[:0]
	if blank.HasCIF {
		carriers = u.aggregation.Scheduled | 1<<u.aggregation.CIF
	}
	if blank.Enhanced {
		return u.searchEPDCCH(candidates, owner, rnti, blank, carriers)
	}
	for _, pdcch := range u.scheduler().control.SearchCarriers(owner, rnti, control.UESpecific, blank.Size(u.receiver.cell), carriers) {
		candidates = append(candidates, candidate{pdcch.Bits, origin{cce: pdcch.CCE}})
	}
	return candidates
}

// unpack reads a DCI into a blank message, and reports whether it has that size and is for this cell.
func (u *User) unpack(m *dci.Message, c *candidate) bool {
	return m.Unpack(c.bits, u.receiver.cell) == nil && (!m.HasCIF || m.CIF == u.aggregation.CIF)
}

// requestCSI resolves a CSI request (TS 36.213 Tables 7.2.1-1A to -1C), and whether it leaves room for a TB (8.6.2).
func (u *User) requestCSI(g *lte.Grant, m *dci.Message) {
	const qpsk = 2
	g.LongReports = u.aggregation.LongReports || u.config.HasLongReports()
	if m.WideCSI {
		triggers := u.aggregation.Triggers
		if !u.aggregation.Several {
			triggers = lte.TriggersOf(&u.config, 1)
			triggers[0].Cells, triggers[1].Cells = triggers[0].Cells<<u.aggregation.Index, triggers[1].Cells<<u.aggregation.Index
		}
		triggers.Request(g, m.CSIField, &u.config)
	}
	if g.ControlOnly() {
		g.Modulation = qpsk
	}
}

// Acknowledged is that of the receiver on the cell that holds the PHICH (TS 36.213 9.1.2).
func (u *User) Acknowledged(t lte.TTI, lowestPRB, cyclicShift int) bool {
	return u.scheduler().acknowledged(lowestPRB, cyclicShift, u.receiver.cell.Frame().PHICHIndex(t))
}
