package traffic

import (
	"bytes"
	"cmp"
	"fmt"
	"net/netip"

	"github.com/lteue/lteue/rt/event"
)

const (
	// stamp opens each payload: a mark, the flow's number, the packet's, and the time of sending.
	stamp = 12
	mark  = 0x4c55
	// MinSize is the smallest IPv4 test packet, with its headers.
	MinSize = headers + stamp
	// MaxSize is the largest, which is PDCP's limit.
	MaxSize = 8188
	// MaxRate bounds the work of one subframe.
	MaxRate = 2_000_000_000
	// replyWait is the default of Flow.Patience.
	replyWait = 2000
	// memory is how many packets back a duplicate is recognised.
	memory = 1 << 16
)

// filler follows the stamp, from an offset that changes with each packet.
var filler = func() (f [MaxSize + 256]byte) {
	for i := range f {
		f[i] = byte(uint32(i*i) * 2654435761 >> 24)
	}
	return f
}()

// Flow describes traffic to send.
type Flow struct {
	To netip.Addr
	// Size is that of the whole IP packet: by default 84 for a ping (104 in IPv6) and 1400 for a load.
	Size int
	// Rate is in bits a second. If it is zero, a packet leaves every Interval
	// subframes, 1000 by default.
	Rate, Interval int
	// Count is the number of packets, endless if zero.
	Count int
	// Delay is the subframes before the first packet.
	Delay int
	// Patience is how many subframes the last reply may take, 2000 by default.
	Patience int
	// Echo sends a load to the echo port, not the discard port.
	Echo bool
}

// Check reports what would stop a flow from starting. One without an address is never started.
func (f Flow) Check() error {
	if !f.To.IsValid() {
		return nil
	}
	_, err := f.withDefaults(MaxSize)
	return err
}

func (f Flow) withDefaults(size int) (Flow, error) {
	f.Size, f.Interval = cmp.Or(f.Size, size), cmp.Or(f.Interval, 1000)
	switch least := headersTo(f.To) + stamp; {
	case !f.To.IsValid() || f.To.Is4In6() || f.To.Zone() != "":
		return f, fmt.Errorf("cannot send to %v: give a plain IPv4 or IPv6 address", f.To)
	case f.Size < least || f.Size > MaxSize:
		return f, fmt.Errorf("a test packet has %d to %d bytes, not %d", least, MaxSize, f.Size)
	case f.Rate < 0 || f.Rate > MaxRate || f.Interval < 0 || f.Count < 0 || f.Delay < 0:
		return f, fmt.Errorf("the rate must be from 0 to %d b/s, and the interval, count and delay not negative", MaxRate)
	}
	return f, nil
}

// Stats describes one flow. Times are in subframes.
type Stats struct {
	// Size is that of each packet that the flow sends.
	Size int
	// Sent packets have left the link's Queue, and Unsent ones are still in it or were dropped there.
	Sent, Unsent int
	// Refused counts the times that the link had no room; those packets take no number.
	Refused int
	// Received and Bytes count each good packet once.
	Received, Bytes int
	// Rate is that of the good packets from the first to the latest, in bits a second.
	Rate float64
	// Lost packets have been overtaken, or were still unanswered when the flow was done.
	Lost, Duplicated, Reordered, Corrupted int
	// The round-trip times are zero for one-way traffic.
	LastRTT, MinRTT, MaxRTT, TotalRTT int
	// Refusal is the latest ICMP error about a ping since the last answer.
	Refusal ICMPError
	// LooseFragments have come since a ping's last answer, and made no whole packet.
	LooseFragments int
	// Done reports that all packets are sent, and answered or given up on.
	Done bool
}

// Event returns the flow as a summary has it, or nil if it had no packets.
func (s Stats) Event() *event.Flow {
	if s.Sent+s.Unsent+s.Received+s.Corrupted == 0 {
		return nil
	}
	return &event.Flow{
		Sent: s.Sent, Unsent: s.Unsent, Received: s.Received, Bytes: int64(s.Bytes), Lost: s.Lost, Duplicated: s.Duplicated, Corrupted: s.Corrupted,
		Reordered: s.Reordered,
		RoundTrip: s.MeanRTT(), Rate: s.Rate,
	}
}

