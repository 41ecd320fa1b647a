package lte

import (
	"math/bits"
	"slices"
)

// PRBSet is a set of physical resource blocks.
type PRBSet [2]uint64

// Add puts a PRB into the set.
func (s *PRBSet) Add(prb int) { s[prb>>6] |= 1 << (prb & 63) }

// Remove takes a PRB out of the set.
func (s *PRBSet) Remove(prb int) { s[prb>>6] &^= 1 << (prb & 63) }

// Has reports whether a PRB is in the set.
func (s PRBSet) Has(prb int) bool { return s[prb>>6]>>(prb&63)&1 != 0 }

// Join adds the PRBs of another set.
func (s *PRBSet) Join(other PRBSet) { s[0], s[1] = s[0]|other[0], s[1]|other[1] }

// Without returns the set less the PRBs of another.
func (s PRBSet) Without(other PRBSet) PRBSet { return PRBSet{s[0] &^ other[0], s[1] &^ other[1]} }

// Meets reports whether two sets share a PRB.
func (s PRBSet) Meets(other PRBSet) bool { return s[0]&other[0]|s[1]&other[1] != 0 }

// Count returns the size of the set.
func (s PRBSet) Count() int { return bits.OnesCount64(s[0]) + bits.OnesCount64(s[1]) }

// RBGSize returns P of TS 36.213 Table 7.1.6.1-1.
func RBGSize(prb int) int {
	switch {
	case prb <= 10:
		return 1
	case prb <= 26:
		return 2
	case prb <= 63:
		return 3
	}
	return 4
}

// Scheme is a transmission scheme of TS 36.213 7.1.
type Scheme uint8

// The schemes. All but the last use cell-specific reference signals.
const (
	SinglePort Scheme = iota
	TransmitDiversity
	LargeDelayCDD
	ClosedLoop
	Beamformed
)

// Precoding says how a PDSCH's layers reach the antenna ports.
type Precoding struct {
	Scheme Scheme
	// Layers is 1 for SinglePort, and the number of ports for TransmitDiversity.
	Layers int
	// Codebook indexes TS 36.211 Table 6.3.4.2.3-1 or -2 for ClosedLoop.
	Codebook int
	// Reported replaces Codebook by the PMI last reported on PUSCH, subband by
	// subband. Codebook is then the column of a two-layer report that a single
	// layer takes with two ports (TS 36.212 Table 5.3.3.1.5-4).
	Reported bool
	// HalfPower is a δ_power-offset of -3 dB (TS 36.213 7.1.5).
	HalfPower bool
	// Port is the first port of Beamformed: 5, 7, 8, 11 or 13. ScramblingID is n_SCID, and Bundle counts
	// the resource blocks that share a precoder (TS 36.213 7.1.6.5).
	Port, ScramblingID, Bundle int
	// LongCover is an OCC of length 4 for up to four layers, which then take ports 7, 8, 11 and 13 from Port on.
	LongCover bool
	// ByCodeword gives more than two layers the ports of QCL type C (TS 36.211 Table 6.3.4.4-1).
	ByCodeword bool
}

// LongCoverPorts are those that share the resource elements of port 7.
var LongCoverPorts = [...]int{7, 8, 11, 13}

// PortOf returns the antenna port of a Beamformed layer (TS 36.211 6.3.4.4).
func (p *Precoding) PortOf(layer int) int {
	if p.ByCodeword {
		// The codewords take the two groups of ports. What an odd number of layers leaves is in the first.
		if i := layer - p.Layers/2; i >= 0 && layer < p.Layers {
			return [...]int{9, 10, 12, 14}[i]
		}
		return LongCoverPorts[min(layer, p.Layers/2, len(LongCoverPorts)-1)]
	}
	if p.LongCover {
		return LongCoverPorts[(slices.Index(LongCoverPorts[:], p.Port)+layer)%len(LongCoverPorts)]
	}
	return p.Port + layer
}

// ElementMask has, for each symbol, a bit for each subcarrier of a resource block.
type ElementMask [MaxSymbols]uint16

// TransportBlock describes one transport block of a PDSCH.
type TransportBlock struct {
	Enabled bool
	// Codeword is the codeword that carries the TB (TS 36.212 Tables 5.3.3.1.5-1 and -2).
	Codeword int
	MCS      int
	// Modulation is Q_m.
	Modulation int
	// Bits is the size, or 0 when the MCS refers to an earlier transmission.
	Bits int
	NDI  bool
	RV   int
	// MUST is MUSTIdx of TS 36.211 6.3.3: 1 to 3 if a far UE's symbols are superposed on the codeword.
	MUST int
}

