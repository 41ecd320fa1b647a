package rrc

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// Class A's array, its aggregated CSI-RS and the restrictions of its codebook (TS 36.213 7.2, 7.2.5).

// firstListed is the size of nzp-resourceConfigList-r13, which the list of Release 14 extends.
const firstListed = 2

// nonPrecoded applies the parts of class A that a message has, of which m may be nil.
func (a *applier) nonPrecoded(e lte.EMIMO, m *msg.CSIRSConfigNonPrecodedR13, f *codebookFields) lte.EMIMO {
	if !e.ClassA() {
		e = lte.EMIMO{Count: 1}
	}
	old, later := e, orZero(orZero(orZero(f.v1480).Setup).NonPrecodedV1480)
	// The sizes of Release 14 are those that Release 13 lacks.
	extended := func(n int) int { return either(slices.Contains([]int{1, 2, 3, 4, 8}, n), 0, n) }
	n1, n2 := extended(e.Array.N1), extended(e.Array.N2)
	if f.v1480 != nil {
		a.refuse(m == nil && (Number(later.CodebookConfigN1V1480) != n1 || Number(later.CodebookConfigN2R1480) != n2),
			"a change of codebookConfigN1 or -N2 without eMIMO-Type-r13")
		n1, n2, e.Density = Number(later.CodebookConfigN1V1480), Number(later.CodebookConfigN2R1480), originalDensity(&later.NzpResourceConfigTM9OriginalV1480)
	}
	if m != nil {
		e.Array = lte.Array{
			N1: cmp.Or(n1, Number(m.CodebookConfigN1R13)), N2: cmp.Or(n2, Number(m.CodebookConfigN2R13)),
			O1: Number(m.CodebookOverSamplingRateConfigO1R13), O2: Number(m.CodebookOverSamplingRateConfigO2R13), Config: m.CodebookConfigR13,
		}
		if e.Array.N2 == 1 {
			e.Array.O2 = 1
		}
		a.restrictClassA(&e, m.PCAndCBSRListR13, &old)
		assignIM(&e, m.CsiIMConfigIdListR13)
	}
	a.aggregate(&e, orZero(m).CsiRSConfigNZPEMIMOR13, f.v1480 != nil && f.v1480.Setup == nil, later.CsiRSConfigNZPEMIMOV1480)
	if f.v1530 != nil {
		a.restrictGroups(&e, orZero(orZero(f.v1530.Setup).NonPrecodedV1530).PCAndCBSRListR15, m != nil)
	}
	return e
}

// aggregate applies the lists of Releases 13 and 14, either of which may be nil.
func (a *applier) aggregate(e *lte.EMIMO, r13 *msg.CSIRSConfigNZPEMIMOR13, releaseLater bool, later *msg.CSIRSConfigNZPEMIMOV1430) {
	old := e.Aggregation
	type part struct{ resource, comb uint8 }
	var first, further []part
	for i := range old.Further {
		list := either(i < firstListed, &first, &further)
		*list = append(*list, part{old.Resources[i], old.Combs[i]})
	}
	spacing := max(cmp.Or(e.Density, a.PHY.CSIRS.Density).Spacing, 1)
	read := func(list []msg.NZPResourceConfigR13) (parts []part) {
		for _, m := range list {
			d := density(m.FrequencyDensityR14, m.TransmissionCombR14)
			a.require(max(d.Spacing, 1) == spacing, "TS 36.213 7.2.5", "the aggregated CSI-RS configurations differ in frequencyDensity")
			parts = append(parts, part{uint8(m.ResourceConfigR13), d.Comb})
		}
		return parts
	}
	eight, four := old.CDM == 8 && !releaseLater, old.CDM == 4
	if r13 != nil {
		first, four = read(orZero(r13.Setup).NzpResourceConfigListR13), orZero(r13.Setup).CdmTypeR13 == "cdm4"
	}
	if later != nil || releaseLater || len(first) == 0 {
		further, eight = read(orZero(later).NzpResourceConfigListExtR14), orZero(later).CdmTypeV1430 != ""
	}
	e.Aggregation = lte.CSIRSAggregation{CDM: either[uint8](eight, 8, either[uint8](four, 4, 0))}
	for i, p := range append(first, further...) {
		e.Aggregation.Further, e.Aggregation.Resources[i], e.Aggregation.Combs[i] = uint8(i+1), p.resource, p.comb
	}
}

