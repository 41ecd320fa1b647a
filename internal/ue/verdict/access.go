package verdict

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/rt/event"
)

// Access is what a UE has seen of its attempts to connect.
type Access struct {
	// Msg3 counts transmissions, and Lost the contentions that another UE won.
	Preambles, RARs, Msg3, Lost int
	// Unanswered counts the preambles since the latest RAR, and TimingAdvance is that RAR's.
	Unanswered, TimingAdvance int
	// Unheard counts the times that the scheduling requests ran out without a grant.
	Unheard int
	// Uplink and Downlink count the TBs since the link last worked, and LostRARs the assignments
	// for the RA-RNTI that did not decode. Worked and Reached start them anew.
	Uplink, Downlink TBs
	LostRARs         int
	// Strays are the latest RARs that came in the window of a preamble, and named another.
	Strays []Stray
	// Trouble is the complaint of the layers above the MAC that explains most.
	Trouble *event.Failure

	// explained is set if Trouble names a reason, and is no mere consequence.
	explained bool
	stage     event.Stage
}

// Stray is a RAR to a preamble that the UE did not send.
type Stray struct{ Sent, Heard, TimingAdvance int }

// Setting is what a UE's attempts were made with.
type Setting struct {
	Signal event.Signal
	Rate   float64
	// Uplink is the carrier that the user gave, and Announced that of the system information. Either may be 0.
	Uplink, Announced float64
	// Downlink is the carrier that the radio is tuned to, if known, and Band the one in SIB1.
	Downlink float64
	Band     int
	PRACH    *prach.Channel
	// SRSENB says that the eNB is taken for srsENB.
	SRSENB, Subscriber bool
	// LTEM is set for a bandwidth-reduced UE.
	LTEM bool
	// OutOfSync is set if the downlink is now too poor for PDCCH, whatever Signal it last had.
	OutOfSync bool
	// SkippedMsg3 counts the RARs that the UE was told to leave without Msg3.
	SkippedMsg3 int
	Said        stack.Said
	Pings       traffic.Stats
}

const (
	weakUplink     = "the uplink is too weak: raise --tx-gain, and check the transmit cable and the eNB's receive gain"
	mistimedUplink = "the uplink is mistimed: measure the radio's TX-to-RX delay with `lteue calibrate`, or give --sweep to try delays and gains in turn"
	noRoom         = "the eNB hears the preambles and has no room to answer, as when UEs start together in a narrow cell: look in its log"
	deafENB        = "the eNB no longer hears the uplink: check the transmit cable, and both ends' consoles for late or lost samples"
	unheardMsg3    = "the eNB cannot decode Msg3 on PUSCH: try another --tx-gain, both higher and lower, and check that SIB2 has the eNB's own PUSCH settings"
	earlyMsg3      = "the uplink is early, which a timing advance of 0 cannot correct: lower --tx-delay"
	// deafPreambles is how many in a row must go unanswered.
	deafPreambles = 5
	// deafAfter is how often the scheduling requests must run out. Once is usual when an eNB has dropped the UE.
	deafAfter = 2
)

// GaveUp explains a UE whose upper layers have stopped trying.
func GaveUp(reached event.Stage, seen Access, with Setting) *event.Failure {
	if seen.Preambles > 0 && !reached.AtLeast(event.StageContention) || seen.Unheard >= deafAfter && !seen.explained {
		return NoAccess(reached, seen, with)
	}
	return judged(seen.Trouble, seen, with)
}

// NoAccess explains why a UE that has read the system information got no further than it did.
func NoAccess(reached event.Stage, seen Access, with Setting) *event.Failure {
	return judged(noAccess(reached, seen, with), seen, with)
}

func noAccess(reached event.Stage, seen Access, with Setting) *event.Failure {
	switch {
	case reached == event.StagePRACH:
		return noRAR(seen, with)
	case reached.AtLeast(event.StageRAR) && !reached.AtLeast(event.StageContention):
		return noResolution(seen, with)
	case seen.Unheard >= deafAfter && !seen.explained:
		return noControl(seen, with)
	case seen.Trouble != nil:
		return seen.Trouble
	case !reached.AtLeast(event.StagePRACH):
		return failure(event.CauseNoPRACH, "the run ended before the first preamble was sent", "it was too short: give it longer with --duration")
	case reached == event.StageAttach:
		return noData("the UE attached, but no IP packet came back", with)
	case reached.AtLeast(event.StageRRC) && !with.Subscriber:
		return failure(event.CauseNoAnswer, "the UE has an RRC connection and nothing to attach with", "no subscriber was given: the later stages need --imsi, $LTEUE_K and $LTEUE_OPC")
	case reached == event.StageRRC:
		return silentCore("the eNB set up the connection, but never started security", with.SRSENB)
	}
	return failure(event.CauseNoAnswer, fmt.Sprintf("the network went no further than the stage %s", reached),
		compareLogs, "it needs longer: raise --duration or --timeout")
}