// MeanRTT returns the mean round-trip time.
func (s Stats) MeanRTT() float64 { return float64(s.TotalRTT) / float64(max(s.Received, 1)) }

// counter checks the numbered packets of a flow.
type counter struct {
	Stats
	id   uint16
	next uint32 // one above the highest number seen
	// missing marks the numbers that were overtaken. It is nil until one has been.
	missing *[memory / 64]uint64
	// The first good packets, of firstBytes in all, came in subframe first.
	first, firstBytes int
}

func (c *counter) setMissing(number uint32, missing bool) {
	if missing && c.missing == nil {
		c.missing = new([memory / 64]uint64)
	}
	switch word, bit := number%memory/64, uint64(1)<<(number%64); {
	case missing:
		c.missing[word] |= bit
	case c.missing != nil:
		c.missing[word] &^= bit
	}
}

// count reports whether the payload is good and new.
func (c *counter) count(p *Packet, now int) bool {
	payload := p.Payload
	number := be.Uint32(payload[4:])
	if !bytes.HasPrefix(filler[number%256:], payload[stamp:]) {
		c.Corrupted++
		return false
	}
	switch ahead := int(int32(number - c.next)); {
	case ahead >= 0:
		for i := range uint32(min(ahead, memory)) {
			c.setMissing(c.next+i, true)
		}
		c.Lost += ahead
		c.next = number + 1
	case ahead < -memory || c.Lost == 0 || c.missing == nil || c.missing[number%memory/64]>>(number%64)&1 == 0:
		c.Duplicated++
		return false
	default:
		c.Lost--
		c.Reordered++
	}
	c.setMissing(number, false)
	c.Received++
	c.Bytes += headersTo(p.To) + len(payload)
	if c.Received == 1 || now == c.first {
		c.first, c.firstBytes = now, c.Bytes
	} else {
		c.Rate = 8e3 * float64(c.Bytes-c.firstBytes) / float64(now-c.first)
	}
	return true
}

// source sends a flow and counts its replies.
type source struct {
	counter
	flow     Flow
	template Packet
	credit   int64 // towards the next packet, as of subframe due
	due      int
	// offered counts the packets that the link has taken, and lastSent is when the latest was taken or left its queue.
	offered, lastSent int
	// queue may be nil. It had sent sentBefore packets when the flow started.
	queue      Queue
	sentBefore int
}

// pace returns the credit that a subframe earns and that a packet costs.
func (s *source) pace() (earned, cost int64) {
	if s.flow.Rate > 0 {
		return int64(s.flow.Rate), int64(s.flow.Size) * 8 * 1000
	}
	return 1, int64(s.flow.Interval)
}

func (s *source) sending() bool {
	return s.flow.Size > 0 && (s.flow.Count == 0 || s.offered < s.flow.Count)
}

// update asks the queue how many packets have left it.
func (s *source) update(now int) {
	sent := s.offered
	if s.queue != nil {
		sent = min(s.queue.Sent()-s.sentBefore, s.offered)
	}
	if sent != s.Sent {
		s.lastSent = now
	}
	s.Sent, s.Unsent = sent, s.offered-sent
}

// answered reports whether the payload is a good and new answer.
func (s *source) answered(p *Packet, now int) bool {
	payload := p.Payload
	if be.Uint16(payload[2:]) != s.id || s.Done || !s.count(p, now) {
		return false
	}
	s.LastRTT = int(uint32(now) - be.Uint32(payload[8:]))
	if s.Received == 1 || s.LastRTT < s.MinRTT {
		s.MinRTT = s.LastRTT
	}
	s.MaxRTT = max(s.MaxRTT, s.LastRTT)
	s.TotalRTT += s.LastRTT
	return true
}

// finish ends a flow that has nothing more to offer, once all is sent and answered or nothing has left for replyWait.
func (s *source) finish(now int) {
	s.update(now)
	switch overdue := now-s.lastSent >= cmp.Or(s.flow.Patience, replyWait); {
	case s.template.ToPort == DiscardPort:
		s.Done = s.Unsent == 0 || overdue
	case s.Received >= s.offered || overdue:
		s.Done, s.Lost = true, max(s.Sent-s.Received, 0)
	}
}
