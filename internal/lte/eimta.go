package lte

// EIMTAConfig is the dynamic UL/DL configuration of Release 12. Its HARQ reference is TimingConfig.Reference.
type EIMTAConfig struct {
	// These are EIMTA-MainConfig, which only the PCell's has: the RNTI is 0 when it is released. Commands has bit i set if
	// the DCI is looked for in subframe i, and Frames is the period.
	RNTI     RNTI
	Commands uint16
	Frames   uint8
	// Resource is nkaPUCCH-AN, where the HARQ-ACK resources of the flexible subframes start.
	Resource uint16
	// Cell is nil unless this serving cell follows the commands. It is never changed in place.
	Cell *EIMTACell
}

// EIMTACell is EIMTA-MainConfigServCell.
type EIMTACell struct {
	// Index, from 1, says which of a command's configurations is the cell's.
	Index int
	// MBSFN names those among the flexible subframes.
	MBSFN MBSFNPattern
}

// Indication is what eIMTA has said of one radio frame. Structure is none without a valid command.
type Indication struct {
	frame     int64
	Structure Structure
	// MBSFN has bit i set if flexible subframe i is an MBSFN subframe.
	MBSFN uint16
}

// Indications holds those of the present period and of the next, which have up to eight frames each.
type Indications [16]Indication

// Set gives a subframe's frame its configuration.
func (r *Indications) Set(t TTI, structure Structure, mbsfn uint16) {
	r[t/10&15] = Indication{frame: int64(t / 10), Structure: structure, MBSFN: mbsfn}
}

// At returns the indication for a subframe's frame, or a zero one. There may be no Indications.
func (r *Indications) At(t TTI) Indication {
	if r == nil || r[t/10&15].frame != int64(t/10) {
		return Indication{}
	}
	return r[t/10&15]
}

// Commanded returns the first subframe of the period that a command in subframe t is for. ok is false if none is looked for
// there (TS 36.213 13.1).
func (c *EIMTAConfig) Commanded(t TTI) (first TTI, ok bool) {
	if c.RNTI == 0 || c.Frames == 0 || c.Commands>>t.Subframe()&1 == 0 || t.SFN()%int(c.Frames) != 0 {
		return 0, false
	}
	if c.Frames == 1 && t.Subframe() == 0 {
		return t, true
	}
	return t - t%10 + 10, true
}

// Kind returns that of a subframe: by eIMTA's configuration where there is one, and else by SIB1's.
func (c *Cell) Kind(t TTI) SubframeKind {
	if structure := c.Flexible.At(t).Structure; structure != 0 {
		return structure.Frame().Kind(t)
	}
	return c.Frame().Kind(t)
}

// flexibleSets is TS 36.213 Table 10.1.3.1-1A, by eimta-HARQ-ReferenceConfig and subframeAssignment.
var flexibleSets = map[[2]int][10][]int{
	{2, 0}: {2: {7, 8, 4}, 7: {7, 8, 4}},
	{2, 1}: {2: {8, 4}, 7: {8, 4}},
	{2, 6}: {2: {6, 8, 4}, 7: {8, 6, 4}},
	{4, 0}: {2: {12, 7, 11, 8}, 3: {7, 4, 5, 6}},
	{4, 1}: {2: {12, 8, 11}, 3: {7, 5, 6}},
	{4, 3}: {2: {12, 8}, 3: {4, 7}},
	{4, 6}: {2: {12, 11, 8}, 3: {4, 5, 6}},
	{5, 0}: {2: {12, 7, 11, 13, 8, 4, 9, 5}},
	{5, 1}: {2: {13, 12, 8, 11, 4, 9, 5}},
	{5, 2}: {2: {13, 12, 9, 11, 5}},
	{5, 3}: {2: {13, 12, 5, 4, 8, 9}},
	{5, 4}: {2: {13, 5, 4, 6, 9}},
	{5, 6}: {2: {13, 12, 11, 6, 8, 4, 9, 5}},
}

// FlexibleSet returns K^A of an uplink subframe: the delays that a HARQ reference has, and SIB1's configuration has not.
func (c *Cell) FlexibleSet(reference Structure, t TTI) []int {
	return flexibleSets[[2]int{reference.Assignment(), c.TDD.Assignment}][t.Subframe()]
}

// SecondPowerSet is set2PowerControlParameter (TS 36.213 5.1.1.1).
type SecondPowerSet struct {
	// Subframes has bit i set if subframe i is in the second set.
	Subframes       uint16
	P0Nominal, P0UE int
	Alpha           float64
	// With HasPersistent, Persistent is the sum of p0-PersistentSubframeSet2, and takes the place of both for a configured grant.
	HasPersistent bool
	Persistent    int
}

// Has reports whether a subframe is in the second set, which may be nil.
func (s *SecondPowerSet) Has(t TTI) bool { return s != nil && s.Subframes>>t.Subframe()&1 != 0 }

// SecondOffsets is uciOnPUSCH, by the codewords of the PUSCH (TS 36.213 8.6.3).
type SecondOffsets struct {
	Offsets [MaxCodewords]BetaOffsets
	LongAck [MaxCodewords]LongAckOffset
}

// CSISetChoice says which of CSIConfig.Sets an aperiodic report is for, if they are SetsByTrigger (TS 36.213 Table 7.2.1-1C).
type CSISetChoice struct {
	// Requests has bit i set if the CSI request i asks this cell for its second set.
	Requests uint8
	// Second has, in the cell with the PUCCH, the cells of which that is so for the requests 10 and 11.
	Second [2]CellSet
}

// Set returns that of a CSI request field, which is 0 where the field has one bit.
func (c CSISetChoice) Set(field int) int { return int(c.Requests >> max(field, 1) & 1) }
