package stack

import (
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// The uplink messages, each in its Release 8 or 9 form.

type (
	common    = msg.ULCCCHMessageTypeC1
	dedicated = msg.ULDCCHMessageTypeC1
)

func connectionRequest(identity msg.InitialUEIdentity, cause uper.Enum) *common {
	m := new(msg.RRCConnectionRequest)
	m.CriticalExtensions.RrcConnectionRequestR8 = &msg.RRCConnectionRequestR8IEs{UeIdentity: identity, EstablishmentCause: cause, Spare: "0"}
	return &common{RrcConnectionRequest: m}
}

func reestablishmentRequest(identity msg.ReestabUEIdentity, cause uper.Enum) *common {
	m := new(msg.RRCConnectionReestablishmentRequest)
	m.CriticalExtensions.RrcConnectionReestablishmentRequestR8 = &msg.RRCConnectionReestablishmentRequestR8IEs{
		UeIdentity: identity, ReestablishmentCause: cause, Spare: "00",
	}
	return &common{RrcConnectionReestablishmentRequest: m}
}

func setupComplete(transaction int, r8 *msg.RRCConnectionSetupCompleteR8IEs) *dedicated {
	m := &msg.RRCConnectionSetupComplete{RrcTransactionIdentifier: transaction}
	m.CriticalExtensions.C1 = &msg.RRCConnectionSetupCompleteCriticalExtensionsC1{RrcConnectionSetupCompleteR8: r8}
	return &dedicated{RrcConnectionSetupComplete: m}
}

func reestablishmentComplete(transaction int) *dedicated {
	m := &msg.RRCConnectionReestablishmentComplete{RrcTransactionIdentifier: transaction}
	m.CriticalExtensions.RrcConnectionReestablishmentCompleteR8 = new(msg.RRCConnectionReestablishmentCompleteR8IEs)
	return &dedicated{RrcConnectionReestablishmentComplete: m}
}

func reconfigurationComplete(transaction int) *dedicated {
	m := &msg.RRCConnectionReconfigurationComplete{RrcTransactionIdentifier: transaction}
	m.CriticalExtensions.RrcConnectionReconfigurationCompleteR8 = new(msg.RRCConnectionReconfigurationCompleteR8IEs)
	return &dedicated{RrcConnectionReconfigurationComplete: m}
}

func securityModeComplete(transaction int) *dedicated {
	m := &msg.SecurityModeComplete{RrcTransactionIdentifier: transaction}
	m.CriticalExtensions.SecurityModeCompleteR8 = new(msg.SecurityModeCompleteR8IEs)
	return &dedicated{SecurityModeComplete: m}
}

func securityModeFailure(transaction int) *dedicated {
	m := &msg.SecurityModeFailure{RrcTransactionIdentifier: transaction}
	m.CriticalExtensions.SecurityModeFailureR8 = new(msg.SecurityModeFailureR8IEs)
	return &dedicated{SecurityModeFailure: m}
}

func capabilityInformation(transaction int, containers []msg.UECapabilityRATContainer) *dedicated {
	m := &msg.UECapabilityInformation{RrcTransactionIdentifier: transaction}
	m.CriticalExtensions.C1 = &msg.UECapabilityInformationCriticalExtensionsC1{
		UeCapabilityInformationR8: &msg.UECapabilityInformationR8IEs{UeCapabilityRATContainerList: containers},
	}
	return &dedicated{UeCapabilityInformation: m}
}

func informationTransfer(pdu []byte) *dedicated {
	m, r8 := new(msg.ULInformationTransfer), new(msg.ULInformationTransferR8IEs)
	r8.DedicatedInfoType.DedicatedInfoNAS = pdu
	m.CriticalExtensions.C1 = &msg.ULInformationTransferCriticalExtensionsC1{UlInformationTransferR8: r8}
	return &dedicated{UlInformationTransfer: m}
}

func measurementReport(results msg.MeasResults) *dedicated {
	m := new(msg.MeasurementReport)
	m.CriticalExtensions.C1 = &msg.MeasurementReportCriticalExtensionsC1{MeasurementReportR8: &msg.MeasurementReportR8IEs{MeasResults: results}}
	return &dedicated{MeasurementReport: m}
}

func counterCheckResponse(transaction int, counts []msg.DRBCountInfo) *dedicated {
	m := &msg.CounterCheckResponse{RrcTransactionIdentifier: transaction}
	m.CriticalExtensions.CounterCheckResponseR8 = &msg.CounterCheckResponseR8IEs{DrbCountInfoList: counts}
	return &dedicated{CounterCheckResponse: m}
}

// informationResponse is empty, since the UE claims none of the reports that can be asked for.
func informationResponse(transaction int) *dedicated {
	m := &msg.UEInformationResponseR9{RrcTransactionIdentifier: transaction}
	m.CriticalExtensions.C1 = &msg.UEInformationResponseR9CriticalExtensionsC1{UeInformationResponseR9: new(msg.UEInformationResponseR9IEs)}
	return &dedicated{UeInformationResponseR9: m}
}
