package uplink

import "github.com/lteue/lteue/internal/lte"

// maxVirtualCells bounds the memory that a cell spends on its UEs' virtual identities.
const maxVirtualCells = 1024

// For returns the uplink as a UE sees it in a subframe whose PUSCH may be nil: with the sequences of its virtual cell
// identities (TS 36.211 5.5.1.5), and its own N_PUCCH^(1) (TS 36.213 10.1). Random access keeps to the cell's PUSCH.
func (s *Setup) For(d *lte.Dedicated, p *lte.PUSCH) *Setup {
	v := d.VirtualCell
	if v == (lte.VirtualCell{}) || s.derived {
		return s
	}
	if p != nil && (isMsg3(p) || p.FromRAR && p.Transmission == 0) {
		v.HasPUSCH = false
	}
	if known := s.virtual[v]; known != nil {
		return known
	}
	if s.virtual == nil || len(s.virtual) == maxVirtualCells {
		s.virtual = map[lte.VirtualCell]*Setup{}
	}
	own := new(*s)
	own.Sequences, own.virtual, own.derived = s.Sequences.Virtual(&s.Cell, &s.Common, v), nil, true
	if v.HasPUCCH {
		own.Common.PUCCH.N1 = int(v.N1)
	}
	s.virtual[v] = own
	return own
}
