package lte

// Table names the tables of CQI and of the downlink's MCS by their highest modulation (TS 36.213 7.1.7.1, 7.2.3).
type Table uint8

// The tables: of Release 8, of altCQI-Table-r12, and of altCQI-Table-1024QAM-r15.
const (
	Table64 Table = iota
	Table256
	Table1024
	Tables
)

func (t Table) String() string { return [...]string{"64QAM", "256QAM", "1024QAM"}[t] }

// AltTBS is a set of alternative TBS indices (TS 36.213 7.1.7.2).
type AltTBS uint8

// The first two are the values of tbsIndexAlt-r12, and the others those of tbsIndexAlt2-r14 and tbs-IndexAlt3-r15.
const (
	Alt26A AltTBS = 1 << iota
	Alt33A
	Alt33B
	Alt37A
)

// ModulationConfig is what the releases from 12 on add to a cell's modulation, beside Dedicated.QAM256.
type ModulationConfig struct {
	// QAM1024 is altCQI-Table-1024QAM-r15, which excludes Dedicated.QAM256.
	QAM1024 bool
	// CQISet is 1 or 2 if the CQI table of either is for that CSI subframe set alone, and 0 for all subframes.
	CQISet uint8
	// Scaling is altMCS-Table-Scaling in eighths, 4 to 7, or 0 without the MCS table of 6 bits.
	Scaling   uint8
	AltTBS    AltTBS
	Uplink256 Uplink256
	MUST      MUSTConfig
}

// Uplink256 is enable256QAM-r14: whether DCI formats 0 and 4 use TS 36.213 Table 8.6.1-3, by uplink power control
// subframe set. BySet is clear if it was given for a cell without such sets; both then have the same values.
type Uplink256 struct {
	Format0, Format4 [2]bool
	BySet            bool
}

// Any reports whether some grant can have 256QAM.
func (u Uplink256) Any() bool { return u.Format0 != [2]bool{} || u.Format4 != [2]bool{} }

// MUSTConfig is must-Config-r14.
type MUSTConfig struct {
	// Layers is k-max, 1 or 3, or 0 when released.
	Layers uint8
	// PA is p-a-must in dB, if HasPA is set.
	HasPA bool
	PA    float64
}

// Table returns the MCS table of the DCI formats other than 1A with the C-RNTI.
func (d *Dedicated) Table() Table {
	switch {
	case d.Modulation.QAM1024:
		return Table1024
	case d.QAM256:
		return Table256
	}
	return Table64
}

// SetTable is the inverse of Table.
func (d *Dedicated) SetTable(t Table) { d.QAM256, d.Modulation.QAM1024 = t == Table256, t == Table1024 }

// CQITable returns the table of the reports on a CSI subframe set, 0 or 1 (TS 36.213 7.2).
func (d *Dedicated) CQITable(set int) Table {
	if only := int(d.Modulation.CQISet); only != 0 && only != set+1 {
		return Table64
	}
	return d.Table()
}

// PAOf returns P_A of a PDSCH in dB (TS 36.213 5.2).
func (d *Dedicated) PAOf(a *Assignment) float64 {
	if must := &d.Modulation.MUST; must.HasPA && (a.Superposed() || a.Interference.Present()) {
		return must.PA
	}
	return d.PA
}

// Superposed reports whether a far UE's symbols lie on those of some codeword (TS 36.211 6.3.3).
func (a *Assignment) Superposed() bool { return a.TBs[0].MUST != 0 || a.TBs[1].MUST != 0 }

// Interference is what a DCI with MUST says of the other UEs on ports 7, 8, 11 and 13 (TS 36.212 5.3.3.1.5C).
type Interference struct {
	// Orders holds Q_m by port, or 0 for a free one. Where the DCI does not tell 64QAM from 256QAM, it is 8.
	Orders [4]uint8
}

// Present reports whether some port is known to have another UE.
func (i Interference) Present() bool { return i.Orders != [4]uint8{} }
