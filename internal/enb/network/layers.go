package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// signalLongCovers returns nil unless dmrs-tableAlt changes.
func signalLongCovers(was, d *lte.Dedicated) *msg.PDSCHConfigDedicatedV1310 {
	if d.LongCovers == was.LongCovers {
		return nil
	}
	return &msg.PDSCHConfigDedicatedV1310{DmrsConfigPDSCHV1310: &msg.DMRSConfigV1310{DmrsTableAltR13: either[uper.Enum](d.LongCovers, "true", "")}}
}
