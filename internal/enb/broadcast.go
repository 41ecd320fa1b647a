package enb

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
)

const (
	// repetition is how many coded bits a broadcast bit gets, where there is room.
	repetition = 4
	// shortestDwPTS is the length in symbols that carries no PDSCH (TS 36.213 7.1.7).
	shortestDwPTS = 3
	// highestRate is the code rate above which a UE may skip decoding (TS 36.213 7.1.7).
	highestRate = 0.93
	blockCRC    = 24
)

// siWindow is how far the SI message has been sent in a window.
type siWindow struct {
	start        lte.TTI
	sent, energy int
}

// carriesPDSCH reports whether the present subframe can.
func (e *ENB) carriesPDSCH() bool {
	return e.cell.DownlinkSymbols(e.now) > shortestDwPTS && !e.cell.IsMBSFN(e.now)
}

// siDue reports whether the window of the SI message is open, and the message has not had its share of it.
func (e *ENB) siDue() bool {
	const halfPeriod = 40
	t := e.now
	if e.Faults.MisplacedSI {
		t += halfPeriod
	}
	window, open := e.Network.SIWindow(t)
	if open && window.Start != e.si.start {
		e.si = siWindow{start: window.Start}
	}
	return open && !e.Faults.NoSI && e.si.energy < repetition*8*len(e.Network.SI)
}

func (e *ENB) broadcast() {
	si := lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}
	if e.now.IsSIB1() {
		e.sendCommon(si, e.Network.SIB1, lte.RedundancyVersions[e.now.SFN()/2%4])
	}
	for _, page := range e.pages {
		e.sendCommon(lte.Identity{RNTI: lte.PagingRNTI, Kind: lte.KindPaging}, page, 0)
	}
	e.pages = e.pages[:0] // the core pages again if this one found no room
	if e.siDue() {
		if coded := e.sendCommon(si, e.Network.SI, lte.RedundancyVersions[e.si.sent%4]); coded > 0 {
			e.si.sent, e.si.energy = e.si.sent+1, e.si.energy+coded
		}
	}
}

// sendCommon sends a block by format 1A in the common search space. It returns the coded bits, or 0 if there was no room.
func (e *ENB) sendCommon(id lte.Identity, block []byte, rv int) int {
	at, ok := e.place(control.Common, id.RNTI, dci.Format1A, commonLevel)
	if !ok || !e.carriesPDSCH() {
		return 0
	}
	const columns, lastIndex = 3, 26 // N_PRB^1A of TS 36.212 5.3.3.1.3, which TPC selects
	m := dci.Message{Format: dci.Format1A, TPC: 1}
	for m.Blocks[0].RV = rv; tbs.Size(m.Blocks[0].MCS, columns, 1) < 8*len(block); m.Blocks[0].MCS++ {
		if m.Blocks[0].MCS == lastIndex {
			e.check(fmt.Errorf("a broadcast of %d bytes is too long", len(block)))
			return 0
		}
	}
	var a lte.Assignment
	var err error
	coded, length := 0, 0
	for e.low+length < e.high && coded <= repetition*a.Blocks[0].Bits {
		length++
		m.Resources = dci.RIV(e.cell.PRB, e.low, length)
		if a, err = m.Assignment(e.cell, nil, id, e.now); !e.check(err) {
			return 0
		}
		coded = pdsch.Bits(e.cell, e.now, e.region.symbols, &a)[0]
	}
	// Only system information is combined with its repetitions.
	if coded == 0 || id.Kind != lte.KindSI && float64(a.Blocks[0].Bits+blockCRC) > highestRate*float64(coded) {
		return 0
	}
	padded := e.block[:a.Blocks[0].Bits/8]
	clear(padded[copy(padded, block):])
	e.low += length
	e.sendDCI(&m, id.RNTI, at)
	e.check(e.tx.PDSCH(&a, pdsch.Config{PB: e.setup.Common.PB}, [lte.MaxCodewords][]byte{e.encode(&a, 0, padded, coded, 0)}))
	return coded
}

// encode returns the coded bits of one of an assignment's blocks.
func (e *ENB) encode(a *lte.Assignment, block int, data []byte, coded, softBuffer int) []byte {
	b := &a.Blocks[block]
	bits := e.coded[b.Codeword][:coded]
	e.check(e.encoder.Encode(bits, data, transport.Params{
		Size: 8 * len(data), G: coded, Qm: b.Modulation, Layers: a.RateMatchingLayers(b.Codeword), RV: b.RV, NIR: softBuffer,
	}))
	return bits
}
