package nas

import "fmt"

// Type is a message type (9.8).
type Type uint16

// EMM messages. Update is the tracking area update.
const (
	AttachRequest              Type = 0x41
	AttachAccept               Type = 0x42
	AttachComplete             Type = 0x43
	AttachReject               Type = 0x44
	DetachRequest              Type = 0x45
	DetachAccept               Type = 0x46
	UpdateRequest              Type = 0x48
	UpdateAccept               Type = 0x49
	UpdateComplete             Type = 0x4a
	UpdateReject               Type = 0x4b
	ControlPlaneServiceRequest Type = 0x4d
	ServiceReject              Type = 0x4e
	ServiceAccept              Type = 0x4f
	GUTIReallocationCommand    Type = 0x50
	GUTIReallocationComplete   Type = 0x51
	AuthenticationRequest      Type = 0x52
	AuthenticationResponse     Type = 0x53
	AuthenticationReject       Type = 0x54
	IdentityRequest            Type = 0x55
	IdentityResponse           Type = 0x56
	AuthenticationFailure      Type = 0x5c
	SecurityModeCommand        Type = 0x5d
	SecurityModeComplete       Type = 0x5e
	SecurityModeReject         Type = 0x5f
	EMMStatus                  Type = 0x60
	EMMInformation             Type = 0x61
	// NetworkDetachRequest has the code of DetachRequest and a layout of its own.
	NetworkDetachRequest Type = 0x145
)

// ESM messages.
const (
	ActivateDefaultBearerRequest   Type = 0xc1
	ActivateDefaultBearerAccept    Type = 0xc2
	ActivateDefaultBearerReject    Type = 0xc3
	ActivateDedicatedBearerRequest Type = 0xc5
	ActivateDedicatedBearerAccept  Type = 0xc6
	ActivateDedicatedBearerReject  Type = 0xc7
	ModifyBearerRequest            Type = 0xc9
	ModifyBearerAccept             Type = 0xca
	ModifyBearerReject             Type = 0xcb
	DeactivateBearerRequest        Type = 0xcd
	DeactivateBearerAccept         Type = 0xce
	PDNConnectivityRequest         Type = 0xd0
	PDNConnectivityReject          Type = 0xd1
	PDNDisconnectRequest           Type = 0xd2
	PDNDisconnectReject            Type = 0xd3
	ESMInformationRequest          Type = 0xd9
	ESMInformationResponse         Type = 0xda
	ESMStatus                      Type = 0xe8
	ESMDataTransport               Type = 0xeb
)

// IsESM tells session management from mobility management.
func (t Type) IsESM() bool { return byte(t) >= 0xc0 }

func (t Type) String() string {
	if l, ok := layouts[t]; ok {
		return l.name
	}
	return fmt.Sprintf("message %#02x", uint16(t))
}

// IE names an information element, whatever its identifier in a given message.
type IE uint8

// The elements that this package reads or writes.
const (
	skipped IE = iota
	// Kind is the octet of two halves that opens some messages: the type of
	// attach, update, detach, identity or PDN, the result, and the key set identifier.
	Kind
	MobileIdentity
	Capabilities
	ESMContainer
	Cause
	T3402
	T3412
	T3412Extended
	T3324
	ExtendedDRX
	T3346
	T3396
	TAIList
	LastTAI
	BearerStatus
	OldGUTIType
	FeatureSupport
	RAND
	AUTN
	RES
	AUTS
	Algorithms
	IMEISVRequest
	HashMME
	ReplayedMessage
	FullName
	ShortName
	QoS
	AccessPoint
	PDNAddress
	Options
	LinkedBearer
	TFT
	InformationTransfer
	AdditionalUpdate
	NetworkFeatures
	ExtendedOptions
	ControlPlaneOnly
	UserData
)

// field is the format of an element. Size is that of a fixed value, or else the least allowed.
type field struct {
	ie          IE
	iei         byte // zero if mandatory
	lengthBytes int
	size        int
}

