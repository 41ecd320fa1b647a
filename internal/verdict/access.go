package verdict

import (
	"fmt"

	"github.com/lteue/lteue/internal/rrc"
	"github.com/lteue/lteue/rt/event"
)

// Access is what a UE has seen of its attempts to connect.
type Access struct {
	// Msg3 counts transmissions, and Lost the contentions that another UE won.
	Preambles, Responses, Msg3, Lost int
	// TimingAdvance is that of the latest response.
	TimingAdvance int
	// Trouble is the latest complaint of the layers above the MAC.
	Trouble *event.Failure
}

// GaveUp explains a UE whose upper layers have stopped trying.
func GaveUp(reached event.Stage, seen Access, signal event.Signal) *event.Failure {
	if seen.Preambles > 0 && !reached.AtLeast(event.StageContention) {
		return NoAccess(reached, seen, signal)
	}
	return seen.Trouble
}

// NoAccess explains why a UE that has read the system information got no further than it did.
func NoAccess(reached event.Stage, seen Access, signal event.Signal) *event.Failure {
	switch {
	case reached == event.StagePRACH:
		return failure("no-rar", fmt.Sprintf("%d preambles went unanswered, while the downlink has %s", seen.Preambles, describe(signal)),
			"the uplink is too weak: raise --tx-gain, and check the transmit cable and the eNB's receive gain",
			"the uplink is mistimed: measure the radio's TX-to-RX delay with `lteue calibrate`, or give --sweep to try delays and gains in turn",
			"the uplink is on the wrong carrier: check --earfcn or --ul-freq")
	case reached.AtLeast(event.StageRAR) && !reached.AtLeast(event.StageContention):
		return failure("no-msg4", fmt.Sprintf("%d of %d preambles were answered, with a timing advance of %d, but %d transmissions of Msg3 never were; %d contentions were lost",
			seen.Responses, seen.Preambles, seen.TimingAdvance, seen.Msg3, seen.Lost),
			"the eNB cannot decode PUSCH: try another --tx-gain, both higher and lower",
			"the uplink is early, which a timing advance of 0 cannot correct: lower --tx-delay")
	case seen.Trouble != nil:
		return seen.Trouble
	case !reached.AtLeast(event.StagePRACH):
		return failure("no-prach", "the run ended before the first preamble was sent", "give it longer with --duration")
	case reached == event.StageAttach:
		return failure("no-data", "the UE attached, but no IP packet came back", "check the address that was pinged, and the core's gateway")
	}
	return failure("no-answer", fmt.Sprintf("the network went no further than the stage %s", reached),
		"no subscriber was given: the later stages need --imsi, $LTEUE_K and $LTEUE_OPC",
		"the eNB has no core network: look at its S1 connection",
		"the eNB does not hear PUCCH: if it is srsENB, give --srsenb")
}

// BadSystemInformation explains a cell on which there is no right way to transmit.
func BadSystemInformation(err error) *event.Failure {
	return failure("bad-si", "the cell's system information cannot be used: "+err.Error(), "correct the eNB's SIB configuration")
}

// ForeignPLMN explains a cell that the UE may not transmit to.
func ForeignPLMN(plmns []rrc.PLMN) *event.Failure {
	return failure("foreign-plmn", fmt.Sprintf("the cell belongs to %v, which the UE may not transmit to", plmns), "if you may, name the network with --plmn")
}