func noRAR(seen Access, with Setting) *event.Failure {
	f := failure(event.CauseNoRAR, fmt.Sprintf("%d preambles went unanswered, while the downlink has %s", seen.Preambles, describe(with.Signal)))
	carrier := "the uplink is on the wrong carrier: check --earfcn or --ul-freq"
	late, mistimed := lateness(seen.Strays, with.PRACH)
	switch {
	case mistimed:
		word, verb := "late", "raise"
		if late < 0 {
			word, verb = "early", "lower"
		}
		f.Evidence += fmt.Sprintf("; the eNB answered other preambles in their place, as if they came %.0f µs %s", 1e6*math.Abs(late), word)
		f.Advice = []string{
			fmt.Sprintf("the uplink is %s: %s --tx-delay by %.0f samples, or measure the delay with `lteue calibrate`", word, verb, math.Abs(late)*with.Rate),
			"the eNB's prach-Config is not the one that it broadcasts: check its root sequence and zero correlation zone",
		}
	case with.Uplink != 0 && with.Announced != 0 && math.Abs(with.Uplink-with.Announced) > lte.SubcarrierSpacing:
		f.Advice = []string{fmt.Sprintf("the uplink is on the wrong carrier: it is sent on %s, and the cell announces %s; leave out --ul-freq",
			units.FormatHz(with.Uplink), units.FormatHz(with.Announced)), weakUplink, mistimedUplink}
	case with.Uplink == 0 && with.Announced == 0 && with.Downlink != 0:
		f.Advice = []string{fmt.Sprintf("the uplink is on the wrong carrier: SIB1 names band %d, which does not hold %s; check --earfcn, or give --ul-freq",
			with.Band, units.FormatHz(with.Downlink)), weakUplink, mistimedUplink}
	default:
		f.Advice = []string{weakUplink, mistimedUplink, carrier, noRoom}
	}
	return f
}

// lateness returns the seconds by which the preambles arrive late, if most strays agree. The preambles
// of a root are cyclic shifts (TS 36.211 5.7.2), so one that is out of its zone passes for another.
func lateness(strays []Stray, channel *prach.Channel) (seconds float64, found bool) {
	const fewest, advanceStep, alike = 3, 16, 64 // the last two in T_s
	if channel == nil {
		return 0, false
	}
	period := float64(channel.Span.Period)
	var delays []float64
	for _, s := range strays {
		if sent, heard := channel.Preambles[s.Sent], channel.Preambles[s.Heard]; sent.Root == heard.Root {
			delays = append(delays, math.Remainder(float64(sent.Shift-heard.Shift)*period/float64(channel.Length)+float64(advanceStep*s.TimingAdvance), period))
		}
	}
	if len(delays) < fewest {
		return 0, false
	}
	slices.Sort(delays)
	median := delays[len(delays)/2]
	agreeing := len(slices.DeleteFunc(delays, func(d float64) bool { return math.Abs(d-median) > alike }))
	return median / lte.BasicRate, agreeing >= max(fewest, len(strays)/2)
}

func noResolution(seen Access, with Setting) *event.Failure {
	f := failure(event.CauseNoMsg4, fmt.Sprintf("%d of %d preambles were answered, with a timing advance of %d, but %d transmissions of Msg3 never were; %d contentions were lost",
		seen.RARs, seen.Preambles, seen.TimingAdvance, seen.Msg3, seen.Lost),
		unheardMsg3)
	if seen.TimingAdvance == 0 {
		f.Advice = append(f.Advice, earlyMsg3)
	}
	switch {
	case with.SkippedMsg3 >= seen.RARs:
		f.Evidence = fmt.Sprintf("%d of %d preambles were answered, and the UE withheld each Msg3", seen.RARs, seen.Preambles)
		f.Advice = []string{"the UE was told to: lower --skip-msg3"}
	case seen.Msg3 == 0:
		f.Evidence = fmt.Sprintf("%d of %d preambles were answered, but no Msg3 was sent", seen.RARs, seen.Preambles)
		f.Advice = []string{"the run ended first, or the RAR's grant cannot be used: raise --duration, and look for a notice about the grant"}
	case 2*seen.Lost > seen.RARs:
		f.Advice = slices.Insert(f.Advice, 0, "another UE sends the same preambles: give each its own --seed")
	case 2*seen.Uplink.Arrived > seen.Uplink.Sent:
		f.Advice = slices.Insert(f.Advice, 0, "the eNB acknowledges Msg3, so it has it and does not answer: look for the request in its log")
	case 2*seen.RARs < seen.Preambles:
		f.Advice = append(slices.Insert(f.Advice, 0, weakUplink), noRoom)
	}
	return f
}

func noControl(seen Access, with Setting) *event.Failure {
	f := failure(event.CauseNoPUCCH, fmt.Sprintf("the scheduling requests ran out without a grant %d times, though %d of %d preambles were answered", seen.Unheard, seen.RARs, seen.Preambles),
		"the eNB does not hear PUCCH, which needs more power than a preamble: raise --tx-gain, and check that no filter cuts the edges of the band")
	if with.SRSENB {
		f.Advice = append(f.Advice, "the eNB is not srsENB, whose PUCCH differs with group hopping or the extended cyclic prefix: give --srsenb=false")
	} else {
		f.Advice = append(f.Advice, "the eNB is srsENB, whose PUCCH differs with group hopping or the extended cyclic prefix: give --srsenb")
	}
	f.Advice = append(f.Advice, "the eNB hears the requests and has no room for a grant, or has dropped the UE: look in its log")
	return f
}
