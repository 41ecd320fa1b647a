package enb

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
)

const (
	// commonRepetition is how many coded bits a bit of a common channel gets, where there is room.
	commonRepetition = 4
	// highestRate is the code rate above which a UE may skip decoding (TS 36.213 7.1.7).
	highestRate = 0.93
	tbCRCBits   = 24
)

// pdschRegion is the PDSCH of the present subframe.
type pdschRegion struct {
	*cellContext
	tx      *enbtx.Transmitter
	control *controlRegion

	// The PRBs from low up to high are still free. Common channels take the lowest, UEs the highest.
	low, high int
	// start is pdsch-Start in a cell that another schedules.
	start int
	// csirsUE is one that is configured with the cell's CSI-RS, or nil.
	csirsUE *ueContext
	// br, if set, has the first choice of PRBs.
	br *brCell
}

func (r *pdschRegion) begin() {
	r.low, r.high = r.control.enhanced.prbs, r.cell.PRB
	if r.br != nil {
		r.br.send(r.now)
		r.low, r.high = r.br.leftOver()
	}
}

func (r *pdschRegion) free() int { return r.high - r.low }

// codedBits returns G of each codeword of an assignment.
func (r *pdschRegion) codedBits(a *lte.Assignment) [lte.MaxCodewords]int {
	return pdsch.Bits(r.cell, r.now, r.firstSymbol(a), a)
}

// firstSymbol returns where the PDSCH of an assignment starts.
func (r *pdschRegion) firstSymbol(a *lte.Assignment) int {
	if p := &a.Mapping.Points[0]; p.ZP > 0 || p.Start > 0 {
		return a.Mapping.FirstSymbol(max(r.control.symbols, r.start))
	}
	if a.Enhanced {
		return max(r.control.symbols, r.control.enhanced.config.StartSymbol)
	}
	if a.Kind == lte.KindC {
		return max(r.control.symbols, r.start)
	}
	return r.control.symbols
}

// sendCommon sends a TB by format 1A in the common search space. It returns the coded bits, or 0 if there was no
// room for it below some code rate.
func (r *pdschRegion) sendCommon(id lte.Identity, tb []byte, rv int, rate float64) int {
	at, ok := r.control.findCommon(id.RNTI, dci.Format1A)
	if !ok || !r.carriesPDSCH() {
		return 0
	}
	const columns, lastIndex = 3, 26 // N_PRB^1A of TS 36.212 5.3.3.1.3, which TPC selects
	m := dci.Message{Format: dci.Format1A, TPC: 1}
	for m.TBs[0].RV = rv; tbs.Size(m.TBs[0].MCS, columns, 1) < 8*len(tb); m.TBs[0].MCS++ {
		if m.TBs[0].MCS == lastIndex {
			r.check(fmt.Errorf("a broadcast of %d bytes is too long", len(tb)))
			return 0
		}
	}
	var a lte.Assignment
	var err error
	codedBits, length := 0, 0
	for length < r.free() && codedBits <= commonRepetition*a.TBs[0].Bits {
		length++
		m.Resources = dci.RIV(r.cell.PRB, r.low, length)
		a, err = m.Assignment(r.cell, nil, id, r.now)
		if !r.check(err) {
			return 0
		}
		codedBits = r.codedBits(&a)[0]
	}
	if codedBits == 0 || float64(a.TBs[0].Bits+tbCRCBits) > rate*float64(codedBits) {
		return 0
	}
	padded := r.scratch.pdu[:a.TBs[0].Bits/8]
	clear(padded[copy(padded, tb):])
	coded, err := r.scratch.encode(&a, 0, padded, codedBits, 0)
	r.check(err)
	r.low += length
	r.control.send(&m, id.RNTI, at)
	r.check(r.tx.PDSCH(&a, pdsch.Config{PB: r.setup.Common.PB}, [lte.MaxCodewords][]byte{coded}))
	return codedBits
}

// addCSIRS adds the cell's CSI reference signals, while any UE may know of them.
func (r *pdschRegion) addCSIRS(ues *ueTable) {
	knows := func(u *ueContext) bool {
		return !u.gone() && (u.config().PHY.CSIRS != lte.CSIRSConfig{} || u.config().PHY.CoMP != nil)
	}
	if r.csirsUE == nil || !knows(r.csirsUE) {
		candidates := ues.active // a UE is, when it is configured
		if r.csirsUE != nil {
			candidates = ues.all
		}
		i := slices.IndexFunc(candidates, knows)
		if i < 0 {
			r.csirsUE = nil
			return
		}
		r.csirsUE = candidates[i]
	}
	config := &r.csirsUE.config().PHY
	antennas := r.antennasOf(r.tx.Grids(), 0)
	r.csirsSchedule().Clear(antennas, r.now, config)
	switch config.TransmissionMode {
	case 9:
		r.putResources(antennas, config, r.requestsCSI(ues))
	case 10:
		r.addPointSignals(config)
	}
}

// csirsSchedule spares the paging occasions, but not in an SCell, which is barred and pages nobody (TS 36.211 6.10.5.2).
func (c *cellContext) csirsSchedule() csirs.Schedule {
	if c.rrc.Config().Barred {
		return csirs.Schedule{Cell: c.cell}
	}
	return csirs.Schedule{Cell: c.cell, PagingDensity: c.setup.Common.PagingDensity}
}
