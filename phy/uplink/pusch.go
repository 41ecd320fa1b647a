package uplink

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// Grant is what DCI format 0 or a RAR says of a PUSCH (TS 36.213 8).
type Grant struct {
	// FirstPRB is counted before any hopping. PRBs is a product of 2, 3 and 5.
	FirstPRB, PRBs int
	// With two clusters, Gap PRBs are left out after the first Split (TS 36.213 8.1.2).
	Split, Gap int
	// HoppingBits is the field of TS 36.213 Table 8.4-2.
	Hopping     bool
	HoppingBits int
	// Qm is 2, 4, 6 or 8, and Bits the TB size. A DCI leaves both 0 where they are those of an earlier transmission.
	Qm, Bits int
	RV       int
	// CyclicShift is the DCI's field for the DMRS, 0 to 7.
	CyclicShift int
}

// RARGrant resolves the 20 bits of a RAR's grant (TS 36.213 6.2).
func (g *Generator) RARGrant(bits uint32) (Grant, error) {
	if bits >= 1<<20 {
		return Grant{}, fmt.Errorf("%#x is no RAR's grant, which has 20 bits", bits)
	}
	r, err := dci.ParseRARGrant(bits).Grant(&g.core.Cell, lte.Identity{Kind: lte.KindTemporary})
	if err != nil {
		return Grant{}, err
	}
	return Grant{FirstPRB: r.Start, PRBs: r.Length, Hopping: r.Hopping, HoppingBits: r.HoppingBits, Qm: r.Modulation, Bits: r.Bits}, nil
}

// PUSCH is one transmission on the uplink shared channel.
type PUSCH struct {
	SFN, Subframe int
	RNTI          uint16
	// Grant may leave Qm 0 for QPSK, and Bits 0 for the size of Data.
	Grant Grant
	// Data is the TB. Without one, CQI is sent alone, on at most 4 PRB.
	Data []byte
	// Transmission is CURRENT_TX_NB of TS 36.321, which steers hopping between subframes.
	Transmission int
	// Shortened leaves the last symbol to SRS.
	Shortened bool

	// ACK, RI and CQI are the UCI of TS 36.212 5.2.2.6, without TDD's bundling. CQI holds any PMI too.
	ACK, RI, CQI []byte
	// Offsets is nil for the default of TS 36.331 9.2.4.
	Offsets *BetaOffsets
	// InitialPRBs and InitialShortened describe the TB's first transmission, which sizes the UCI. With InitialPRBs 0
	// it is taken to be like this one.
	InitialPRBs      int
	InitialShortened bool
}

// BetaOffsets holds the indices of PUSCH-ConfigDedicated (TS 36.213 8.6.3).
type BetaOffsets struct{ ACK, RI, CQI int }

// PUSCH returns a subframe.
func (g *Generator) PUSCH(p PUSCH) ([]complex64, error) {
	dedicated := lte.DefaultDedicated(1)
	if o := p.Offsets; o != nil {
		dedicated.BetaAck, dedicated.BetaRI, dedicated.BetaCQI = o.ACK, o.RI, o.CQI
	}
	t, err := g.wholeSubframe(p.SFN, p.Subframe)
	if err := cmp.Or(p.check(g.core.Cell.PRB), pusch.CheckOffsets(&dedicated), err); err != nil {
		return nil, err
	}
	grant := lte.Grant{
		Identity: lte.Identity{RNTI: lte.RNTI(p.RNTI)}, Start: p.Grant.FirstPRB, Length: p.Grant.PRBs,
		Clusters: lte.Clusters{Split: p.Grant.Split, Gap: p.Grant.Gap}, Hopping: p.Grant.Hopping, HoppingBits: p.Grant.HoppingBits,
		Modulation: cmp.Or(p.Grant.Qm, 2), Bits: cmp.Or(p.Grant.Bits, 8*len(p.Data)), RV: p.Grant.RV, CyclicShift: p.Grant.CyclicShift,
	}
	if len(p.Data) == 0 {
		const csiAlone = 29 // TS 36.213 8.6.2
		grant.MCS, grant.CSIRequest = csiAlone, true
	}
	shape := pusch.Shape{Shortened: p.Shortened, InitialShortened: p.Shortened, AckBits: len(p.ACK), RIBits: len(p.RI), CQIBits: len(p.CQI)}
	if p.InitialPRBs > 0 {
		shape.InitialShortened = p.InitialShortened
	}
	message := &lte.PUSCH{Grant: grant, Data: p.Data, Transmission: p.Transmission, InitialLength: p.InitialPRBs}
	return g.core.PUSCH(t, message, &dedicated, shape, pusch.UCI{Ack: p.ACK, RI: p.RI, CQI: p.CQI})
}

func (p *PUSCH) check(cellPRBs int) error {
	const mostTransmissions, mostForCSIAlone = 28, 4
	g := &p.Grant
	if err := cmp.Or(
		suggest.Within("PRBs", g.PRBs, 1, cellPRBs), suggest.Within("FirstPRB", g.FirstPRB, 0, cellPRBs-1),
		suggest.Within("Gap", g.Gap, 0, cellPRBs), suggest.Within("Split", g.Split, min(g.Gap, 1), g.PRBs-1),
		suggest.Within("HoppingBits", g.HoppingBits, 0, 3), suggest.Within("RV", g.RV, 0, 3),
		suggest.Within("Transmission", p.Transmission, 0, mostTransmissions-1), suggest.Within("InitialPRBs", p.InitialPRBs, 0, cellPRBs),
		checkBits("ACK", p.ACK, 0, reedmuller.MaxBitsDual), checkBits("RI", p.RI, 0, lte.MaxRIBits), checkBits("CQI", p.CQI, 0, lte.MaxCSIBits),
	); err != nil {
		return err
	}
	switch {
	case !dci.IsDFTSize(g.PRBs):
		return fmt.Errorf("PUSCH cannot have %d PRBs: give a product of 2, 3 and 5 (TS 36.211 5.3.3)", g.PRBs)
	case g.Hopping && g.Gap > 0:
		return errors.New("a PUSCH with two clusters does not hop (TS 36.213 8.4)")
	case len(p.Data) == 0 && (len(p.CQI) == 0 || g.Bits != 0 || g.PRBs > mostForCSIAlone):
		return errors.New("PUSCH has no Data: give a TB, or CQI alone with a Grant of no Bits and at most 4 PRBs")
	}
	return nil
}
