package enb

import (
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// What depends on the transmission mode (TS 36.213 7.1).

// dciFormat returns that of the UE's new TBs. Only 1A means the same in every configuration, and it also stands in
// where the SRS request field has left the mode's own format the size of the common 1A.
func (u *ueContext) dciFormat() dci.Format {
	config := &u.config().PHY
	m := dci.Message{Format: dci.ForMode(config.TransmissionMode)}
	u.addOptionalFields(&m)
	if !u.settled() || !m.HasCIF && u.passesForCommon(&m, candidate{}) {
		return dci.Format1A
	}
	return m.Format
}

// rank returns the layers that the UE has asked for.
func (u *ueContext) rank() int {
	if u.dl.csi.mode != u.config().PHY.TransmissionMode {
		return 1
	}
	return max(u.dl.csi.latest.Rank, 1)
}

// codewords returns how many TBs an assignment of a format is to carry.
func (u *ueContext) codewords(format dci.Format) int {
	if format.TwoTBs() {
		return min(u.rank(), lte.MaxCodewords)
	}
	return 1
}

// beamformed reports whether a format's PDSCH has UE-specific reference signals in this subframe.
func (u *ueContext) beamformed(format dci.Format) bool {
	mode := u.config().PHY.TransmissionMode
	return mode >= 7 && format != dci.Format1A || mode >= 9 && u.cell.IsMBSFN(u.now)
}

// layers returns those of a draft with so many TBs. A TB that is retransmitted keeps its own.
func (u *ueContext) layers(d *dlDraft, codewords int) int {
	p := d.process
	for i := range p.tbs {
		if tb := &p.tbs[i]; tb.waiting && !d.fresh[i] {
			if codewords == 1 {
				return (p.layers + tb.codeword) / p.codewords
			}
			return p.layers
		}
	}
	if codewords == 1 {
		return 1
	}
	return u.rank()
}

// precode sets the layers and the precoder of a draft that carries so many TBs.
func (u *ueContext) precode(d *dlDraft, codewords int) {
	config, c := &u.config().PHY, &u.dl.csi
	want := lte.Precoding{Scheme: lte.ClosedLoop, Layers: u.layers(d, codewords)}
	switch {
	case u.beamformed(d.Format):
		want.Scheme = lte.Beamformed
		if d.Format == dci.Format2D && want.Layers <= codewords { // each point has a virtual identity
			want.ScramblingID = c.point
		}
		u.coverLong(d, &want, codewords)
	case d.Format == dci.Format2A && want.Layers > 1:
		want.Scheme = lte.LargeDelayCDD
	case d.Format == dci.Format2A || d.Format == dci.Format1 || d.Format == dci.Format1A:
		d.PrecodingInfo = 0
		return
	default:
		_, rank := c.link.Precoders(u.now)
		want.Reported = c.inStep && rank == want.Layers && config.CSI.Aperiodic%10 == 2 && d.Format != dci.Format1D
		if !want.Reported {
			want.Codebook = u.precoder(u.cell.Ports, want.Layers, c.latest.PMI)
		}
	}
	if !d.Precode(u.cell, config, u.now, want) {
		u.check(dci.ErrPrecoding)
	}
}

// coverLong gives a PDSCH the ports of dmrs-tableAlt that it can have in turn, in every other subframe.
func (u *ueContext) coverLong(d *dlDraft, want *lte.Precoding, codewords int) {
	ports := lte.LongCoverPorts
	listed := want.Layers == 1 || codewords == 2 && (want.Layers == 2 || want.Layers <= len(ports) && u.upper.Capabilities().Has("dmrs-OverheadReduction-r15"))
	if !d.Modulation.LongCovers || d.Format == dci.Format1A || d.SPS || d.Modulation.InterferenceBits != 0 || !listed || u.now%2 == 0 || u.cell.Kind(u.now) == lte.Special {
		return
	}
	want.LongCover, want.Port = true, ports[int(u.now/2)%(len(ports)/want.Layers)*want.Layers]
	u.stats.LongCovers++
}

// precoder returns the index for so many layers that is most like a reported one.
func (u *ueContext) precoder(ports, layers, pmi int) int {
	first, _ := codebook.Size(ports, layers)
	switch rank := u.rank(); {
	case u.dl.csi.mode != u.config().PHY.TransmissionMode || ports != u.dl.csi.ports:
		return first
	case layers == rank || ports == 4:
		return pmi
	case ports == 2 && layers == 1:
		return 2 * (pmi - 1)
	}
	return first
}

// pdschConfig returns what the UE's PDSCH depends on beyond its assignment.
func (u *ueContext) pdschConfig(a *lte.Assignment) pdsch.Config {
	config, c := pdsch.Config{PA: u.config().PHY.PAOf(a), PB: u.setup.Common.PB}, &u.dl.csi
	if a.Reported {
		config.PMI, config.Rank = c.link.Precoders(u.now)
	}
	if a.Scheme != lte.Beamformed {
		return config
	}
	config.Beams = &u.scratch.beams
	last := -1
	for prb := range u.cell.PRB {
		if pmi := c.latest.At(prb - prb%a.Bundle).PMI; pmi != last {
			config.Beams[prb], last = u.beam(a.Layers, pmi), pmi
			u.aimFromPoints(&config.Beams[prb], a)
		} else {
			config.Beams[prb] = config.Beams[prb-1]
		}
	}
	return config
}

// beam returns the precoder of so many layers that is most like a reported one: its first columns, or else the first of the codebook.
func (u *ueContext) beam(layers, pmi int) codebook.Matrix {
	c := &u.dl.csi
	if e := emimoOf(&u.config().PHY); e != nil && c.latest.OnBoth() && c.latest.Rank >= layers && c.ports == c.link.Book().Ports {
		return u.beamOfBoth(e, layers, pmi)
	}
	book, rank := c.latest.Book, c.latest.Rank
	if c.mode != u.config().PHY.TransmissionMode || c.ports != c.link.Book().Ports || book.Ports == 0 || rank < layers || c.latest.OnBoth() {
		book, rank = c.link.Book(), layers
		book.Advanced = false
		if book.Ports < max(layers, 2) {
			return codebook.Matrix{{1}}
		}
		if book.Kind == codebook.ClassA || u.splitsAntennas(emimoOf(&u.config().PHY)) { // any one beam would miss the UE, or lack the rank
			return unsteered(layers)
		}
		pmi = bits.TrailingZeros16(book.SecondSet(layers))
	}
	var beam codebook.Matrix
	w := book.Precoder(&u.scratch.weights, rank, pmi)
	if e := emimoOf(&u.config().PHY); e != nil {
		beam = u.steer(e, c.latest.Entry, book.Ports).onto(w)
	} else {
		beam = csirs.Onto(w, u.antennas)
	}
	scale := complex(float32(math.Sqrt(float64(rank)/float64(layers))), 0)
	for antenna := range beam {
		clear(beam[antenna][layers:])
		for layer := range layers {
			beam[antenna][layer] *= scale
		}
	}
	return beam
}
