package mac

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/mac"
)

// channel is a dedicated logical channel. The entity keeps them in order of priority.
type channel struct {
	lte.Channel
	bucket  int // B_j of TS 36.321 5.4.3.1, in bytes
	pending int // bytes to report, when last asked
}

// Open adds a dedicated logical channel, or changes its settings.
func (e *Entity) Open(config lte.Channel) error {
	const lowestPriority = 16
	config.Priority = max(config.Priority, 1)
	switch {
	case config.LCID < 1 || config.LCID > mac.MaxLCID:
		return fmt.Errorf("logical channel %d: dedicated channels are 1 to %d", config.LCID, mac.MaxLCID)
	case config.Group < 0 || config.Group >= pdu.Groups:
		return fmt.Errorf("logical channel %d: group %d is not between 0 and 3", config.LCID, config.Group)
	case config.Priority > lowestPriority:
		return fmt.Errorf("logical channel %d: priority %d is not between 1 and 16", config.LCID, config.Priority)
	}
	if i := slices.IndexFunc(e.channels, func(c channel) bool { return c.LCID == config.LCID }); i >= 0 {
		e.channels[i].Channel = config
	} else {
		e.channels = append(e.channels, channel{Channel: config})
	}
	slices.SortStableFunc(e.channels, func(a, b channel) int { return a.Priority - b.Priority })
	return nil
}

// Close removes a dedicated logical channel, if it is open.
func (e *Entity) Close(lcid int) {
	e.channels = slices.DeleteFunc(e.channels, func(c channel) bool { return c.LCID == lcid })
}

func (e *Entity) fillBuckets(subframes int) {
	for i := range e.channels {
		if c := &e.channels[i]; c.PrioritisedRate > 0 {
			c.bucket = min(c.bucket+c.PrioritisedRate*subframes, c.PrioritisedRate*c.BucketDuration)
		}
	}
}

// assemble builds a new TB in the order of priority of TS 36.321 5.4.3.1.
func (e *Entity) assemble(dst []byte, pusch *lte.PUSCH, t lte.TTI, msg3 bool) []byte {
	b := &e.Scratch.builder
	b.Start(pusch.Bits / 8)
	if msg3 {
		e.addIdentity()
	}
	e.addConfirmation()
	report := e.reserveBufferReport()
	e.addHeadroom(pusch, t)
	for i := range e.channels {
		if c := &e.channels[i]; c.PrioritisedRate < 0 {
			e.serve(c.LCID, pdu.MaxBytes)
		} else {
			c.bucket -= e.serve(c.LCID, c.bucket)
		}
	}
	for _, c := range e.channels {
		e.serve(c.LCID, pdu.MaxBytes)
	}
	e.finishBufferReport(report)
	e.takeTurns()
	return b.Finish(dst)
}

// takeTurns moves the first channel of each priority behind its equals, so that they are served equally.
func (e *Entity) takeTurns() {
	for i, c := 1, e.channels; i < len(c); i++ {
		if c[i-1].Priority == c[i].Priority {
			c[i-1], c[i] = c[i], c[i-1]
		}
	}
}

// addIdentity gives Msg3 what contention is resolved by: the C-RNTI or the CCCH SDU.
func (e *Entity) addIdentity() {
	a, b := &e.access, &e.Scratch.builder
	if e.rnti != 0 {
		if payload, ok := b.Control(pdu.CRNTI, 2); ok {
			binary.BigEndian.PutUint16(payload, uint16(e.rnti))
		}
		return
	}
	room := b.Room()
	if len(a.ccch) == 0 {
		space := a.ccch[:min(len(room), maxCCCH)]
		a.ccch = space[:e.fill(mac.CCCH, space)]
	}
	if len(a.ccch) > 0 && len(a.ccch) <= len(room) {
		lcid := mac.CCCH
		if e.BR.Category != 0 && e.Common.BR.UnicastHopping { // TS 36.321 6.2.1
			lcid = pdu.HoppingCCCH
		}
		b.SDU(lcid, copy(room, a.ccch))
	}
}

// serve takes SDUs from a channel until they amount to so many bytes, and returns their total.
func (e *Entity) serve(lcid, bytes int) (total int) {
	// An SDU may overdraw the bucket by one IP packet, so that packets are not cut needlessly.
	const overdraft = 1500
	for total < bytes && e.Channels.Pending(lcid) > 0 {
		room := e.Scratch.builder.Room()
		size := e.fill(lcid, room[:min(len(room), bytes-total+overdraft)])
		if size == 0 {
			break
		}
		e.Scratch.builder.SDU(lcid, size)
		total += size
	}
	return total
}

// fill does not trust the size that other people's layers return.
func (e *Entity) fill(lcid int, room []byte) int {
	if len(room) == 0 {
		return 0
	}
	return min(max(e.Channels.Fill(lcid, room), 0), len(room))
}
