package enbtx

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// Interference is what an interfering cell sends on its PDSCH (TS 36.101 B.5).
type Interference struct {
	// Mode is the transmission mode: 3, 4 or 9, which need two ports or more. Any other gives what Fill does.
	Mode int
	// Load is the probability that a subframe has data, and Rank2 that a subband has two layers.
	Load, Rank2 float64
}

// Interfere follows Begin. It fills the control region, and gives each CQI subband random 16QAM with a random rank and precoder.
func (tx *Transmitter) Interfere(model Interference, config pdsch.Config, random *rand.Rand) error {
	if tx.symbols == 0 {
		return nil
	}
	loaded := random.Float64() < model.Load
	if loaded && model.Mode != 3 && model.Mode != 4 && model.Mode != 9 {
		return tx.Fill(config)
	}
	tx.control.Fill(random)
	var beams [lte.MaxPRB]codebook.Matrix
	size := subbandSize(tx.cell.PRB)
	for first := 0; loaded && first < tx.cell.PRB; first += size {
		a := model.draw(tx.cell.Ports, random)
		if model.Mode == 9 {
			config.Beams, beams[first] = &beams, *codebook.Precoder(len(tx.antennas), a.Layers, anyPrecoder(len(tx.antennas), a.Layers, random))
		}
		for prb := first; prb < min(first+size, tx.cell.PRB); prb++ {
			a.PRBs[0].Add(prb)
			beams[prb] = beams[first]
		}
		a.PRBs[1] = a.PRBs[0]
		if err := tx.randomPDSCH(&a, config, random); err != nil {
			return err
		}
	}
	return nil
}

// subbandSize is TS 36.213 Table 7.2.1-3.
func subbandSize(prb int) int {
	switch {
	case prb <= 7:
		return prb
	case prb <= 26:
		return 4
	case prb <= 63:
		return 6
	}
	return 8
}

func anyPrecoder(ports, layers int, random *rand.Rand) int {
	first, end := codebook.Size(ports, layers)
	return first + random.IntN(end-first)
}

// draw returns a subband's assignment, still without PRBs.
func (m Interference) draw(ports int, random *rand.Rand) (a lte.Assignment) {
	rank := 1
	if random.Float64() < m.Rank2 {
		rank = 2
	}
	for i := range rank {
		a.TBs[i] = lte.TransportBlock{Enabled: true, Modulation: 4, Codeword: i}
	}
	switch {
	case m.Mode == 9:
		a.Precoding = lte.Precoding{Scheme: lte.Beamformed, Layers: rank, Port: 7, Bundle: 1}
	case m.Mode == 4:
		a.Precoding = lte.Precoding{Scheme: lte.ClosedLoop, Layers: rank, Codebook: anyPrecoder(ports, rank, random)}
	case rank == 2:
		a.Precoding = lte.Precoding{Scheme: lte.LargeDelayCDD, Layers: rank}
	default:
		a.Precoding = lte.Precoding{Scheme: lte.TransmitDiversity, Layers: ports}
	}
	return a
}

// randomPDSCH gives both codewords the same bits, of which their scrambling makes different symbols.
func (tx *Transmitter) randomPDSCH(a *lte.Assignment, config pdsch.Config, random *rand.Rand) error {
	sizes := pdsch.Bits(tx.cell, tx.tti, tx.symbols, a)
	if sizes[0] == 0 {
		return nil
	}
	for i := 0; i < sizes[0]; i += 8 {
		binary.LittleEndian.PutUint64(tx.filler[i:], random.Uint64()&0x0101010101010101)
	}
	return tx.PDSCH(a, config, [lte.MaxCodewords][]byte{tx.filler[:sizes[0]], tx.filler[:sizes[1]]})
}
