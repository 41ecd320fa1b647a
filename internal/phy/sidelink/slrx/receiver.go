package slrx

import (
	"math"

	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

// Unknown stands for a number that has to be found.
const Unknown = -1

// Noise that passes a CRC by chance seldom matches its code word as well as this. A search makes many more tries, on stronger signals.
const usualMatch, searchMatch = 0.8, 0.87

// Report is what a subframe held. It and its data last until the next.
type Report struct {
	// Sync is nil unless a PSBCH was decoded.
	Sync     *Sync
	Controls []Control
	Shared   []Shared
	// Discoveries holds the messages of the PSDCH, without their retransmissions.
	Discoveries []Discovery
	// Symbols holds some equalised symbols of the last PSSCH, if Receiver.Tap is set.
	Symbols []complex64
	Qm      int
	// heard is set if any channel was there.
	heard bool
}

// Empty reports whether no channel was found.
func (r *Report) Empty() bool { return !r.heard }

// Control is a PSCCH that was decoded.
type Control struct {
	SCI sidelink.SCI
	// Resource is the subchannel in modes 3 and 4.
	PRB, Resource, Shift int
	// Allocation is valid unless there is a Fault.
	Allocation sidelink.Allocation
	Fault      error
	Quality
}

// Receiver decodes the channels of one subframe after another. It needs no subframe pool: it finds each PSSCH by its DMRS.
type Receiver struct {
	// Tap asks for Report.Symbols.
	Tap bool

	carrier sidelink.Carrier
	*equaliser
	leastMatch float32
	viterbi    conv.Decoder
	turbo      *transport.Decoder
	pool       transport.Pool
	message    [sidelink.MaxMessage]byte
	report     Report
	tapped     []complex64
	// now counts subframes.
	now int64
	aid aid
	synchroniser
	sharedState
	discoveryState
}

// NewReceiver returns one for a valid carrier.
func NewReceiver(carrier sidelink.Carrier, antennas int) *Receiver {
	const tappedSymbols = 2400
	r := &Receiver{
		carrier: carrier, equaliser: newEqualiser(carrier.PRB, antennas), turbo: transport.NewDecoder(),
		leastMatch: usualMatch, aid: newAid(carrier), synchroniser: newSynchroniser(carrier.Mode), tapped: make([]complex64, 0, tappedSymbols),
	}
	r.report.Controls, r.report.Shared = make([]Control, 0, carrier.PRB), make([]Shared, 0, len(r.processes))
	r.phase = Unknown
	for i := range r.processes {
		r.processes[i].buffer = r.pool.Take()
	}
	r.discoveryBuffer = r.pool.Take()
	return r
}

// Receive decodes the subframe of a count that never falls. number is Unknown, or its place in the pool of the PSSCH:
// j in modes 1 and 2, and otherwise n_ssf.
func (r *Receiver) Receive(g *Grid, count int64, number int) *Report {
	r.now = count
	report := &r.report
	*report = Report{Controls: report.Controls[:0], Shared: report.Shared[:0], Discoveries: report.Discoveries[:0]}
	if r.receiveSync(g) {
		report.Sync, report.heard = &r.sync, true
	}
	if r.carrier.Mode.V2X() {
		for m := range r.carrier.Subchannels.Count {
			if c := r.receiveControl(g, r.carrier.Subchannels.PSCCH(m), m); c != nil && c.Fault == nil {
				r.receiveV2X(g, c, number)
			}
		}
		return report
	}
	r.receiveAssigned(g, number)
	for prb := range r.carrier.PRB {
		if c := r.receiveControl(g, prb, 0); c != nil && c.Fault == nil {
			r.assign(c)
		}
	}
	r.receiveDiscovery(g)
	return report
}

func (r *Receiver) receiveControl(g *Grid, prb, resource int) *Control {
	shift, ok := r.decodePSCCH(g, prb)
	if !ok {
		return nil
	}
	c := Control{SCI: r.carrier.ParseSCI(r.message[:]), PRB: prb, Resource: resource, Shift: shift, Quality: r.Quality}
	c.Allocation, c.Fault = r.carrier.Allocate(c.SCI, resource)
	report := &r.report
	report.Controls, report.heard = append(report.Controls, c), true
	return &report.Controls[len(report.Controls)-1]
}

// decodePSCCH leaves the SCI in r.message.
func (r *Receiver) decodePSCCH(g *Grid, prb int) (shift int, ok bool) {
	const deviations = 4
	f := r.carrier.PSCCH(g.CP, prb, 0)
	r.observe(g, &f)
	shares, best := r.coherence(), 0
	for i, share := range shares {
		if r.carrier.Mode.V2X() && share > shares[best] {
			best = i
		}
	}
	if !r.stands(shares[best], deviations) {
		return 0, false
	}
	if best > 0 {
		r.tilt(-math.Pi / 2 * float64(best))
	}
	return 3 * best, r.decodeMessage(g, &f, r.carrier.SCIBits())
}

// decodeMessage decodes the convolutional code of the format that was last observed, into r.message.
func (r *Receiver) decodeMessage(g *Grid, f *sidelink.Format, bits int) bool {
	r.estimate(f)
	if r.decodeEstimated(g, f, bits) {
		return true
	}
	changed := r.assumeFastest(f.DMRS)
	r.Steady = false
	return changed && r.decodeEstimated(g, f, bits)
}

func (r *Receiver) decodeEstimated(g *Grid, f *sidelink.Format, bits int) bool {
	soft, block := r.softBits(g, f), r.message[:bits+crc.CRC16.Len()]
	r.viterbi.Decode(block, soft)
	return crc.CRC16.Mask(block) == 0 && r.viterbi.Match(block, soft) > r.leastMatch && informed(soft) >= 2*len(block)
}

// informed counts the soft bits that say anything. Where the channel seems absent few do, and they fit the message of zeros, whose CRC passes.
func informed(soft []llr.Bit) (count int) {
	for _, v := range soft {
		if v != 0 {
			count++
		}
	}
	return count
}
