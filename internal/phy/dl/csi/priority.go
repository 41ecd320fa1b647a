package csi

import "github.com/lteue/lteue/internal/lte"

// ByPriority yields every cell that has a periodic report in an uplink subframe, by rising Pri_CSI (TS 36.213 7.2.2).
func (s Serving) ByPriority(t lte.TTI, yield func(index int)) {
	for {
		first, _ := s.Due(t, 0, nil)
		if first == 0 {
			return
		}
		for index := range s {
			if first.Has(index) {
				s[index] = nil
				yield(index)
			}
		}
	}
}
