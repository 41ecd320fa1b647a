package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// What depends on the transmission mode (TS 36.213 7.1).

// format returns the DCI format of a user's new blocks. Only 1A means the same in every configuration.
func (u *user) format() dci.Format {
	if !u.settled() {
		return dci.Format1A
	}
	return dci.ForMode(u.config().PHY.TransmissionMode)
}

// codewords returns how many blocks an assignment of a format is to carry.
func (u *user) codewords(format dci.Format) int {
	if format.TwoBlocks() {
		return min(u.rank(), lte.MaxCodewords)
	}
	return 1
}

// beamformed reports whether a format's PDSCH has UE-specific reference signals in this subframe.
func (e *ENB) beamformed(u *user, format dci.Format) bool {
	mode := u.config().PHY.TransmissionMode
	return mode >= 7 && format != dci.Format1A || mode == 9 && e.cell.IsMBSFN(e.now)
}

// usable reports whether a user can have a PDSCH on some resource blocks in this subframe.
func (e *ENB) usable(u *user, format dci.Format, prbs lte.PRBSet) bool {
	if !e.beamformed(u, format) {
		return !e.cell.IsMBSFN(e.now)
	}
	a := lte.Assignment{PRBs: [2]lte.PRBSet{prbs, prbs}, Precoding: lte.Precoding{Port: 7, Layers: 1}}
	if mode := u.config().PHY.TransmissionMode; mode == 7 {
		a.Port = 5
	}
	const longestControl = 3 // a fourth symbol would take the first of port 5
	return dmrs.Blocks(e.cell, e.now, &a) == a.PRBs && dmrs.Elements(e.cell, e.now, &a.Precoding) != lte.ElementMask{} &&
		(a.Port == 7 || e.region.symbols <= longestControl) && (!e.cell.IsMBSFN(e.now) || u.settled() && u.config().PHY.TransmissionMode == 9)
}

func span(first, end int) (prbs lte.PRBSet) {
	for prb := first; prb < end; prb++ {
		prbs.Add(prb)
	}
	return prbs
}

// layers returns those of a draft with so many blocks. A block that is repeated keeps its own.
func (u *user) layers(d *draft, codewords int) int {
	for i, block := range d.process.blocks {
		if block.waiting && !d.fresh[i] {
			if codewords == 1 {
				return (d.process.layers + block.codeword) / d.process.codewords
			}
			return d.process.layers
		}
	}
	if codewords == 1 {
		return 1
	}
	return u.rank()
}

// precode sets the layers and the precoder of a draft that carries so many blocks.
func (e *ENB) precode(u *user, d *draft, codewords int) {
	config, c := &u.config().PHY, &u.csi
	want := lte.Precoding{Scheme: lte.ClosedLoop, Layers: u.layers(d, codewords)}
	switch {
	case e.beamformed(u, d.Format):
		want.Scheme = lte.Beamformed
	case d.Format == dci.Format2A && want.Layers > 1:
		want.Scheme = lte.LargeDelayCDD
	case d.Format == dci.Format2A || d.Format == dci.Format1 || d.Format == dci.Format1A:
		d.PrecodingInfo = 0
		return
	default:
		_, rank := c.link.Precoders(e.now)
		if want.Reported = c.inStep && rank == want.Layers && config.CSI.Aperiodic%10 == 2 && d.Format != dci.Format1D; !want.Reported {
			want.Codebook = u.precoder(e.cell.Ports, want.Layers, c.latest.PMI)
		}
	}
	if !d.Precode(e.cell, config, e.now, want) {
		e.check(dci.ErrPrecoding)
	}
}

// precoder returns the index for so many layers that is most like a reported one.
func (u *user) precoder(ports, layers, pmi int) int {
	first, _ := codebook.Size(ports, layers)
	switch rank := u.rank(); {
	case u.csi.mode != u.config().PHY.TransmissionMode || ports != u.csi.ports:
		return first
	case layers == rank || ports == 4:
		return pmi
	case ports == 2 && layers == 1:
		return 2 * (pmi - 1)
	case ports == lte.MaxCSIPorts && max(layers, rank) <= 2:
		return pmi &^ (codebook.Seconds - 1)
	}
	return first
}

// sharedConfig returns what a user's PDSCH depends on beyond its assignment.
func (e *ENB) sharedConfig(u *user, a *lte.Assignment) pdsch.Config {
	config, c := pdsch.Config{PA: u.config().PHY.PA, PB: e.setup.Common.PB}, &u.csi
	if a.Reported {
		config.PMI, config.Rank = c.link.Precoders(e.now)
	}
	if a.Scheme != lte.Beamformed {
		return config
	}
	// Without a reported precoder, the beam is the first of the codebook.
	for prb := range e.cell.PRB {
		if ports := c.link.Ports(); ports >= max(a.Layers, 2) {
			w := codebook.Reported(ports, a.Layers, u.precoder(ports, a.Layers, c.latest.At(prb-prb%a.Bundle).PMI))
			e.beams[prb] = csirs.Onto(w, e.cell.Ports)
		} else {
			e.beams[prb] = codebook.Matrix{{1}}
		}
	}
	config.Beams = &e.beams
	return config
}

// assignment returns a draft's assignment as its user will read it.
func (e *ENB) assignment(u *user, d *draft) (lte.Assignment, error) {
	config := &u.config().PHY
	a, err := d.Assignment(e.cell, config, u.idFor(&d.Message), e.now)
	a.Muted = e.schedule().Muted(config, e.now)
	return a, err
}

func (e *ENB) schedule() csirs.Schedule {
	return csirs.Schedule{Cell: e.cell, PagingDensity: e.setup.Common.PagingDensity}
}

// sendCSIRS adds the cell's CSI reference signals, once any user may know of them.
func (e *ENB) sendCSIRS() {
	for _, u := range e.users {
		if config := &u.config().PHY; config.CSIRS != (lte.CSIRSConfig{}) {
			e.schedule().Put(e.tx.Grids(), e.now, config)
			return
		}
	}
}

// codedBits returns G of each codeword of an assignment.
func (e *ENB) codedBits(a *lte.Assignment) [lte.MaxCodewords]int {
	return pdsch.Bits(e.cell, e.now, e.region.symbols, a)
}
