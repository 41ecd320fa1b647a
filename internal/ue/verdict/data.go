package verdict

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/rt/event"
)

// PingWatch notices when the built-in pings go unanswered.
type PingWatch struct {
	// These are the counts, and the air time, when no ping was last unanswered.
	offered, received int
	since             float64
}

// Excuse leaves out the time up to now, as while the link is down.
func (w *PingWatch) Excuse(now float64) { w.since = now }

// Check returns the evidence for NoData if no ping was ever answered, or none for a patience in seconds.
func (w *PingWatch) Check(pings *traffic.Stats, now, patience float64) (evidence string, failed bool) {
	const fewest, soonest = 3, 3 // pings, and the seconds in which a failed link shows itself
	offered := pings.Sent + pings.Unsent
	switch unanswered := offered - w.offered; {
	case pings.Received != w.received || unanswered == 0:
		*w = PingWatch{offered, pings.Received, now}
	case pings.Done && pings.Received == 0:
		return fmt.Sprintf("the UE attached, but none of %d pings was answered", offered), true
	case patience > 0 && now-w.since > max(patience, soonest) && unanswered >= fewest:
		return fmt.Sprintf("the UE is attached, but the last %d pings went unanswered, after %d answers", unanswered, pings.Received), true
	}
	return "", false
}

// NoData explains an attached UE whose packets go unanswered.
func NoData(evidence string, seen Access, with Setting) *event.Failure {
	return judged(noData(evidence, with), seen, with)
}

// NoAddress explains an attached UE that lacks the IP version of its test traffic.
func NoAddress(evidence string) *event.Failure {
	f := failure(event.CauseNoData, evidence)
	f.Advice = []string{"allow that IP version for the APN and the subscriber in the core, and give its gateway an address pool for it; or send to an address of the other version"}
	return f
}

const (
	silentGateway = "the gateway does not answer: check that --ping names the core's address on the user plane, and that its firewall lets pings in"
	beyondCore    = "the address lies beyond the core: enable forwarding and masquerading on the core's host"
	noTunnel      = "the eNB's GTP-U tunnel does not reach the core: check the addresses that both bind"
	tooBig        = "the pings are larger than the path carries: lower --ping-size"
)

func noData(evidence string, with Setting) *event.Failure {
	f, pings := failure(event.CauseNoData, evidence), &with.Pings
	// One may be waiting for its grant on any link.
	stuck := pings.Unsent > 1 || pings.Unsent > 0 && pings.Done
	switch refusal := pings.Refusal; {
	case refusal.TooBig():
		f.Evidence, f.Advice = f.Evidence+"; "+refusal.String(), []string{tooBig}
	case refusal.From.IsValid():
		f.Evidence += "; " + refusal.String()
		f.Advice = []string{"the pings cross the link, and are refused beyond it: check the address of --ping, and the routes and the firewall of the host that answered"}
	case pings.LooseFragments > 0:
		f.Evidence += fmt.Sprintf("; %d IP fragments came that made no whole packet", pings.LooseFragments)
		f.Advice = []string{"some fragments of each answer are lost: lower --ping-size, and check the MTU between the eNB and the core"}
	case pings.Corrupted > 0:
		f.Evidence += fmt.Sprintf("; %d packets came damaged", pings.Corrupted)
		f.Advice = []string{"packets are damaged or cut above the MAC: compare the eNB's PDCP settings with those that it signals, and lower --ping-size"}
	case stuck:
		f.Evidence += fmt.Sprintf("; %d of them never left the UE's queue", pings.Unsent)
		f.Advice = []string{"the UE gets no grants for its data bearer: look for its buffer status reports in the eNB's log"}
	case pings.Sent == 0:
		f.Evidence += "; no ping had been sent yet"
		f.Advice = []string{"the run was too short: give it longer with --duration"}
	default:
		f.Advice = []string{silentGateway, beyondCore, noTunnel}
		const ethernet = 1500
		if mtu := cmp.Or(with.Said.MTU, ethernet); pings.Size > mtu && pings.Received == 0 {
			f.Evidence += fmt.Sprintf("; they have %d bytes, and the MTU is %d", pings.Size, mtu)
			f.Advice = slices.Insert(f.Advice, 0, tooBig)
		}
		if with.Said.APN != "" {
			f.Advice = slices.Insert(f.Advice, 0, "the UE is on another APN than was meant, with another gateway: add the APN of --apn to the core")
		}
	}
	return f
}
