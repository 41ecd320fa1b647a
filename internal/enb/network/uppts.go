package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// ssp10 returns the fields that announce special subframe configuration 10, of which at most one is there.
func ssp10(tdd lte.TDDConfig) (*msg.TDDConfigV1430, *msg.TDDConfigV1450) {
	return either(tdd.SSP10 && !tdd.CRSLess, &msg.TDDConfigV1430{SpecialSubframePatternsV1430: "ssp10"}, nil),
		either(tdd.SSP10 && tdd.CRSLess, &msg.TDDConfigV1450{SpecialSubframePatternsV1450: "ssp10-CRS-LessDwPTS"}, nil)
}

func addSSP10(sib *msg.SystemInformationBlockType1, tdd lte.TDDConfig) {
	if !tdd.SSP10 {
		return
	}
	v1430 := extend(&extend(&extend(&extend(&release13(sib).NonCriticalExtension).NonCriticalExtension).NonCriticalExtension).NonCriticalExtension)
	plain, crsLess := ssp10(tdd)
	v1430.TddConfigV1430 = plain
	if crsLess != nil {
		extend(&v1430.NonCriticalExtension).TddConfigV1450 = crsLess
	}
}

// limitUpPTS leaves a PUSCH in UpPTS if the UE has claimed it.
func (c Capabilities) limitUpPTS(u lte.UpPTS) lte.UpPTS {
	return either(u.Enabled() && c.Has("tdd-SpecialSubframe-r14") && (!u.NoDMRS || c.Has("dmrs-LessUpPTS-r14")), u, lte.UpPTS{})
}

func signalUpPTS(m *msg.PhysicalConfigDedicated, was, u lte.UpPTS) {
	if u == was {
		return
	}
	config := &msg.TDDPUSCHUpPTSR14{Release: u.Symbols == 0}
	if u.Enabled() {
		config.Setup = &msg.TDDPUSCHUpPTSR14Setup{SymPUSCHUpPTSR14: named("sym", int(u.Symbols)), DmrsLessUpPTSConfigR14: either[uper.Enum](u.NoDMRS, "true", "")}
	}
	extend(&m.PuschConfigDedicatedV1430).TddPUSCHUpPTSR14 = config
}