// Assignment is a downlink assignment with every field of its DCI resolved.
type Assignment struct {
	Identity
	// At places the PDSCH.
	At Timing
	// PRBs is the allocation of each slot.
	PRBs [2]PRBSet
	// Muted holds the elements of each PRB that are left to CSI reference signals, and MutedCombs those of some PRBs.
	Muted      ElementMask
	MutedCombs CombMasks
	Mapping    Mapping
	Precoding
	Interference Interference
	TBs          [MaxCodewords]TransportBlock
	Process      int
	// CCE is the first control channel element of the PDCCH, which picks the PUCCH. For an MPDCCH it is n_PUCCH^(1)
	// less N_PUCCH^(m1).
	CCE int
	// TPC is δ_PUCCH in dB.
	TPC int
	// DAI is the raw downlink assignment index of TDD.
	DAI int
	// TotalDAI is V_T-DAI, from 1 to 4, or 0 if the DCI has none. DAI is then the counter, in FDD too.
	TotalDAI int
	// ARI is the raw TPC field, where that chooses a PUCCH resource.
	ARI int
	// Configured is set for a semi-persistent assignment that has no PDCCH, and Overriding for a dynamic one in its place.
	Configured, Overriding bool
	SRSRequest             bool
	// ImplicitRV is set for system information on format 1C, whose redundancy
	// version follows from the subframe (TS 36.321 5.3.1).
	ImplicitRV bool
	// BR is set for a BL/CE UE. PRBs and the RV are then those of At.Start.
	BR Repetition
	// Blind is set for a blind repetition, and for the transmission that it repeats.
	Blind BlindBundle
	// Enhanced is set if an EPDCCH brought the assignment. AckResource is then n_PUCCH^(1) of its HARQ-ACK.
	Enhanced    bool
	AckResource int
}

// Codewords counts the enabled transport blocks.
func (a *Assignment) Codewords() int {
	if a.TBs[0].Enabled && a.TBs[1].Enabled {
		return 2
	}
	return 1
}

// CodewordLayers returns the spatial layers that a codeword is mapped to (TS 36.211 Table 6.3.3.2-1).
func (a *Assignment) CodewordLayers(codeword int) int {
	if a.Scheme == TransmitDiversity {
		return 1
	}
	return (a.Layers + codeword) / a.Codewords()
}

// RateMatchingLayers returns N_L of TS 36.212 5.1.4.1.2.
func (a *Assignment) RateMatchingLayers(codeword int) int {
	if a.Scheme == TransmitDiversity {
		return 2
	}
	return a.CodewordLayers(codeword)
}

// DecodeJob is what the MAC asks of the PHY for an assignment, by TB.
type DecodeJob struct {
	*Assignment
	// Decode is clear for a TB that needs no decoding. NewData empties its soft buffer first.
	Decode, NewData [MaxCodewords]bool
}

// DecodeResult answers a DecodeJob, by TB.
type DecodeResult struct {
	// TBs holds those that passed their CRC. They last until the cell's next subframe.
	TBs [MaxCodewords][]byte
	// CodedBits is G of TS 36.212 5.1.4.1.2, or 0 if the TB was not demodulated.
	CodedBits [MaxCodewords]int
}

// PHICHRequest asks the PHY for the HARQ-ACK of a PUSCH, which the PHY then sets.
type PHICHRequest struct {
	PUSCH *PUSCH
	// At places the PUSCH.
	At  Timing
	ACK bool
}

// Order is a PDCCH order for random access (TS 36.212 5.3.3.1.3).
type Order struct {
	// Preamble 0 leaves the choice to the UE.
	Preamble, Mask int
	// Cell is the ServCellIndex of the cell whose PRACH is meant.
	Cell int
	// Level is the starting CE level of a BL/CE UE.
	Level int
}

// PHICHResource is the index pair of TS 36.213 9.1.2.
type PHICHResource struct {
	Group, Sequence int
}

// Quality is what TS 36.214 measures on a carrier. Powers are in dB of the input's full scale.
type Quality struct {
	RSRP, RSRQ, SNR float64
}
