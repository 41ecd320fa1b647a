package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

const (
	maxDLTransmissions = 4
	// A retransmission waits for patience subframes for one that holds it well, and is given up after lifetime.
	patience, lifetime = 30, 90
)

// dlHARQEntity is a UE's asynchronous HARQ (TS 36.321 5.3.2).
type dlHARQEntity struct {
	processes [lte.MaxDownlinkProcesses]dlProcess
	latest    int
}

type dlProcess struct {
	tbs      [lte.MaxCodewords]dlTB
	inFlight bool
	// The rest describes the latest transmission, on the PRBs from first up to end.
	message                 dci.Message
	first, end              int
	codewords, layers, mode int
	table                   lte.Table
	altTBS                  lte.AltTBS
	sent                    lte.TTI
}

type dlTB struct {
	data []byte
	// waiting is set until the TB has arrived or is given up, and heard once the UE is known to have had its assignment.
	waiting, heard bool
	// Of the transmissions that were sent, so many were missed: answered by DTX.
	sent, missed     int
	mcs, codeword    int
	ndi              bool
	highest, damaged bool
	// activates is set if the TB has the control elements that give the SCells the states of activation.
	activates  bool
	activation scellStates
	// csiRS is not 0 if the TB has the control element that activates those CSI-RS.
	csiRS uint8
}

func (p *dlProcess) waiting() bool { return p.tbs[0].waiting || p.tbs[1].waiting }

// suits reports whether the latest DCI still means the same under a configuration.
func (p *dlProcess) suits(cell *lte.Cell, config *lte.Dedicated) bool {
	return p.mode == config.TransmissionMode && p.table == config.Table() && p.altTBS == config.Modulation.AltTBS &&
		p.message.Modulation == dci.ModulationFieldsOf(cell, config)
}

func (p *dlProcess) failed() bool { return !p.inFlight && p.waiting() }

func (h *dlHARQEntity) hasFailed() bool {
	for i := range h.processes {
		if h.processes[i].failed() {
			return true
		}
	}
	return false
}

// freeProcess takes so many processes in turn, so that all of the UE's get used. The first few are kept for SPS.
func (h *dlHARQEntity) freeProcess(count, kept int) (int, bool) {
	for range count {
		h.latest = (h.latest + 1) % count
		if p := &h.processes[h.latest]; !p.inFlight && !p.waiting() && h.latest >= min(kept, count-1) {
			return h.latest, true
		}
	}
	return 0, false
}

// oldestFailed also gives up the TBs that can no longer be retransmitted.
func (u *ueContext) oldestFailed() (oldest *dlProcess) {
	config := &u.config().PHY
	for i := range u.dlHARQ.processes {
		p := &u.dlHARQ.processes[i]
		switch outdated := p.message.Format != dci.Format1A && !p.suits(u.cell, config); {
		case !p.failed():
		case outdated || u.now > p.sent+lifetime:
			u.abandon(&p.tbs[0])
			u.abandon(&p.tbs[1])
		case oldest == nil || p.sent < oldest.sent:
			oldest = p
		}
	}
	return oldest
}

func (u *ueContext) abandon(tb *dlTB) {
	if tb.waiting {
		u.finishTB(tb)
		u.stats.Downlink.Abandoned++
	}
}

func (u *ueContext) finishTB(tb *dlTB) {
	u.scratch.tbs.put(tb.data)
	tb.data, tb.waiting = nil, false
	if tb.activates {
		u.aggregation.pending = false
	}
}

// takeAcks settles the downlink subframes that an uplink subframe answers. DTX tells of the PDCCH, not of the MCS.
func (u *ueContext) takeAcks(x *expectation, acks []lte.Ack, dtx bool) {
	// A staged fault says nothing of the channel, and with bundling it takes other subframes along. The ACKs
	// beside it are left out too, or the loop would hear only of successes.
	staged := x.lostPDCCH
	for _, p := range x.processes {
		staged = staged || p != nil && (p.tbs[0].waiting && p.tbs[0].damaged || p.tbs[1].waiting && p.tbs[1].damaged)
	}
	if x.pdcchs > 0 && !staged {
		u.dl.takePDCCHOutcome(dtx)
	}
	for m, p := range x.processes {
		if p == nil {
			continue
		}
		p.inFlight = false
		for i := range p.tbs {
			tb := &p.tbs[i]
			if !tb.waiting {
				continue
			}
			ack := acks[m].OK[tb.codeword]
			if dtx {
				tb.missed++
			} else if tb.sent == tb.missed+1 && !staged {
				u.dl.loop.update(ack, tb.highest, 1/float64(x.assigned*p.codewords))
			}
			if ack && tb.activates {
				u.takeActivation(tb.activation, p.sent)
			}
			if ack && tb.csiRS != 0 {
				u.takeCSIRSCommand(tb.csiRS)
			}
			u.settleTB(tb, ack, acks[m].Assigned)
		}
		u.drx.DownlinkOn(0, u.harq().Downlink, p.sent, p.message.Process, !p.waiting())
	}
}

func (u *ueContext) settleTB(tb *dlTB, ack, heard bool) {
	stats := &u.stats.Downlink
	if tb.sent == 1 {
		stats.countFirst(ack)
	}
	tb.heard = tb.heard || heard
	switch {
	case ack:
		stats.Bytes += int64(len(tb.data))
		u.stats.Aggregation.Downlink[u.index()] += int64(len(tb.data))
		u.finishTB(tb)
	case heard && u.strikes(u.faults.MisreadNACKs, &u.stats.Injected.MisreadNACKs):
		u.finishTB(tb)
	case tb.sent == maxDLTransmissions:
		u.abandon(tb)
	}
}
