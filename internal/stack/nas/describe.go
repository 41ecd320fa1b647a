package nas

import (
	"fmt"
	"net/netip"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
)

// Describe returns the name of a plain message, or of a Service request, and the elements that this package knows.
func Describe(pdu []byte, uplink bool) (name string, tree uper.Node, err error) {
	const serviceRequestBytes = 4
	if h, _ := Peek(pdu); h == ServiceRequestHeader && len(pdu) == serviceRequestBytes {
		tree.Children = []uper.Node{{Name: "ksi", Value: int(pdu[1] >> 5)}, {Name: "sequenceNumber", Value: int(pdu[1] & 31)}}
		return "Service request", tree, nil
	}
	read := DecodeDownlink
	if uplink {
		read = DecodeUplink
	}
	m, err := read(pdu)
	if err != nil {
		return "", tree, err
	}
	if m.Type.IsESM() {
		tree.Children = []uper.Node{{Name: "epsBearerIdentity", Value: int(m.Bearer)}, {Name: "pti", Value: int(m.PTI)}}
	}
	for _, f := range layouts[m.Type].fields {
		if value, present := m.IEs[f.ie]; present && f.ie != skipped {
			tree.Children = append(tree.Children, describeIE(m.Type, f.ie, value, uplink))
		}
	}
	return m.Type.String(), tree, nil
}

var ieNames = map[IE]string{
	Kind: "typeAndKSI", MobileIdentity: "identity", Capabilities: "ueCapability", ESMContainer: "esmContainer", Cause: "cause",
	T3412: "t3412", T3346: "t3346", T3396: "t3396", TAIList: "taiList", RAND: "rand", AUTN: "autn", RES: "res", AUTS: "auts",
	HashMME: "hashMME", ReplayedMessage: "replayedMessage",
	Algorithms: "algorithms", IMEISVRequest: "imeisvRequest", FullName: "fullName", ShortName: "shortName", QoS: "qci",
	AccessPoint: "apn", PDNAddress: "pdnAddress", Options: "protocolConfigurationOptions", LinkedBearer: "linkedBearer", TFT: "tft",
	InformationTransfer: "esmInformationTransfer", T3402: "t3402", T3412Extended: "t3412Extended", LastTAI: "lastVisitedTAI",
	BearerStatus: "bearerContextStatus", OldGUTIType: "oldGUTIType", FeatureSupport: "featureSupport",
	T3324: "t3324", ExtendedDRX: "extendedDRX", AdditionalUpdate: "additionalUpdateType", NetworkFeatures: "networkFeatureSupport",
	ExtendedOptions: "extendedProtocolConfigurationOptions", ControlPlaneOnly: "controlPlaneOnly", UserData: "userData",
}

// describeIE gives an element in hexadecimal, unless it has a better form.
func describeIE(t Type, ie IE, value []byte, uplink bool) uper.Node {
	node := uper.Node{Name: ieNames[ie], Value: value}
	words := func(v any) { node.Value = uper.Enum(printable(fmt.Sprint(v))) }
	switch {
	case len(value) == 0:
	case ie == ESMContainer && value[0]&15 == protocolESM:
		if name, inner, err := Describe(value, uplink); err == nil {
			node.Value, node.Children = nil, append([]uper.Node{{Name: "type", Value: uper.Enum(name)}}, inner.Children...)
		}
	case ie == Cause && t.IsESM():
		words(ESMCause(value[0]))
	case ie == Cause:
		words(EMMCause(value[0]))
	case ie == MobileIdentity:
		words(describeIdentity(value))
	case ie == Algorithms:
		words(fmt.Sprintf("EEA%d, EIA%d", value[0]>>4&7, value[0]&7))
	case ie == AccessPoint:
		words(DecodeAPN(value))
	case ie == FullName || ie == ShortName:
		words(decodeName(value))
	case ie == PDNAddress && len(value) >= 5:
		words(describeAddress(value))
	case ie == QoS || ie == LinkedBearer:
		node.Value = int(value[0])
	}
	return node
}

func describeIdentity(value []byte) string {
	if g, ok := DecodeGUTI(value); ok {
		return fmt.Sprintf("GUTI %v, MME group %d, MME code %d, M-TMSI %#08x", g.PLMN, g.MMEGroup, g.MMECode, g.MTMSI)
	}
	kind, digits := DecodeDigits(value)
	if name := map[byte]string{IdentityIMSI: "IMSI", IdentityIMEI: "IMEI", IdentityIMEISV: "IMEISV"}[kind]; name != "" {
		return name + " " + digits
	}
	return fmt.Sprintf("%x", value)
}

// describeAddress follows 9.9.4.9.
func describeAddress(value []byte) string {
	const ipv4, ipv6, both, identifier = 1, 2, 3, 8
	switch kind := value[0] & 7; {
	case kind == ipv4:
		return netip.AddrFrom4([4]byte(value[1:])).String()
	case kind == ipv6 && len(value) > identifier:
		return fmt.Sprintf("interface identifier %x", value[1:][:identifier])
	case kind == both && len(value) > identifier+4:
		return fmt.Sprintf("%v, interface identifier %x", netip.AddrFrom4([4]byte(value[1+identifier:])), value[1:][:identifier])
	}
	return fmt.Sprintf("%x", value)
}

func (u *UE) show(uplink bool, plain []byte) {
	if u.cfg.Plain != nil {
		u.cfg.Plain(uplink, plain)
	}
}

func (u *UE) showUnciphered(uplink bool, pdu []byte) {
	switch h, body := Peek(pdu); {
	case h == ServiceRequestHeader:
		u.show(uplink, pdu)
	case !h.ciphered() && h != PartiallyCiphered:
		u.show(uplink, body)
	}
}
