package bench

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

const (
	stageReply = iota
	stageUpper
)

const (
	// The UDP of all UEs together, in bits a second, nearly fills the TBs. Its packets have so many bytes.
	downlinkLoad, downlinkPacket = 110e6, 1400
	uplinkLoad, uplinkPacket     = 28e6, 350
	startsPerSubframe            = 4
	// leastOnPUCCH is the mean that dimensionedUEs must come to, with their HARQ-ACKs, SRs and CSI reports.
	leastOnPUCCH = 40
)

func populationCase(ues int) Case {
	return Case{
		Name: fmt.Sprint("ues-", ues), Title: fmt.Sprintf("20 MHz subframe of %d UEs, eight scheduled each way", ues),
		Stages: []string{stageReply: "samples to uplink burst", stageUpper: "upper layers, measurements"},
		setUp:  func() (work, error) { return newPopulation(ues) },
	}
}

// populationWork is the whole engine with connected UEs, on a scripted cell. It is the engine's Host and Sink too.
type populationWork struct {
	script *script
	radio  *radio
	engine *ue.Engine
	ues    []tap
	watch  *stopwatch
	// untimed takes the laps of subframes that do not count.
	untimed stopwatch

	// replied lists the UEs that had a turn in the latest subframe, and burst is set if that sent one.
	replied []*tap
	burst   bool
	// sent holds their PDUs, whose bytes are in sentBytes, until the script next runs.
	sent      []sentPDU
	sentBytes []byte
	// steady is set once every subframe has its full load. The counts are from then on.
	steady           bool
	subframes, pucch int
	before           [2]event.Flow
	cellAllocations  uint64
}

// tap shows the script what a UE's MAC sends.
type tap struct {
	ue.Control
	work   *populationWork
	ue     *ue.UE
	joints *ue.Joints
	reply  *lte.UplinkSubframe
	subscriber
}

type sentPDU struct {
	from *tap
	rnti lte.RNTI
	size int
}

// Uplink implements ue.Control.
func (t *tap) Uplink() *lte.UplinkSubframe {
	t.reply, t.work.replied = t.Control.Uplink(), append(t.work.replied, t)
	return t.reply
}

func newPopulation(ues int) (w *populationWork, err error) {
	w = &populationWork{ues: make([]tap, ues)}
	w.script, err = newScript(ues)
	if err != nil {
		return nil, err
	}
	w.radio, w.watch = newRadio(w.script.sender), &w.untimed
	setup := ue.Setup{Host: w, Numbered: true}
	for i, s := range simcell.Subscribers(ues) {
		// The loads start when the last UE has come, and out of step.
		load := traffic.Flow{To: simcell.Gateway, Size: uplinkPacket, Rate: uplinkLoad / ues, Delay: (ues-i)/startsPerSubframe + i%(ues/scheduledUEs)}
		setup.UEs = append(setup.UEs, ue.Member{
			Delay: i / startsPerSubframe, Goal: event.StageData, BufferMode: receiver.Full, Traffic: &ue.Traffic{Load: load}, Tap: w.attachTap,
			Stack: stack.Config{
				Subscriber: nas.Config{IMSI: s.IMSI, Credentials: s.Credentials}, Capabilities: stack.DefaultCapabilities(), AnyPLMN: true, Seed: uint64(2 * i),
			},
		})
	}
	w.engine, err = ue.NewEngine(ue.Config{Radio: rf.Info{Rate: w.script.rate, Channels: w.script.antennas}, Sink: w, Decoder: transport.NewDecoder()}, setup)
	if err != nil {
		return nil, err
	}
	if err := w.attach(); err != nil {
		return nil, err
	}
	return w, w.startTraffic()
}

func (w *populationWork) attachTap(u *ue.UE, joints *ue.Joints) {
	t := &w.ues[u.Index()]
	*t = tap{Control: joints.Control, work: w, ue: u, joints: joints}
	joints.Control = t
}

// attach takes every UE through random access on the air. The signalling after it goes straight from RLC to RLC, which is quicker.
func (w *populationWork) attach() error {
	const patience = 2000 // subframes
	w.radio.ahead = 1
	for attached := 0; attached < len(w.ues); {
		if w.script.next > patience {
			return fmt.Errorf("only %d of %d UEs have attached to the scripted cell", attached, len(w.ues))
		}
		if err := cmp.Or(w.run(&w.untimed), w.collect(), w.deliver()); err != nil {
			return err
		}
		attached = 0
		for i := range w.ues {
			if t := &w.ues[i]; t.link != nil && !w.signal(t) && t.link.Settled() && t.ue.Stage().AtLeast(event.StageAttach) {
				attached++
			}
		}
	}
	w.radio.ahead = batchSubframes - 1
	return nil
}

// signal passes what waits on a UE's signalling bearers, and reports whether there was anything.
func (w *populationWork) signal(t *tap) (passed bool) {
	room, upper := w.script.tb[:], t.joints.Upper
	for _, lcid := range [...]int{rrc.SRB1, rrc.SRB2} {
		if upper.Pending(lcid) > 0 {
			t.link.Deliver(lcid, room[:upper.Fill(lcid, room)])
			passed = true
		}
		if t.link.Pending(lcid) > 0 {
			upper.Deliver(lcid, slices.Clone(room[:t.link.Fill(lcid, room)]))
			passed = true
		}
	}
	if passed {
		t.ue.Wake()
	}
	return passed
}

