package lte

// MaxPUSCHLayers bounds the layers of PUSCH, and its antenna ports (TS 36.211 5.3.3A.2).
const MaxPUSCHLayers = 4

// PUSCHDedicated is AntennaInfoUL, and what Releases 10 and 14 add to PUSCH-ConfigDedicated for several layers or UEs on one PRB.
type PUSCHDedicated struct {
	// Ports is 2 or 4 in uplink transmission mode 2, and 0 in mode 1.
	Ports int
	// MC is betaOffsetMC, or zero if two codewords take the offsets of one.
	MC BetaOffsets
	// NoGroupHopping is groupHoppingDisabled, OCC is dmrs-WithOCC-Activated, and IFDMA is ul-DMRS-IFDMA.
	NoGroupHopping, OCC, IFDMA bool
}

// BetaOffsets holds the indices of TS 36.213 Tables 8.6.3-1 to -3.
type BetaOffsets struct{ Ack, RI, CQI int }

// BetaOffsetsFor returns the offsets of UCI on a PUSCH of so many codewords (TS 36.213 8.6.3).
func (d *Dedicated) BetaOffsetsFor(codewords int) BetaOffsets {
	if codewords > 1 && d.PUSCH.MC != (BetaOffsets{}) {
		return d.PUSCH.MC
	}
	return BetaOffsets{d.BetaAck, d.BetaRI, d.BetaCQI}
}

// Spatial places one TB in the closed-loop spatial multiplexing of DCI format 4 (TS 36.213 8.0.2). It is zero on port 10.
type Spatial struct {
	// Ports and Layers are those of the whole PUSCH, and pick the table of TS 36.211 5.3.3A.2 in which TPMI is the index.
	Ports, Layers, TPMI uint8
	// Paired is set if the PUSCH has two codewords.
	Paired bool
	// TB is 1 for the second TB of the DCI, which has a HARQ process of its own.
	TB uint8
}

// Codewords counts those of the PUSCH.
func (s Spatial) Codewords() int {
	if s.Paired {
		return MaxCodewords
	}
	return 1
}

// Codeword returns the TB's. One that is alone has codeword 0 (TS 36.212 5.3.3.1.8).
func (s Spatial) Codeword() int { return min(int(s.TB), s.Codewords()-1) }

// Rank counts the layers of the PUSCH.
func (s Spatial) Rank() int { return max(int(s.Layers), 1) }

// TBLayers counts the layers of the TB (TS 36.211 Table 5.3.2A.2-1).
func (s Spatial) TBLayers() int { return (s.Rank() + s.Codeword()) / s.Codewords() }

// Alone returns the place of a TB that PHICH has had repeated without the other: its own layers, and precoder 0 (TS 36.213 8.0).
func (s Spatial) Alone() Spatial {
	if !s.Paired {
		return s
	}
	return Spatial{Ports: s.Ports, Layers: uint8(s.TBLayers()), TB: s.TB}
}

// Codewords yields the transmission of each codeword in turn.
func (p *PUSCH) Codewords(yield func(*PUSCH) bool) {
	if yield(p) && p.Second != nil {
		yield(p.Second)
	}
}
