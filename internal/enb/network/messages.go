package network

import (
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/bearers"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// The downlink messages, each in its Release 8 form.

type (
	common    = msg.DLCCCHMessageTypeC1
	dedicated = msg.DLDCCHMessageTypeC1
)

func setup(resources *msg.RadioResourceConfigDedicated) *common {
	m := new(msg.RRCConnectionSetup)
	m.CriticalExtensions.C1 = &msg.RRCConnectionSetupCriticalExtensionsC1{
		RrcConnectionSetupR8: &msg.RRCConnectionSetupR8IEs{RadioResourceConfigDedicated: *resources},
	}
	return &common{RrcConnectionSetup: m}
}

func reject(seconds int) *common {
	m := new(msg.RRCConnectionReject)
	m.CriticalExtensions.C1 = &msg.RRCConnectionRejectCriticalExtensionsC1{RrcConnectionRejectR8: &msg.RRCConnectionRejectR8IEs{WaitTime: seconds}}
	return &common{RrcConnectionReject: m}
}

func reestablishment(resources *msg.RadioResourceConfigDedicated) *common {
	m := new(msg.RRCConnectionReestablishment)
	m.CriticalExtensions.C1 = &msg.RRCConnectionReestablishmentCriticalExtensionsC1{
		RrcConnectionReestablishmentR8: &msg.RRCConnectionReestablishmentR8IEs{RadioResourceConfigDedicated: *resources},
	}
	return &common{RrcConnectionReestablishment: m}
}

func reestablishmentReject() *common {
	m := new(msg.RRCConnectionReestablishmentReject)
	m.CriticalExtensions.RrcConnectionReestablishmentRejectR8 = new(msg.RRCConnectionReestablishmentRejectR8IEs)
	return &common{RrcConnectionReestablishmentReject: m}
}

func informationTransfer(pdu []byte) *dedicated {
	m, r8 := new(msg.DLInformationTransfer), new(msg.DLInformationTransferR8IEs)
	r8.DedicatedInfoType.DedicatedInfoNAS = pdu
	m.CriticalExtensions.C1 = &msg.DLInformationTransferCriticalExtensionsC1{DlInformationTransferR8: r8}
	return &dedicated{DlInformationTransfer: m}
}

func securityModeCommand(transaction int, keys *bearers.Keys) *dedicated {
	m, r8 := &msg.SecurityModeCommand{RrcTransactionIdentifier: transaction}, new(msg.SecurityModeCommandR8IEs)
	r8.SecurityConfigSMC.SecurityAlgorithmConfig = msg.SecurityAlgorithmConfig{
		CipheringAlgorithm:     either(keys.Ciphering == 3, "eea3-v1130", named("eea", int(keys.Ciphering))),
		IntegrityProtAlgorithm: either(keys.Integrity == 3, "eia3-v1130", named("eia", int(keys.Integrity))),
	}
	m.CriticalExtensions.C1 = &msg.SecurityModeCommandCriticalExtensionsC1{SecurityModeCommandR8: r8}
	return &dedicated{SecurityModeCommand: m}
}

func capabilityEnquiry(transaction int) *dedicated {
	m := &msg.UECapabilityEnquiry{RrcTransactionIdentifier: transaction}
	m.CriticalExtensions.C1 = &msg.UECapabilityEnquiryCriticalExtensionsC1{
		UeCapabilityEnquiryR8: &msg.UECapabilityEnquiryR8IEs{UeCapabilityRequest: []uper.Enum{"eutra"}},
	}
	return &dedicated{UeCapabilityEnquiry: m}
}

func reconfiguration(transaction int, r8 *msg.RRCConnectionReconfigurationR8IEs) *dedicated {
	m := &msg.RRCConnectionReconfiguration{RrcTransactionIdentifier: transaction}
	m.CriticalExtensions.C1 = &msg.RRCConnectionReconfigurationCriticalExtensionsC1{RrcConnectionReconfigurationR8: r8}
	return &dedicated{RrcConnectionReconfiguration: m}
}

func release() *dedicated {
	m := new(msg.RRCConnectionRelease)
	m.CriticalExtensions.C1 = &msg.RRCConnectionReleaseCriticalExtensionsC1{RrcConnectionReleaseR8: &msg.RRCConnectionReleaseR8IEs{ReleaseCause: "other"}}
	return &dedicated{RrcConnectionRelease: m}
}