// startTraffic runs until every UE has had some turns.
func (w *populationWork) startTraffic() error {
	const turns, settling = 6, 110
	s, ues := w.script, len(w.ues)
	for i, user := range s.network.Core.Users() {
		s.downlink = append(s.downlink, &w.ues[i].subscriber)
		if err := user.Gateway.Load(traffic.Flow{To: user.Address, Size: downlinkPacket, Rate: downlinkLoad / ues}); err != nil {
			return err
		}
	}
	s.uplink = slices.Concat(s.downlink[ues/2:], s.downlink[:ues/2]) // so that HARQ-ACKs are on PUCCH
	for range settling + turns*ues/scheduledUEs {
		if err := cmp.Or(w.prepare(), w.run(&w.untimed)); err != nil {
			return err
		}
	}
	w.steady, w.before = true, w.received()
	return nil
}

// prepare keeps the radio stocked. The subframe after a refill finds the cache cold, and does not count.
func (w *populationWork) prepare() error {
	if err := w.collect(); err != nil || w.radio.subframes() >= 2 {
		return err
	}
	before := allocations()
	err := cmp.Or(w.deliver(), w.radio.refill())
	w.cellAllocations += allocations() - before
	return cmp.Or(err, w.run(&w.untimed), w.collect())
}

func (w *populationWork) untimedAllocations() uint64 { return w.cellAllocations }

func (w *populationWork) run(watch *stopwatch) error {
	w.watch, w.burst = watch, false
	more, err := w.engine.Advance(w.radio.Read)
	watch.lap(stageUpper)
	if !more {
		return errors.Join(errNoCell, err)
	}
	return nil
}

// collect takes what the UEs did in the latest subframe, and checks that it was all that they had to.
func (w *populationWork) collect() error {
	var tbs, pusch, pucch int
	for _, t := range w.replied {
		for _, outcome := range t.ue.Outcomes() {
			tbs += min(len(outcome.TB), 1)
		}
		switch r := t.reply; {
		case r.Preamble != nil:
			w.script.preambles = append(w.script.preambles, heardPreamble{r.TTI, r.Preamble.Index})
		case r.PUSCH != nil:
			w.sent, w.sentBytes = append(w.sent, sentPDU{t, r.PUSCH.RNTI, len(r.PUSCH.Data)}), append(w.sentBytes, r.PUSCH.Data...)
			pusch++
		case r.SR || r.CSI != nil || r.Acks[0].Assigned:
			pucch++
		}
	}
	w.replied = w.replied[:0]
	if !w.steady {
		return nil
	}
	w.subframes, w.pucch = w.subframes+1, w.pucch+pucch
	if tbs != lte.MaxCodewords*scheduledUEs || pusch != scheduledUEs || !w.burst {
		return fmt.Errorf("%w: a subframe had %d TBs and %d PUSCHs", errWrong, tbs, pusch)
	}
	return nil
}

// deliver gives the script the PDUs that have been collected.
func (w *populationWork) deliver() (err error) {
	rest := w.sentBytes
	for _, p := range w.sent {
		err = cmp.Or(err, w.script.receive(&p.from.subscriber, p.rnti, rest[:p.size]))
		rest = rest[p.size:]
	}
	w.sent, w.sentBytes = w.sent[:0], w.sentBytes[:0]
	return err
}

// received returns the UDP that all UEs have had, and that the gateway has.
func (w *populationWork) received() (flows [2]event.Flow) {
	for i, user := range w.script.network.Core.Users() {
		var result event.UEResult
		w.ues[i].joints.Upper.Summarise(&result)
		for way, f := range [...]*event.Flow{result.Received, user.Gateway.Incoming().Event()} {
			f, sum := cmp.Or(f, &event.Flow{Lost: 1}), &flows[way]
			sum.Bytes, sum.Lost = sum.Bytes+f.Bytes, sum.Lost+f.Lost+f.Corrupted
		}
	}
	return flows
}

// finish runs on until the means are sound, checks that every UE's packets have arrived both ways, and weighs the engine.
func (w *populationWork) finish() (*Population, error) {
	const leastSubframes = 4 * batchSubframes
	for w.subframes < leastSubframes {
		if err := cmp.Or(w.prepare(), w.run(&w.untimed)); err != nil {
			return nil, err
		}
	}
	flows := w.received()
	rate := func(way int) float64 {
		return 8000 * float64(flows[way].Bytes-w.before[way].Bytes) / float64(w.subframes)
	}
	p := &Population{UEs: len(w.ues), PUCCH: float64(w.pucch) / float64(w.subframes), Downlink: rate(0), Uplink: rate(1)}
	if lost := flows[0].Lost + flows[1].Lost; lost > 0 || p.Downlink < downlinkLoad/2 || p.Uplink < uplinkLoad/2 || p.UEs == dimensionedUEs && p.PUCCH < leastOnPUCCH {
		return nil, fmt.Errorf("the UEs did not carry their load: %d packets lost, %+v", lost, *p)
	}
	with := liveHeap()
	w.engine, w.replied, w.sent = nil, nil, nil
	clear(w.ues)
	p.Memory = with - liveHeap()
	runtime.KeepAlive(w)
	return p, nil
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// Transmit implements ue.Host, of which the rest does nothing.
func (w *populationWork) Transmit(int, *uplink.Burst, int64) {
	w.burst = true
	w.watch.lap(stageReply)
}

func (*populationWork) TuneUplink(int, float64) {}
func (*populationWork) Offer(func([]byte) bool) {}
func (*populationWork) Deliver([]byte)          {}
func (*populationWork) Leaving() bool           { return false }
func (*populationWork) Lagging() bool           { return false }
func (*populationWork) Emit(event.Event)        {}
