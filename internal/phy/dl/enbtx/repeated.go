package enbtx

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/ltem/brpdsch"
)

// repeated is what only a cell with BL/CE UEs needs. Each part is nil until then.
type repeated struct {
	repeater *pbch.Repeater
	encoder  *transport.Encoder
	coded    []byte
}

// putPBCH adds the MIB, or its repetitions, to the subframe that has begun.
func (tx *Transmitter) putPBCH() {
	t := tx.tti
	mib := pbch.Pack(&tx.cell.Cell, t.SFN()).WithSIB1BR(tx.cell.BR.SIB1)
	if t.Subframe() == 0 {
		tx.pbch.Put(tx.ports, mib, t.SFN())
	}
	if !tx.cell.BR.RepeatsPBCH || len(pbch.Copies(&tx.cell.Cell, t.Subframe())) == 0 {
		return
	}
	if tx.repeater == nil {
		tx.repeater = pbch.NewRepeater(tx.cell.Cell)
	}
	tx.repeater.Put(tx.ports, mib, t)
}

// Reserve keeps Fill and other PDSCHs off some PRBs of this subframe, such as those of an MPDCCH.
func (tx *Transmitter) Reserve(prbs lte.PRBSet) {
	tx.used[0].Join(prbs)
	tx.used[1].Join(prbs)
}

// RepeatedPDSCH adds this subframe's repetition of a BL/CE UE's TB, if it has one. softBits is the UE's N_soft, or 0.
func (tx *Transmitter) RepeatedPDSCH(a *lte.Assignment, config pdsch.Config, tb []byte, softBits int) error {
	if !brpdsch.Sent(tx.cell, a, tx.tti) {
		return nil
	}
	if tx.encoder == nil {
		tx.encoder = transport.NewEncoder()
	}
	one, first := brpdsch.In(tx.cell, a, tx.tti)
	bits := pdsch.Bits(tx.cell, tx.tti, first, &one)[0]
	if bits == 0 {
		return nil
	}
	tx.coded = slices.Grow(tx.coded[:0], bits)[:bits]
	if err := tx.encoder.Encode(tx.coded, tb, brpdsch.Coding(tx.cell, &one, bits, softBits)); err != nil {
		return err
	}
	return tx.PDSCHFrom(first, &one, config, [lte.MaxCodewords][]byte{tx.coded})
}

// reserveRepetitions keeps Fill off the PBCH's repetitions.
func (tx *Transmitter) reserveRepetitions() {
	if !tx.cell.BR.RepeatsPBCH || len(pbch.Copies(&tx.cell.Cell, tx.tti.Subframe())) == 0 {
		return
	}
	var centre lte.PRBSet
	for prb := (tx.cell.PRB - pbch.PRB) / 2; prb < (tx.cell.PRB+pbch.PRB+1)/2; prb++ {
		centre.Add(prb)
	}
	tx.Reserve(centre)
}
