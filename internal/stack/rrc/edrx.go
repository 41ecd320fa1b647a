package rrc

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// HyperFrames is the count after which the hyper-SFN wraps.
const HyperFrames = 1024

// HyperSFN is what SIB1 says of extended DRX.
type HyperSFN struct {
	// AllowsEDRX is eDRX-Allowed, in a SIB1 that has the hyper-SFN.
	AllowsEDRX bool
	// Offset leads from the SFN periods that a TTI counts to the hyper-SFN.
	Offset int
}

// At returns the hyper-SFN of a subframe.
func (h HyperSFN) At(t lte.TTI) int { return (int(t/lte.SFNPeriod) + h.Offset) % HyperFrames }

// hyperSFN reads a SIB1, which may be nil, that was sent in subframe t.
func hyperSFN(sib *msg.SystemInformationBlockType1, t lte.TTI) HyperSFN {
	if sib == nil {
		return HyperSFN{}
	}
	v1310 := release13(sib)
	if v1310.HyperSFNR13 == "" {
		return HyperSFN{}
	}
	return HyperSFN{v1310.EDRXAllowedR13 != "", (int(v1310.HyperSFNR13.Uint()) + HyperFrames - HyperSFN{}.At(t)) % HyperFrames}
}

// EDRX is the extended DRX that NAS has agreed on, in subframes, for the UE with an M-TMSI. The zero value is none.
type EDRX struct {
	Cycle, Window int
	MTMSI         uint32
	// NBIoT takes two more bits of the hashed identity.
	NBIoT bool
}

// hashedID is the frame check sequence of TS 36.304 7.3, which is Ethernet's with the bits in the other order.
func hashedID(mtmsi uint32) uint32 {
	var reversed [4]byte
	binary.LittleEndian.PutUint32(reversed[:], bits.Reverse32(mtmsi))
	return bits.Reverse32(crc32.Update(0, crc32.IEEETable, reversed[:]))
}

// InWindow reports whether a subframe lies in a paging time window (TS 36.304 7.3), which can outlast two hyperframes.
func (e EDRX) InWindow(h HyperSFN, t lte.TTI) bool {
	const quarter = lte.SFNPeriod / 4
	idBits := 10
	if e.NBIoT {
		idBits = 12
	}
	id, cycle := int(hashedID(e.MTMSI)>>(32-idBits)), e.Cycle/lte.SFNPeriod
	elapsed := t.InPeriod() - id/cycle%4*quarter
	for hyperframe := h.At(t) + HyperFrames; elapsed < e.Window; hyperframe-- {
		if elapsed >= 0 && hyperframe%HyperFrames%cycle == id%cycle {
			return true
		}
		elapsed += lte.SFNPeriod
	}
	return false
}

// PagingOccasionWith is PagingOccasion for a UE that may have extended DRX.
func (s *Serving) PagingOccasionWith(e EDRX, t lte.TTI, id int) bool {
	switch {
	case e.Cycle == 0 || !s.HyperSFN.AllowsEDRX:
		return s.PagingOccasion(t, id)
	case e.Cycle < lte.SFNPeriod: // it takes the place of the default cycle, and has no window
		longer := s.withCycle(e)
		return longer.PagingOccasion(t, id)
	}
	return s.PagingOccasion(t, id) && e.InWindow(s.HyperSFN, t)
}

// PagingNarrowbandWith is PagingNarrowband for such a UE, whose N may follow from its own cycle.
func (s *Serving) PagingNarrowbandWith(e EDRX, id int) int {
	if e.Cycle == 0 || e.Cycle >= lte.SFNPeriod || !s.HyperSFN.AllowsEDRX {
		return s.PagingNarrowband(id)
	}
	longer := s.withCycle(e)
	return longer.PagingNarrowband(id)
}

func (s *Serving) withCycle(e EDRX) Serving {
	longer := *s
	longer.Common.PagingCycle = e.Cycle / 10
	return longer
}
