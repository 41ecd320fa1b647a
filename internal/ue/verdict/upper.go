package verdict

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/rt/event"
)

const (
	noCore        = "the eNB has no core network: look at its S1 connection, and check that both have the same PLMN and TAC"
	compareLogs   = "the eNB or the core gave up: look for this UE in their logs, and compare with --pcap"
	unknownIMSI   = "the core does not know the IMSI, and says nothing, as srsEPC does: check --imsi against its subscriber table"
	weakEitherWay = "the signal is too weak one way: check the cables, --rx-gain and --tx-gain"
	otherCell     = "it is not the cell that was meant: list them with `lteue scan`, and choose with --earfcn and --pci"
)

// upperAdvice has the likely causes of each failure above the MAC.
var upperAdvice = map[event.Cause][]string{
	event.CauseBadSI:        {"the eNB's SIB configuration is wrong: correct the field that is named"},
	event.CauseBarred:       {"the eNB keeps UEs out: change that field of its SIB1", otherCell},
	event.CauseForeignPLMN:  {"the cell has another PLMN: if you may transmit to it, name it with --plmn, or else set the eNB's MCC and MNC", otherCell},
	event.CauseAccessBarred: {"the eNB bars access: clear ac-BarringInfo in its SIB2", "an attempt would pass in time: raise --timeout"},
	event.CauseRACHFailed:   {weakUplink, mistimedUplink},
	event.CauseRRCTimeout:   {"the eNB does not answer the request: look for it in the eNB's log", "the answer is lost: check the downlink's SNR"},
	event.CauseRRCRejected: {
		"the eNB refuses new connections, as when it has no core: look at its S1 connection",
		"the eNB is full: give it more users and PUCCH resources, or restart it",
	},
	event.CauseUnsupported: {"the eNB uses a feature that the UE did not claim: turn it off in the eNB's configuration"},
	event.CauseBadRRC:      {"the eNB's configuration is wrong: correct the field that is named", "its encoder is at fault: open --pcap in Wireshark"},
	event.CauseSecurityFailed: {
		"the eNB's keys or algorithms do not suit the UE: compare its security settings and PLMN with the core's",
	},
	event.CauseIntegrity:             {"the eNB has lost the UE's keys or count: look in its log"},
	event.CauseRadioLinkFailure:      {weakEitherWay, "a host loses samples: run `lteue doctor`, and look at the eNB's console"},
	event.CauseReestablishmentFailed: {"the eNB has forgotten the UE, or does not hear it: look in its log"},
	event.CauseMissingNeighbour:      {"the eNB does not have that cell as a neighbour: add its PCI and EARFCN to the neighbour list, and allow handover"},
	event.CauseLateHandover: {
		"the eNB asks for reports too late or not at all: lower the event's offset, hysteresis and time to trigger, and check that it measures that EARFCN",
	},
	event.CauseHandoverFailed: {
		"the target does not hear the UE: check its receiver, and that the command has its PRACH configuration",
		"the target is not on the air as the command says: check its PCI and EARFCN with `lteue scan`", "T304 is too short: raise it in the eNB",
	},
	event.CauseWrongKey:       {"the core has other keys for this IMSI: compare $LTEUE_K, and $LTEUE_OPC or $LTEUE_OP, with its subscriber table", "the IMSI is another subscriber's: check --imsi"},
	event.CauseAttachRejected: {"the core's log says more: look there for this IMSI"},
	event.CauseAttachFailed:   {compareLogs, noCore, "the link is poor: check the BLER both ways"},
	event.CauseDetached:       {"the core ended the session: look in its log, and run again"},
	event.CauseNAS:            {compareLogs},
}

// Upper explains a complaint of RRC or NAS.
func Upper(f stack.Failure, srsENB bool) *event.Failure {
	if errors.Is(f.Err, nas.ErrNoAnswer) {
		return silentCore(f.Err.Error(), srsENB)
	}
	advice := slices.Clone(upperAdvice[f.Cause])
	if own := nas.Advice(f.Err); own != "" {
		advice = slices.Insert(advice, 0, own)
	}
	return failure(f.Cause, fmt.Sprint(f.Err), advice...)
}

// silentCore explains an attach request that is never answered. srsENB sets up no connection without
// a core, and srsEPC does not answer an IMSI that it does not know.
func silentCore(evidence string, srsENB bool) *event.Failure {
	f := failure(event.CauseNoAnswer, evidence, noCore, unknownIMSI)
	if srsENB {
		slices.Reverse(f.Advice)
	}
	return f
}

// vague reports whether a complaint says only that something else went wrong.
func vague(f *event.Failure) bool {
	consequences := []event.Cause{event.CauseAttachFailed, event.CauseNAS, event.CauseReestablishmentFailed, event.CauseRadioLinkFailure, event.CauseRACHFailed}
	return slices.Contains(consequences, f.Cause)
}

// ofMobility reports whether a complaint, which may be nil, is of a change of cell. What the next cell then refuses follows from it.
func ofMobility(f *event.Failure) bool {
	return f != nil && slices.Contains([]event.Cause{event.CauseMissingNeighbour, event.CauseLateHandover, event.CauseHandoverFailed}, f.Cause)
}

// Complain explains a complaint and returns that. It becomes the Trouble, unless it merely follows from the one before.
func (a *Access) Complain(complaint stack.Failure, srsENB bool) *event.Failure {
	f := Upper(complaint, srsENB)
	if ofMobility(a.Trouble) && (f.Cause == event.CauseRRCTimeout || f.Cause == event.CauseRRCRejected) {
		return f
	}
	if explained := !vague(f) || nas.Advice(complaint.Err) != ""; explained || !a.explained {
		a.Trouble, a.explained = f, explained
	}
	return f
}

// Recovered forgets the Trouble, once the UE has got past it.
func (a *Access) Recovered() { a.Trouble, a.explained, a.Unheard = nil, false, 0 }

// BadSystemInformation explains a cell on which there is no right way to transmit.
func BadSystemInformation(err error) *event.Failure {
	return Upper(stack.Failure{Cause: event.CauseBadSI, Err: fmt.Errorf("the cell's system information cannot be used: %w", err)}, false)
}

// ForeignPLMN explains a cell that the UE may not transmit to.
func ForeignPLMN(plmns []rrc.PLMN) *event.Failure {
	return Upper(stack.Failure{Cause: event.CauseForeignPLMN, Err: fmt.Errorf("the cell belongs to %v, which the UE may not transmit to", plmns)}, false)
}
