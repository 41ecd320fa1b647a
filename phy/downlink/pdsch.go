package downlink

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
)

// PDSCH is a downlink assignment (TS 36.213 7.1). Changing its fields changes nothing that its methods do.
type PDSCH struct {
	// PRBs lists the allocation of each slot.
	PRBs [2][]int
	// Scheme is "single-port", "diversity", "cdd", "closed-loop" or "ue-specific".
	Scheme string
	// Layers counts those of all codewords, and Process is the HARQ process.
	Layers, Process int
	// TBs lists the enabled TBs, in the order that the methods' results and arguments have too.
	TBs []TB

	subframe   *Subframe
	assignment lte.Assignment
	// enabled holds the index in the assignment of each of TBs.
	enabled []int
	// ue is nil for the SI-RNTI and an RA-RNTI.
	ue *UE
	// results is nil until Decode, and err is then its error.
	results []Result
	err     error
}

// TB is the format of a transport block.
type TB struct {
	Codeword, MCS, Qm int
	// Bits is the size, or 0 if the MCS refers to an earlier transmission.
	Bits int
	RV   int
	NDI  bool
}

// Result is what became of a TB.
type Result struct {
	// Data is the MAC PDU. It is nil if the CRC failed, and for a Duplicate.
	Data []byte
	// Duplicate is set for the retransmission of a TB that has been returned before.
	Duplicate bool
	// SINR is the effective one in dB. It and the counts are 0 if nothing was decoded, as when the TB's size is not known.
	SINR           float64
	CBs, FailedCBs int
	// HalfIterations counts the runs of a constituent decoder over all CBs.
	HalfIterations int
}

func (s *Subframe) newPDSCH(a *lte.Assignment, u *UE) *PDSCH {
	p := &PDSCH{Scheme: receiver.SchemeName(a.Scheme), Layers: a.Layers, Process: a.Process, subframe: s, assignment: *a, ue: u}
	for slot, set := range a.PRBs {
		for prb := range s.cell.config.PRB {
			if set.Has(prb) {
				p.PRBs[slot] = append(p.PRBs[slot], prb)
			}
		}
	}
	for i, tb := range a.TBs {
		if tb.Enabled {
			p.enabled = append(p.enabled, i)
			p.TBs = append(p.TBs, TB{Codeword: tb.Codeword, MCS: tb.MCS, Qm: tb.Modulation, Bits: tb.Bits, RV: tb.RV, NDI: tb.NDI})
		}
	}
	return p
}

func (p *PDSCH) check() error {
	if p == nil || p.subframe == nil {
		return errors.New("there is no PDSCH: take it from a DCI that has one")
	}
	return p.subframe.check()
}

func (p *PDSCH) user() *receiver.User {
	if p.ue == nil {
		return p.subframe.cell.common.Downlink
	}
	return p.ue.phy.Downlink
}

// SoftBits returns the G descrambled soft bits of each TB, from the linear detector. They are log-likelihood ratios, positive
// for 0, with 16 units to the nat, as package turbo takes them. Asking for them changes no result of Decode.
func (p *PDSCH) SoftBits() ([][]int16, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	codewords, err := p.user().SoftBits(&p.assignment)
	if err != nil {
		return nil, err
	}
	var soft [][]int16
	for _, tb := range p.enabled {
		soft = append(soft, slices.Clone(codewords[p.assignment.TBs[tb].Codeword]))
	}
	return soft, nil
}

// DecodeSoftBits decodes one of TBs from soft bits like those of SoftBits, such as another detector gives. It does no HARQ
// combining, and returns nil if the CRC fails.
func (p *PDSCH) DecodeSoftBits(tb int, soft []int16) ([]byte, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	if err := suggest.Within("TB", tb, 0, len(p.enabled)-1); err != nil {
		return nil, err
	}
	c, a, index := p.subframe.cell, p.assignment, p.enabled[tb]
	if g := pdsch.Bits(&c.config, p.subframe.grid.TTI, c.phy.ControlSymbols(), &a)[a.TBs[index].Codeword]; len(soft) != g {
		return nil, fmt.Errorf("the TB has %d soft bits, not %d", g, len(soft))
	}
	if a.TBs[index].Bits == 0 {
		return nil, errors.New("the TB has the size of an earlier transmission, which only Decode knows")
	}
	c.dropped = nil
	data := withEachRV(&a, func() []byte { return p.user().DecodeSoftBits(&a, index, soft) })
	return data, c.dropped
}

// withEachRV decodes, and again with the other RVs where DCI format 1C leaves that to the SI window (TS 36.321 5.3.1).
func withEachRV(a *lte.Assignment, decode func() []byte) []byte {
	data := decode()
	for rv := 1; data == nil && a.ImplicitRV && rv < len(lte.RedundancyVersions); rv++ {
		a.TBs[0].RV = rv
		data = decode()
	}
	return data
}

// Decode returns each TB. A UE's are combined with what their HARQ process holds, so decode all its PDSCHs. A failed CRC is
// no error. A second call gives the same results.
func (p *PDSCH) Decode() ([]Result, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	if p.results == nil {
		p.decode()
	}
	if p.err != nil {
		return nil, p.err
	}
	results := slices.Clone(p.results)
	for i := range results {
		results[i].Data = slices.Clone(results[i].Data)
	}
	return results, nil
}

func (p *PDSCH) decode() {
	c, a := p.subframe.cell, p.assignment
	c.dropped, c.phy.Log.PDSCHs = nil, c.phy.Log.PDSCHs[:0]
	var outcomes mac.Outcomes
	if p.ue == nil {
		outcomes[0].TB = withEachRV(&a, func() []byte { return c.phy.DecodeBroadcast(&a, nil) })
	} else {
		job := p.ue.harq.Job(&a)
		result := p.user().Decode(&job)
		_, outcomes = p.ue.harq.Finish(&job, &result)
	}
	p.err = c.dropped
	var logged receiver.LoggedPDSCH
	if log := c.phy.Log.PDSCHs; len(log) > 0 {
		logged = log[len(log)-1]
	}
	for _, tb := range p.enabled {
		d := &logged.Decodings[tb]
		r := Result{Data: slices.Clone(outcomes[tb].TB), Duplicate: outcomes[tb].Transmission == mac.Duplicate}
		if d.CodedBits > 0 {
			r.SINR, r.CBs, r.FailedCBs, r.HalfIterations = units.FiniteDB(units.Decibels(d.SINR)), d.CBs, d.FailedCBs, d.HalfIterations
		}
		p.results = append(p.results, r)
	}
}
