package receiver

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

func (u *User) obeysAntennaMask() bool {
	return u.SecondAntenna && u.config.AntennaSelection.ClosedLoop
}

// searchSecondAntenna adds to what has been found the grants whose CRC has the mask of UE port 1 (TS 36.212 5.3.3.2).
func (u *User) searchSecondAntenna(owner, id lte.Identity) {
	if !u.obeysAntennaMask() {
		return
	}
	r, known := u.receiver, len(u.receiver.found)
	id.RNTI ^= lte.SecondAntennaMask
	if u.aggregation.Index == 0 {
		r.searchCommonAs(id.RNTI, dci.Message{Format: dci.Format1A, SPS: id.Kind == lte.KindSPS}, func(error) {})
	}
	u.searchOwn(owner, id, dci.Format1A)
	// Anything else with that CRC is another UE's.
	grants := slices.DeleteFunc(r.found[known:], func(m found) bool { return m.Format != dci.Format0 })
	for i := range grants {
		grants[i].antenna = 1
	}
	r.found = r.found[:known+len(grants)]
}