func v(ie IE, size int) field               { return field{ie, 0, 0, size} }
func lv(ie IE, least int) field             { return field{ie, 0, 1, least} }
func lve(ie IE, least int) field            { return field{ie, 0, 2, least} }
func tv(iei byte, ie IE, size int) field    { return field{ie, iei, 0, size} }
func tlve(iei byte, ie IE, least int) field { return field{ie, iei, 2, least} }
func tlv(iei byte, ie IE, least int) field  { return field{ie, iei, 1, least} }

type layout struct {
	name   string
	fields []field
}

func message(name string, fields ...field) layout { return layout{name, fields} }

// layouts follows clause 8. Of the unused optional elements it lists only those
// of fixed length, which cannot be skipped unless they are known.
var layouts = map[Type]layout{
	AttachRequest: message("Attach request", v(Kind, 1), lv(MobileIdentity, 4), lv(Capabilities, 2), lve(ESMContainer, 3),
		tv(0x19, skipped, 3), tv(0x52, LastTAI, 5), tv(0x5c, skipped, 2), tv(0x13, skipped, 5),
		tv(0xf0, AdditionalUpdate, 1), tv(0xe0, OldGUTIType, 1), tv(0xc0, FeatureSupport, 1),
		tlv(0x6a, T3324, 1), tlv(0x5e, T3412Extended, 1), tlv(0x6e, ExtendedDRX, 1), tv(0x17, skipped, 1)),
	AttachAccept: message("Attach accept", v(Kind, 1), v(T3412, 1), lv(TAIList, 6), lve(ESMContainer, 3),
		tlv(0x50, MobileIdentity, 11), tv(0x13, skipped, 5), tv(0x53, Cause, 1), tv(0x17, T3402, 1), tv(0x59, skipped, 1),
		tlv(0x64, NetworkFeatures, 1), tlv(0x5e, T3412Extended, 1), tlv(0x6a, T3324, 1), tlv(0x6e, ExtendedDRX, 1)),
	UpdateRequest: message("Tracking area update request", v(Kind, 1), lv(MobileIdentity, 11), tv(0x19, skipped, 3), tv(0x55, skipped, 4),
		tlv(0x58, Capabilities, 2), tv(0x52, LastTAI, 5), tv(0x5c, skipped, 2), tlv(0x57, BearerStatus, 2), tv(0x13, skipped, 5),
		tv(0xf0, AdditionalUpdate, 1), tv(0xe0, OldGUTIType, 1), tv(0xc0, FeatureSupport, 1),
		tlv(0x6a, T3324, 1), tlv(0x5e, T3412Extended, 1), tlv(0x6e, ExtendedDRX, 1), tv(0x17, skipped, 1)),
	UpdateAccept: message("Tracking area update accept", v(Kind, 1), tv(0x5a, T3412, 1), tlv(0x50, MobileIdentity, 11), tlv(0x54, TAIList, 6),
		tlv(0x57, BearerStatus, 2), tv(0x13, skipped, 5), tv(0x53, Cause, 1), tv(0x17, T3402, 1), tv(0x59, skipped, 1),
		tlv(0x64, NetworkFeatures, 1), tlv(0x5e, T3412Extended, 1), tlv(0x6a, T3324, 1), tlv(0x6e, ExtendedDRX, 1)),
	UpdateComplete:             message("Tracking area update complete"),
	UpdateReject:               message("Tracking area update reject", v(Cause, 1), tlv(0x5f, T3346, 1)),
	AttachComplete:             message("Attach complete", lve(ESMContainer, 3)),
	AttachReject:               message("Attach reject", v(Cause, 1), field{ESMContainer, 0x78, 2, 3}, tlv(0x5f, T3346, 1)),
	DetachRequest:              message("Detach request", v(Kind, 1), lv(MobileIdentity, 4)),
	NetworkDetachRequest:       message("Detach request", v(Kind, 1), tv(0x53, Cause, 1)),
	DetachAccept:               message("Detach accept"),
	ServiceReject:              message("Service reject", v(Cause, 1), tv(0x5b, skipped, 1), tlv(0x5f, T3346, 1)),
	ControlPlaneServiceRequest: message("Control plane service request", v(Kind, 1), tlve(0x78, ESMContainer, 3)),
	ServiceAccept:              message("Service accept"),
	GUTIReallocationCommand:    message("GUTI reallocation command", lv(MobileIdentity, 11), tlv(0x54, TAIList, 6)),
	GUTIReallocationComplete:   message("GUTI reallocation complete"),
	AuthenticationRequest:      message("Authentication request", v(Kind, 1), v(RAND, 16), lv(AUTN, 16)),
	AuthenticationResponse:     message("Authentication response", lv(RES, 4)),
	AuthenticationReject:       message("Authentication reject"),
	AuthenticationFailure:      message("Authentication failure", v(Cause, 1), tlv(0x30, AUTS, 14)),
	IdentityRequest:            message("Identity request", v(Kind, 1)),
	IdentityResponse:           message("Identity response", lv(MobileIdentity, 1)),
	SecurityModeCommand: message("Security mode command", v(Algorithms, 1), v(Kind, 1), lv(Capabilities, 2),
		tv(0xc0, IMEISVRequest, 1), tv(0x55, skipped, 4), tv(0x56, skipped, 4), tlv(0x4f, HashMME, 8)),
	SecurityModeComplete: message("Security mode complete", tlv(0x23, MobileIdentity, 9), tlve(0x79, ReplayedMessage, 1)),
	SecurityModeReject:   message("Security mode reject", v(Cause, 1)),
	EMMStatus:            message("EMM status", v(Cause, 1)),
	EMMInformation: message("EMM information", tlv(0x43, FullName, 1), tlv(0x45, ShortName, 1),
		tv(0x46, skipped, 1), tv(0x47, skipped, 7)),

	ActivateDefaultBearerRequest: message("Activate default EPS bearer context request", lv(QoS, 1), lv(AccessPoint, 0),
		lv(PDNAddress, 5), tv(0x32, skipped, 1), tv(0x58, Cause, 1), tlv(0x27, Options, 1),
		tv(0x90, ControlPlaneOnly, 1), tlve(0x7b, ExtendedOptions, 1)),
	ActivateDefaultBearerAccept: message("Activate default EPS bearer context accept"),
	ActivateDefaultBearerReject: message("Activate default EPS bearer context reject", v(Cause, 1)),
	ActivateDedicatedBearerRequest: message("Activate dedicated EPS bearer context request", v(LinkedBearer, 1),
		lv(QoS, 1), lv(TFT, 1), tv(0x32, skipped, 1)),
	ActivateDedicatedBearerAccept: message("Activate dedicated EPS bearer context accept"),
	ActivateDedicatedBearerReject: message("Activate dedicated EPS bearer context reject", v(Cause, 1)),
	ModifyBearerRequest:           message("Modify EPS bearer context request", tlv(0x5b, QoS, 1), tlv(0x36, TFT, 1), tv(0x32, skipped, 1)),
	ModifyBearerAccept:            message("Modify EPS bearer context accept"),
	ModifyBearerReject:            message("Modify EPS bearer context reject", v(Cause, 1)),
	DeactivateBearerRequest:       message("Deactivate EPS bearer context request", v(Cause, 1), tlv(0x37, T3396, 1)),
	DeactivateBearerAccept:        message("Deactivate EPS bearer context accept"),
	PDNConnectivityRequest: message("PDN connectivity request", v(Kind, 1), tv(0xd0, InformationTransfer, 1),
		tlv(0x28, AccessPoint, 1), tlv(0x27, Options, 1), tlve(0x7b, ExtendedOptions, 1)),
	PDNConnectivityReject:  message("PDN connectivity reject", v(Cause, 1)),
	PDNDisconnectRequest:   message("PDN disconnect request", v(LinkedBearer, 1)),
	PDNDisconnectReject:    message("PDN disconnect reject", v(Cause, 1)),
	ESMInformationRequest:  message("ESM information request"),
	ESMInformationResponse: message("ESM information response", tlv(0x28, AccessPoint, 1)),
	ESMDataTransport:       message("ESM data transport", lve(UserData, 0)),
	ESMStatus:              message("ESM status", v(Cause, 1)),
}
