package nas

import (
	"cmp"
	"fmt"
	"slices"
)

// EMMCause says why mobility management refused something (9.9.3.9).
type EMMCause uint8

// ESMCause says why session management refused something (9.9.4.4).
type ESMCause uint8

// The EMM causes that procedures send or act on.
const (
	causeIMSIUnknown         EMMCause = 2
	CauseEPSNotAllowed       EMMCause = 7
	CauseNoServicesAllowed   EMMCause = 8
	CauseIdentityUnknown     EMMCause = 9
	CauseImplicitlyDetached  EMMCause = 10
	causeRoamingNotAllowed   EMMCause = 13
	causeEPSNotAllowedInPLMN EMMCause = 14
	CauseNoSuitableCells     EMMCause = 15
	CauseNetworkFailure      EMMCause = 17
	CauseESMFailure          EMMCause = 19
	CauseMACFailure          EMMCause = 20
	CauseSynchFailure        EMMCause = 21
	CauseCongestion          EMMCause = 22
	causeCapabilityMismatch  EMMCause = 23
	causeSecurityRejected    EMMCause = 24
	causeCSGNotAuthorized    EMMCause = 25
	causeNonEPSChallenge     EMMCause = 26
	CauseNoBearer            EMMCause = 40
	causeLocationNotAllowed  EMMCause = 78
)

// The ESM causes that procedures send or act on.
const (
	causeInsufficientResources ESMCause = 26
	CauseUnknownAPN            ESMCause = 27
	causeUnknownPDNType        ESMCause = 28
	CauseRegularDeactivation   ESMCause = 36
	causeReactivation          ESMCause = 39
	causeTFTSemantics          ESMCause = 41
	causeTFTSyntax             ESMCause = 42
	CauseInvalidBearer         ESMCause = 43
	causeFilterSyntax          ESMCause = 45
	causePTIMismatch           ESMCause = 47
	CauseLastPDN               ESMCause = 49
	CauseIPv4Only              ESMCause = 50
	CauseIPv6Only              ESMCause = 51
	CauseSingleAddress         ESMCause = 52
	causeNoPDN                 ESMCause = 54
	CauseSameAPN               ESMCause = 55
	causeDualOnly              ESMCause = 57
	CauseTooManyBearers        ESMCause = 65
	causeInvalidPTI            ESMCause = 81
	causeInvalidMessage                 = 96 // this and the next two serve EMM too
	causeUnknownType                    = 97
	causeWrongState                     = 98
)

type explanation struct{ name, advice string }

const (
	checkSubscriber = "the core does not know the IMSI: check --imsi, or add the IMSI to its subscriber table and enable it for LTE"
	checkPLMN       = "the core takes the subscriber for a stranger: check that --imsi starts with the cell's MCC and MNC, and that the core knows it"
	checkTAC        = "the core does not serve this tracking area: check the eNB's TAC, and that the core knows the IMSI"
	checkKeys       = "the keys differ: check that K, OP or OPc, and the algorithm are those in the core's subscriber table"
	checkIMEI       = "the core's equipment register refuses the IMEI: give one that it allows with --imei"
	checkCore       = "a part of the core is down: check in its log that the subscriber database and the gateways are running"
	checkAPN        = "the APN is not one that the subscriber may use: correct --apn, or leave it out for the default"
	checkIPv4       = "allow IPv4 for this APN and subscriber in the core, or give another --ip-version or APN"
	checkIPv6       = "allow IPv6 for this APN and subscriber in the core, or give another --ip-version or APN"
	checkPDNType    = "give an --ip-version that the core allows for this APN and subscriber, or choose another APN"
	checkPolicy     = "check the subscriber's QoS and packet filter rules in the core"
	attachAgain     = "the core has no state for this UE, as after a restart; attach again"
	releaseSession  = "remove the subscriber's old session from the core, then attach again"
	tryLater        = "try again later"
	otherNetwork    = "use a cell or a subscription that allows ordinary LTE service"
	captureIt       = "capture the exchange with --pcap, and compare it with the core's log"
)

var protocolCauses = map[uint8]explanation{
	95:  {"semantically incorrect message", captureIt},
	96:  {"invalid mandatory information", captureIt},
	97:  {"message type non-existent or not implemented", captureIt},
	98:  {"message type not compatible with the protocol state", captureIt},
	99:  {"information element non-existent or not implemented", captureIt},
	100: {"conditional IE error", captureIt},
	101: {"message not compatible with the protocol state", captureIt},
	111: {"protocol error, unspecified", captureIt},
}