// bit returns a_i of a bitmap.
func bit(bitmap uper.Bits, i int) bool { return bitmap[len(bitmap)-1-i] == '1' }

// ranksInRestriction is how many of a bitmap's highest bits are for the ranks.
const ranksInRestriction = 8

// SecondRestrictionBits returns the length of codebookSubsetRestriction-2 (TS 36.213 Table 7.2-1e).
func SecondRestrictionBits(a lte.Array) int { return either(a.Config == 1, 12, 56) }

// restrictClassA keeps, in the absence of a list, what codebookSubsetRestriction-4 has said of the same array.
func (a *applier) restrictClassA(e *lte.EMIMO, list []msg.PCAndCBSRR13, old *lte.EMIMO) {
	if len(list) == 0 && a.PHY.CSI.AdvancedCodebook && e.Array == old.Array {
		return
	}
	e.Beams, e.Resources[0] = [2]lte.BeamRestriction{}, lte.EMIMOResource{}
	for set := 0; len(list) > 0 && set < len(e.Beams); set++ {
		entry := &list[min(set, len(list)-1)]
		m, beams := orZero(entry.CbsrSelectionR13.NonPrecodedR13), e.Array.Beams()
		if beams == 0 || beams > lte.MaxBeams { // no such array, as the check of the whole will say
			return
		}
		if !a.hasBits(m.CodebookSubsetRestriction1R13, beams+ranksInRestriction, "codebookSubsetRestriction1", "Table 7.2-1d") ||
			!a.PHY.CSI.AdvancedCodebook && !a.hasBits(m.CodebookSubsetRestriction2R13, SecondRestrictionBits(e.Array), "codebookSubsetRestriction2", "Table 7.2-1e") {
			return
		}
		own := lte.EMIMOSet{Given: true, PC: entry.PCR13, CodebookRestriction: ^uint64(0)}
		if len(m.CodebookSubsetRestriction2R13) == SecondRestrictionBits(e.Array) {
			own.CodebookRestriction = m.CodebookSubsetRestriction2R13.Uint()
		}
		e.Resources[0].Sets[set], e.Beams[set].BarredRanks = own, ^uint8(m.CodebookSubsetRestriction1R13[:ranksInRestriction].Uint())
		for beam := range beams {
			if !bit(m.CodebookSubsetRestriction1R13, beam) {
				e.Beams[set].Bar(beam)
			}
		}
	}
}

// restrictGroups applies codebookSubsetRestriction-4, or its release. fresh says that the same message has the list of Release 13.
func (a *applier) restrictGroups(e *lte.EMIMO, list []msg.PCAndCBSRR15, fresh bool) {
	array := e.Array
	for set := range e.Beams {
		if len(list) == 0 {
			if !fresh && e.Beams[set].Weakened != 0 {
				e.Beams[set] = lte.BeamRestriction{}
			}
			continue
		}
		entry := &list[min(set, len(list)-1)]
		bitmap := entry.CodebookSubsetRestriction4R15
		if array.Beams() > lte.MaxBeams || array.Ports() > lte.MaxAggregatedPorts || !a.hasBits(bitmap, array.Ports()+ranksInRestriction, "codebookSubsetRestriction4", "7.2") {
			return
		}
		r := lte.BeamRestriction{BarredRanks: ^uint8(bitmap[:ranksInRestriction].Uint())}
		for beam := range array.Beams() {
			group := array.GroupOf(beam)
			if weakened := either[uint32](bit(bitmap, 2*group), 0, 2) + either[uint32](bit(bitmap, 2*group+1), 0, 1); weakened > 0 {
				r.Weakened |= weakened << (2 * group)
				r.Bar(beam)
			}
		}
		own := &e.Resources[0].Sets[set]
		e.Beams[set], own.Given, own.PC, own.CodebookRestriction = r, true, entry.PCR15, ^uint64(0)
	}
}
