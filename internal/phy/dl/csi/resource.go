package csi

import (
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// resource is what a report depends on that can differ by CRI and by CSI subframe set.
type resource struct {
	// entry is its place in lte.EMIMO.Resources.
	entry int
	// ports counts those that are measured, and pc is p-C in dB.
	ports, pc int
	book      codebook.Book
	// restrictions is as in lte.Dedicated, and beams is never nil.
	restrictions [2]uint64
	beams        *lte.BeamRestriction
	// hasPMI says that a precoder is chosen, hasRI that a rank is, and maxRank bounds that.
	hasPMI, hasRI   bool
	maxRank, riBits int
}

// selection is what the resources of class B have in common.
type selection struct {
	// cris counts those that a CRI can name, and is 1 if none is reported.
	cris int
	// activated has a bit for each entry of csi-RS-ConfigNZP-ApList that is in use.
	activated uint8
	// jointRIBits is the width of an RI that goes with a CRI. dual is the widest codebook that has a first PMI, or zero.
	jointRIBits int
	dual        codebook.Book
}

var everyBeam lte.BeamRestriction

// resourceAt returns the resource that an entry has in a CSI subframe set. Without eMIMO-Type there is only entry 0.
func (s *setup) resourceAt(entry, set int) resource {
	d, e := &s.config, s.config.CSI.EMIMO
	mode, fourPortsR12 := d.TransmissionMode, d.CSI.FourPortsR12 && d.TransmissionMode >= 8
	r := resource{entry: entry, ports: s.cell.Ports, restrictions: [...]uint64{d.CodebookRestriction, d.SecondRestriction}, beams: &everyBeam, maxRank: 1}
	switch {
	case s.onCSIRS:
		r.ports, r.pc = d.ResourceSignals(entry).Ports, d.CSIRS.PC
	case mode == 1:
		r.ports = 1
	}
	if e != nil {
		if own := &e.Resources[entry].Sets[set]; own.Given {
			r.pc, r.restrictions = own.PC, [...]uint64{own.CodebookRestriction, own.SecondRestriction}
		}
		if entry > 0 {
			fourPortsR12 = e.Resources[entry].FourPortsR12
		}
	}
	r.book = codebook.For(r.ports)
	switch {
	case e.ClassA():
		r.book, r.beams = codebook.ForArray(e.Array), &e.Beams[set]
	case e != nil && e.PortSelection:
		r.book = codebook.ForPortSelection(r.ports)
	case fourPortsR12 && r.ports == 4:
		r.book = codebook.ForFourPortsR12()
	}
	if d.CSI.AdvancedCodebook && s.onCSIRS && r.ports >= 4 && !e.ClassB() {
		r.book = r.book.WithCombinations()
	}
	r.hasPMI = r.ports > 1 && (mode >= 4 && mode <= 6 || (mode == 8 || s.onCSIRS) && d.CSI.ReportPMI || e.ClassB())
	r.hasRI = r.ports > 1 && mode == 3 || r.hasPMI && mode != 5 && mode != 6
	if r.hasRI {
		r.maxRank = min(max(s.layers, 1), r.ports, lte.MaxLayers)
		r.riBits = max(lte.CeilLog2(r.maxRank), 1)
	}
	if mode == 8 {
		r.maxRank = min(r.maxRank, 2)
	}
	return r
}

// use makes the resource of a CRI and a CSI subframe set the one that the setup's methods are about.
func (s *setup) use(cri, set int) {
	if s.config.CSI.EMIMO != nil {
		s.resource = s.resourceAt(s.entryOf(cri), s.set+set)
	}
}

// entryOf counts the activated entries (TS 36.213 7.2). While there are too few, reports have the layout of the first ones.
func (s *setup) entryOf(cri int) int {
	rest := s.activated
	for range cri {
		rest &= rest - 1
	}
	if rest == 0 {
		return cri
	}
	return bits.TrailingZeros8(rest)
}

// activate takes a bit for each entry of csi-RS-ConfigNZP-ApList, which counts only where TS 36.213 7.2.8 has activation.
func (s *setup) activate(entries uint8) {
	s.selection = selection{cris: 1}
	e := s.config.CSI.EMIMO
	if e == nil {
		return
	}
	s.cris, s.activated = e.Count, uint8(1<<e.Count-1)
	if e.Activated > 0 {
		s.cris = e.Activated
		if entries != 0 || !e.Aperiodic || e.Count > max(2, e.Activated) {
			s.activated &= entries
		}
	}
	for cri := range s.cris {
		s.use(cri, 0)
		s.jointRIBits = max(s.jointRIBits, s.riBits)
		if s.book.Dual() && !s.hidesPMI && s.ports > s.dual.Ports {
			s.dual = s.book
		}
	}
	s.use(0, 0)
}

// Activate applies an Activation/Deactivation of CSI-RS resources MAC control element (TS 36.321 6.1.3.14), whose octets
// are for the CSI processes that have csi-RS-NZP-Activation, in order. Earlier reports hold on where they still fit.
func (l *Link) Activate(octets lte.CSIRSActivation) {
	octet, id := -1, -1
	for link := range l.Processes() {
		if e := link.config.CSI.EMIMO; e == nil || e.Activated == 0 {
			continue
		}
		if link.process.id != id {
			octet, id = octet+1, link.process.id
		}
		before := [...]resource{link.lastResource(0), link.lastResource(1)}
		link.commanded = octets[octet]
		link.activate(link.commanded)
		for set, old := range before {
			if now := link.lastResource(set); now.book != old.book || now.maxRank != old.maxRank {
				link.forget()
			}
		}
	}
}

// lastResource returns the one that the periodic reports on a CSI subframe set are about.
func (l *Link) lastResource(set int) resource {
	return l.resourceAt(l.entryOf(l.last[set].cri), min(l.set+set, 1))
}
