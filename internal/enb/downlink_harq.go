package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

const (
	maxDownlinkTransmissions = 4
	// A retransmission waits for patience subframes for one that holds it well, and is given up after lifetime.
	patience, lifetime = 30, 90
)

// downlinkProcess is a HARQ process.
type downlinkProcess struct {
	blocks [lte.MaxCodewords]downlinkBlock
	// The rest describes the latest transmission, on the resource blocks from first up to end.
	message                 dci.Message
	first, end              int
	codewords, layers, mode int
	qam256                  bool
	sent                    lte.TTI
	inFlight                bool
}

type downlinkBlock struct {
	data []byte
	// waiting is set until the block has arrived or is given up, and heard once the UE is known to have had its assignment.
	waiting, heard      bool
	mcs, sent, codeword int
	// missed counts the transmissions that were answered by DTX.
	missed           int
	ndi              bool
	highest, damaged bool
}

func (p *downlinkProcess) waiting() bool { return p.blocks[0].waiting || p.blocks[1].waiting }

// freeProcess takes the processes in turn, so that all of the UE's get used. The first few may be kept for configured assignments.
func (u *user) freeProcess(count int) (int, bool) {
	for range count {
		u.lastProcess = (u.lastProcess + 1) % count
		if p := &u.downlink[u.lastProcess]; !p.inFlight && !p.waiting() && u.lastProcess >= min(u.config().PHY.SPS.Downlink.Processes, count-1) {
			return u.lastProcess, true
		}
	}
	return 0, false
}

// oldestFailed also gives up the blocks that can no longer be repeated.
func (e *ENB) oldestFailed(u *user) (oldest *downlinkProcess) {
	config := &u.config().PHY
	for i := range u.downlink {
		p := &u.downlink[i]
		switch outdated := p.message.Format != dci.Format1A && (p.mode != config.TransmissionMode || p.qam256 != config.QAM256); {
		case p.inFlight || !p.waiting():
		case outdated || e.now > p.sent+lifetime:
			e.abandon(&p.blocks[0])
			e.abandon(&p.blocks[1])
		case oldest == nil || p.sent < oldest.sent:
			oldest = p
		}
	}
	return oldest
}

func (e *ENB) abandon(block *downlinkBlock) {
	if block.waiting {
		block.waiting = false
		e.Stats.Downlink.Abandoned++
	}
}

// takeFeedback settles the downlink subframes that an uplink subframe answers. DTX tells of the PDCCH, not of the MCS.
func (e *ENB) takeFeedback(u *user, x *expectation, acks []lte.Ack, dtx bool) {
	// A staged fault says nothing of the channel, and with bundling it takes other subframes along. The ACKs
	// beside it are left out too, or the loop would hear only of successes.
	staged := x.lostPDCCH
	for _, p := range x.processes {
		staged = staged || p != nil && (p.blocks[0].waiting && p.blocks[0].damaged || p.blocks[1].waiting && p.blocks[1].damaged)
	}
	if x.announced > 0 && !staged {
		u.pdcchLoop.update(dtx)
	}
	for m, p := range x.processes {
		if p == nil {
			continue
		}
		p.inFlight = false
		for i := range p.blocks {
			if block := &p.blocks[i]; block.waiting {
				ok := acks[m].OK[block.codeword]
				if dtx {
					block.missed++
				} else if block.sent == block.missed+1 && !staged {
					u.downlinkLoop.update(ok, block.highest, 1/float64(x.assigned*p.codewords))
				}
				e.settle(block, ok, acks[m].Assigned)
			}
		}
		u.sleep.Downlink(p.sent, p.message.Process, !p.waiting())
	}
}

func (e *ENB) settle(block *downlinkBlock, ok, heard bool) {
	stats := &e.Stats.Downlink
	if block.sent == 1 {
		stats.First++
		if ok {
			stats.FirstOK++
		}
	}
	switch block.heard = block.heard || heard; {
	case ok:
		block.waiting = false
		stats.Bytes += int64(len(block.data))
	case heard && e.strikes(e.Faults.MisreadNACKs, &e.Stats.Injected.MisreadNACKs):
		block.waiting = false
	case block.sent == maxDownlinkTransmissions:
		e.abandon(block)
	}
}