var emmCauses = map[uint8]explanation{
	2:  {"IMSI unknown in HSS", checkSubscriber},
	3:  {"illegal UE", checkKeys},
	5:  {"IMEI not accepted", checkIMEI},
	6:  {"illegal ME", checkIMEI},
	7:  {"EPS services not allowed", checkSubscriber},
	8:  {"EPS services and non-EPS services not allowed", checkSubscriber},
	9:  {"UE identity cannot be derived by the network", attachAgain},
	10: {"implicitly detached", attachAgain},
	11: {"PLMN not allowed", checkPLMN},
	12: {"tracking area not allowed", checkTAC},
	13: {"roaming not allowed in this tracking area", checkPLMN},
	14: {"EPS services not allowed in this PLMN", checkPLMN},
	15: {"no suitable cells in tracking area", checkTAC},
	16: {"MSC temporarily not reachable", tryLater},
	17: {"network failure", checkCore},
	18: {"CS domain not available", "allow EPS-only attach in the core"},
	19: {"ESM failure", checkAPN},
	20: {"MAC failure", checkKeys},
	21: {"synch failure", "set the subscriber's SQN in the core above the UE's"},
	22: {"congestion", tryLater},
	23: {"UE security capabilities mismatch", "the core did not repeat the UE's algorithms; " + captureIt},
	24: {"security mode rejected, unspecified", "the core derives its keys for another PLMN than the cell's: give both the same MCC and MNC"},
	25: {"not authorized for this CSG", "open the cell, or add the subscriber to its closed group"},
	26: {"non-EPS authentication unacceptable", "set the top bit of the subscriber's AMF in the core, as in 8000"},
	31: {"redirection to 5GCN required", otherNetwork},
	35: {"requested service option not authorized in this PLMN", checkPLMN},
	36: {"IAB-node operation not authorized", otherNetwork},
	39: {"CS service temporarily not available", tryLater},
	40: {"no EPS bearer context activated", attachAgain},
	42: {"severe network failure", checkCore},
	78: {"PLMN not allowed to operate at the present UE location", otherNetwork},
	80: {"disaster roaming not allowed", otherNetwork},
	83: {"satellite feeder link unavailable", tryLater},
}

var esmCauses = map[uint8]explanation{
	8:   {"operator determined barring", "lift the subscriber's barring in the core"},
	26:  {"insufficient resources", "check that the gateway has free addresses"},
	27:  {"missing or unknown APN", checkAPN},
	28:  {"unknown PDN type", checkPDNType},
	29:  {"user authentication or authorization failed", "choose an APN that needs no user name or password"},
	30:  {"request rejected by Serving GW or PDN GW", checkCore},
	31:  {"request rejected, unspecified", checkCore},
	32:  {"service option not supported", checkAPN},
	33:  {"requested service option not subscribed", checkAPN},
	34:  {"service option temporarily out of order", checkCore},
	35:  {"PTI already in use", releaseSession},
	36:  {"regular deactivation", "the core ended the session; attach again"},
	37:  {"EPS QoS not accepted", checkPolicy},
	38:  {"network failure", checkCore},
	39:  {"reactivation requested", "attach again"},
	41:  {"semantic error in the TFT operation", checkPolicy},
	42:  {"syntactical error in the TFT operation", checkPolicy},
	43:  {"invalid EPS bearer identity", captureIt},
	44:  {"semantic errors in packet filters", checkPolicy},
	45:  {"syntactical errors in packet filters", checkPolicy},
	47:  {"PTI mismatch", captureIt},
	49:  {"last PDN disconnection not allowed", "detach instead"},
	50:  {"PDN type IPv4 only allowed", checkIPv6},
	51:  {"PDN type IPv6 only allowed", checkIPv4},
	52:  {"single address bearers only allowed", checkPDNType},
	53:  {"ESM information not received", "check the uplink's quality, or set no APN"},
	54:  {"PDN connection does not exist", attachAgain},
	55:  {"multiple PDN connections for a given APN not allowed", releaseSession},
	56:  {"collision with network initiated request", tryLater},
	57:  {"PDN type IPv4v6 only allowed", checkPDNType},
	58:  {"PDN type non IP only allowed", checkIPv4},
	59:  {"unsupported QCI value", checkPolicy},
	60:  {"bearer handling not supported", checkPolicy},
	61:  {"PDN type Ethernet only allowed", checkIPv4},
	65:  {"maximum number of EPS bearers reached", releaseSession},
	66:  {"requested APN not supported in current RAT and PLMN combination", checkAPN},
	81:  {"invalid PTI value", captureIt},
	112: {"APN restriction value incompatible with active EPS bearer context", releaseSession},
	113: {"multiple accesses to a PDN connection not allowed", releaseSession},
}

func explain(table map[uint8]explanation, cause uint8) explanation {
	return cmp.Or(table[cause], protocolCauses[cause], explanation{"not in TS 24.301", captureIt})
}

// Error names the cause.
func (c EMMCause) Error() string {
	return fmt.Sprintf("EMM cause %d (%s)", uint8(c), explain(emmCauses, uint8(c)).name)
}

func (c EMMCause) advice() string { return explain(emmCauses, uint8(c)).advice }

// Error names the cause.
func (c ESMCause) Error() string {
	return fmt.Sprintf("ESM cause %d (%s)", uint8(c), explain(esmCauses, uint8(c)).name)
}

func (c ESMCause) advice() string { return explain(esmCauses, uint8(c)).advice }

// bars reports whether a reject forbids the USIM, the PLMN or the tracking area (5.5.1.2.5, 5.6.1.5),
// which leaves a UE with one cell nothing to try. Causes 25, 31, 78, 80 and 83 do so only for features that it lacks.
func (c EMMCause) bars() bool {
	return slices.Contains([]EMMCause{3, 6, 7, 8, 11, 12, 13, 15, 35, 36, 42}, c)
}

// protocolError reports whether a cause uses up the attach attempts (5.5.1.2.6 d). One that is not defined counts as 111 (9.9.3.9).
func (c EMMCause) protocolError() bool {
	_, defined := emmCauses[uint8(c)]
	return !defined && !slices.Contains([]EMMCause{causeWrongState, 100, 101}, c)
}

// asksForAttach reports whether a reject of a registered UE's request has it attach again (5.5.3.2.5, 5.6.1.5).
func (c EMMCause) asksForAttach() bool {
	return c == CauseIdentityUnknown || c == CauseImplicitlyDetached || c == CauseNoBearer
}
