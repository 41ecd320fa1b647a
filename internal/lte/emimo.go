package lte

// Limits of FD-MIMO (TS 36.211 Table 6.10.5-1; TS 36.331 CSI-RS-ConfigBeamformed).
const (
	MaxAggregatedPorts     = 32
	MaxAggregated          = 7
	MaxBeamformedResources = 8
	// MaxBeams is the most that N1·O1·N2·O2 can be.
	MaxBeams = 512
)

// EMIMO is eMIMO-Type of a CSI process, or of the cell in mode 9. A change replaces it, and never alters it in place.
type EMIMO struct {
	// Array is set for class A (nonPrecoded), and zero for class B (beamformed).
	Array Array
	// Aggregation extends the one resource of class A.
	Aggregation CSIRSAggregation
	// Density, if set, replaces that of the first resource.
	Density CSIRSDensity
	// Resources has Count elements, by CRI. The first extends the configuration's own CSIRS.
	Resources [MaxBeamformedResources]EMIMOResource
	Count     int
	// Beams holds codebookSubsetRestriction-1 of each CSI subframe set.
	Beams [2]BeamRestriction
	// PortSelection is alternativeCodebookEnabledBeamformed, and ChannelRestricted is channelMeasRestriction.
	PortSelection, ChannelRestricted bool
	// Listed is csi-RS-ConfigNZP-ApList, which if there is one stands in for the CSI-RS of the resources. If Activated
	// is not 0, the MAC activates so many resources. They are Aperiodic, or else multi-shot.
	Listed    [MaxBeamformedResources]CSIRSConfig
	Activated int
	Aperiodic bool
}

// Array is codebookConfig-N1 and -N2, their oversampling, and codebookConfig. O2 is 1 if N2 is.
type Array struct{ N1, N2, O1, O2, Config int }

// Ports returns P of TS 36.213 7.2.4.
func (a Array) Ports() int { return 2 * a.N1 * a.N2 }

// Beams counts the vectors v_l,m.
func (a Array) Beams() int { return a.N1 * a.O1 * a.N2 * a.O2 }

// GroupOf returns N2·n1 + n2 for the group G(n1, n2) of TS 36.213 7.2 that a beam is in.
func (a Array) GroupOf(beam int) int { return beam/(a.N2*a.O2)/a.O1*a.N2 + beam%(a.N2*a.O2)/a.O2 }

// EMIMOResource is a CSI-RS resource that a CRI can name.
type EMIMOResource struct {
	// NZP is csi-RS-ConfigNZPId, and FourPortsR12 is as in CSIConfig. The first resource has neither.
	NZP          int
	FourPortsR12 bool
	Sets         [2]EMIMOSet
}

// EMIMOSet is P-C-AndCBSR-r13 and csi-IM-ConfigId for one CSI subframe set.
type EMIMOSet struct {
	// IM is 0 if that of the process holds. Without Given, so do its p-C and restrictions.
	IM    int
	Given bool
	PC    int
	// The restrictions are as in Dedicated. CodebookRestriction also holds codebookSubsetRestriction-2 and -3.
	CodebookRestriction, SecondRestriction uint64
}

// FirstIndexBits is how many of the lowest bits of a codebookSubsetRestriction of more than 64 are in CodebookRestriction.
const FirstIndexBits = 53

// BeamRestriction is codebookSubsetRestriction-1 or -4, turned so that the zero value permits all.
type BeamRestriction struct {
	// Barred has bit N2·O2·l + m set if v_l,m may not be reported, and BarredRanks bit i for rank i+1.
	Barred      [MaxBeams / 64]uint64
	BarredRanks uint8
	// Weakened has, in bits 2(N2·n1 + n2) and the next, by how much a second beam's highest RPI is below 3.
	// Only -4 has it, and there a group that is not weakened is not barred.
	Weakened uint32
}

// Bar keeps a beam from being reported.
func (r *BeamRestriction) Bar(beam int) { r.Barred[beam>>6] |= 1 << (beam & 63) }

