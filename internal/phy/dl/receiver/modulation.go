package receiver

import (
	"github.com/lteue/lteue/internal/lte"
)

// addGrant adds a grant for the C-RNTI from the UE-specific search space to what was found, with its MCS table (TS 36.213
// 8.6.1). One for two subframes that have different tables becomes two.
func (u *User) addGrant(m found) {
	const firstSubframe, secondSubframe = 0b10, 0b01 // the UL index
	r := u.receiver
	subframes, count := u.config.Timing.On(r.cell).Uplink.GrantedSubframes(r.now, *m.Index())
	m.QAM256 = count > 0 && m.Allows256QAM(&u.config, subframes[0])
	if count > 1 && m.Allows256QAM(&u.config, subframes[1]) != m.QAM256 {
		*m.Index() = firstSubframe
		r.found = append(r.found, m)
		*m.Index(), m.QAM256, m.CSIRequest, m.CSIField, m.SRSRequest = secondSubframe, !m.QAM256, false, 0, false
	}
	r.found = append(r.found, m)
}

// hasUplink256QAM reports whether an identity's grants can have another table in the UE-specific search space.
func (u *User) hasUplink256QAM(id lte.Identity) bool {
	return id.Kind == lte.KindC && u.config.Modulation.Uplink256.Any()
}
