package pdu

// Describe returns the name of a control element that a Parser gave, and tells its fields (TS 36.321 6.1.3).
func (e Element) Describe(uplink bool, tell func(name string, value int)) string {
	value := 0
	for _, b := range e.Data[:min(len(e.Data), IdentityBytes)] {
		value = value<<8 | int(b)
	}
	if uplink {
		return e.describeUplink(value, tell)
	}
	switch e.LCID {
	case Activation:
		tell("scell_bitmap", value)
		return "activation"
	case Hibernation:
		tell("scell_bitmap", value)
		return "hibernation"
	case CSIRSActivation:
		names := [...]string{"process1_bitmap", "process2_bitmap", "process3_bitmap", "process4_bitmap"}
		for i, octet := range e.Data[:min(len(e.Data), len(names))] {
			tell(names[i], int(octet))
		}
		return "csi-rs-activation"
	case ContentionResolution:
		tell("identity", value)
		return "contention-resolution"
	case TimingAdvance:
		const unchanged = 31 // TS 36.213 4.2.3
		tell("tag", value>>6)
		tell("command", value&63)
		tell("change_ts", 16*(value&63-unchanged))
		return "timing-advance"
	case DRXCommand:
		return "drx-command"
	case longDRXCommand:
		return "long-drx-command"
	}
	return "unknown"
}

var bufferIndexNames = [Groups]string{"lcg0_index", "lcg1_index", "lcg2_index", "lcg3_index"}

func (e Element) describeUplink(value int, tell func(name string, value int)) string {
	switch e.LCID {
	case ExtendedHeadroom:
		// Whether a type 2 comes first depends on the configuration, so the levels are given in their order.
		names := [...]string{"ph1_db", "ph2_db", "ph3_db", "ph4_db", "ph5_db", "ph6_db"}
		const referenceFormat = 0x40
		tell("scell_bitmap", value>>(8*max(min(len(e.Data), IdentityBytes)-1, 0)))
		for at, i := 1, 0; at < len(e.Data) && i < len(names); at, i = at+1, i+1 {
			tell(names[i], int(ReadHeadroom(Element{Data: e.Data[at : at+1]})))
			if e.Data[at]&referenceFormat == 0 {
				at++ // P_CMAX,c
			}
		}
		return "extended-phr"
	case PowerHeadroom:
		tell("ph_db", int(ReadHeadroom(e)))
		return "phr"
	case SPSConfirmation:
		return "sps-confirmation"
	case CRNTI:
		tell("c_rnti", value)
		return "c-rnti"
	case TruncatedBSR:
		tell(bufferIndexNames[value>>6], value&63)
		return "truncated-bsr"
	case ShortBSR:
		tell(bufferIndexNames[value>>6], value&63)
		return "short-bsr"
	case LongBSR:
		for group, name := range bufferIndexNames {
			tell(name, value>>(18-6*group)&63)
		}
		return "long-bsr"
	}
	return "unknown"
}