// Bars reports whether a beam may not be reported.
func (r *BeamRestriction) Bars(beam int) bool { return r.Barred[beam>>6]>>(beam&63)&1 != 0 }

// OwnsRestriction reports whether there is an eMIMO-Type with restrictions in place of codebookSubsetRestriction.
func (e *EMIMO) OwnsRestriction() bool {
	return e != nil && (e.ClassA() || e.PortSelection || e.Count > 1 || e.Resources[0].Sets[0].Given)
}

// HasList reports whether there is a csi-RS-ConfigNZP-ApList.
func (e *EMIMO) HasList() bool { return e.Listed[0].Ports > 0 }

// ClassA reports whether there is an eMIMO-Type, and it is nonPrecoded.
func (e *EMIMO) ClassA() bool { return e != nil && e.Array.N1 > 0 }

// ClassB reports whether there is an eMIMO-Type, and it is beamformed.
func (e *EMIMO) ClassB() bool { return e != nil && e.Array.N1 == 0 }

// CSIRSDensity is frequencyDensity and transmissionComb: a CSI-RS is in the PRBs that are Comb modulo Spacing.
// A Spacing of 0 is that of 1.
type CSIRSDensity struct{ Spacing, Comb uint8 }

// CSIRSAggregation lists the CSI-RS configurations that follow the first of a resource (TS 36.211 6.10.5).
type CSIRSAggregation struct {
	Further uint8
	// Resources holds each one's resourceConfig, and Combs its transmissionComb.
	Resources, Combs [MaxAggregated - 1]uint8
	// CDM is the length of the orthogonal cover: 4 or 8, or else 2.
	CDM uint8
}

// CombMasks holds the elements that CSI-RS of reduced density take: in the even PRBs, in the odd ones, and in those
// that are 0, 1 and 2 modulo 3.
type CombMasks [5]ElementMask

// Of returns the mask for a Spacing of 2 or 3.
func (c *CombMasks) Of(d CSIRSDensity) *ElementMask { return &c[2*(d.Spacing-2)+d.Comb] }

// At returns the subcarriers that are taken in a symbol of a PRB.
func (c *CombMasks) At(prb, symbol int) uint16 { return c[prb%2][symbol] | c[2+prb%3][symbol] }

// Touches reports whether any are taken in a symbol.
func (c *CombMasks) Touches(symbol int) bool {
	return c.At(0, symbol)|c.At(1, symbol)|c.At(2, symbol) != 0
}

// CRITiming is CRI-ReportConfig for one CSI subframe set.
type CRITiming struct {
	Enabled     bool
	ConfigIndex int
}

// Extend returns the first resource's CSI-RS, given what it is without eMIMO-Type.
func (e *EMIMO) Extend(c CSIRSConfig) CSIRSConfig {
	c.Aggregation = e.Aggregation
	c.Ports *= 1 + int(e.Aggregation.Further)
	if e.Density.Spacing > 0 {
		c.Density = e.Density
	}
	return c
}

// ResourceSignals returns the CSI-RS of a resource of eMIMO-Type, or without one the configuration's own.
// Its PC is that of the first CSI subframe set.
func (d *Dedicated) ResourceSignals(resource int) CSIRSConfig {
	e, c := d.CSI.EMIMO, d.CSIRS
	switch {
	case e == nil:
		return c
	case e.HasList():
		c = e.Listed[resource]
	case resource > 0:
		c = d.Lists().Signals(e.Resources[resource].NZP)
	default:
		c = e.Extend(c)
	}
	c.PC = d.CSIRS.PC
	if set := &e.Resources[resource].Sets[0]; set.Given {
		c.PC = set.PC
	}
	return c
}

// CSIRSActivation is the MAC control element of TS 36.321 6.1.3.14: for each CSI process that has csi-RS-NZP-Activation,
// bit i is set if entry i of its list is activated.
type CSIRSActivation [MaxCSIProcesses]uint8

// CSIRSCommand is such a control element on a serving cell, and the downlink subframe from which it applies.
type CSIRSCommand struct {
	Cell   int
	From   TTI
	Octets CSIRSActivation
}
