package boards

// The events that a B210's transmitter reports.
const txBurstAck, txUnderrun, txLate = 1, 2, 8

// policyNextPacket is the bit of the error policy that resumes with the next packet, and not the next burst.
const policyNextPacket = 1

// b210Transmitter looks at a packet's time only between bursts. After an error it discards a packet or a burst.
type b210Transmitter struct {
	queue []txPacket
	state txState
	// free is the index after the last sample sent.
	free int64
}

// txPacket is a packet of samples, and the index at which it reaches the board.
type txPacket struct {
	chdr
	arrives int64
}

type txState uint8

const (
	txIdle txState = iota
	txSending
	txDiscarding
)

func (u *b210) enqueue(channel int, p chdr) {
	r := &u.radios[channel]
	r.queue = append(r.queue, txPacket{p, u.air.now + u.latency})
	u.transmit(channel, u.air.now)
}

// transmit runs a transmitter up to an index.
func (u *b210) transmit(channel int, until int64) {
	r := &u.radios[channel]
	for len(r.queue) > 0 {
		p := r.queue[0]
		last := isSet(p.header, chdrEndOfBurst)
		switch r.state {
		case txIdle:
			// A burst that starts where the last one ended is late.
			start := max(p.arrives, r.free+1)
			if isSet(p.header, chdrHasTime) && u.index(p.ticks) < start {
				u.counts.Late++
				u.event(channel, txLate, start, txDiscarding)
				continue
			}
			if isSet(p.header, chdrHasTime) {
				start = u.index(p.ticks)
			}
			if start >= until {
				return
			}
			r.state, r.free = txSending, start
			continue
		case txSending:
			if r.free >= until {
				return
			}
			if p.arrives > r.free {
				u.runDry(channel)
				continue
			}
			u.sendPacket(channel, p.chdr)
			if last {
				u.event(channel, txBurstAck, r.free, txIdle)
			}
		case txDiscarding:
			if last || isSet(r.registers[srErrorPolicy], policyNextPacket) {
				r.state = txIdle
			}
		}
		r.queue = r.queue[1:]
	}
	if r.state == txSending && r.free < until {
		u.runDry(channel)
	}
}

func (u *b210) runDry(channel int) {
	u.counts.Underruns++
	u.event(channel, txUnderrun, u.radios[channel].free, txDiscarding)
}

func (u *b210) sendPacket(channel int, p chdr) {
	r := &u.radios[channel]
	samples := make([]complex64, len(p.payload)/4)
	for i := range samples {
		samples[i] = fromWords(uint16(p.word(i)>>16), uint16(p.word(i)))
	}
	u.air.radiate(samples, r.free, channel, u.port(tx, channel))
	r.free += int64(len(samples))
}

// event reports what happened at an index, and takes the transmitter to its next state.
func (u *b210) event(channel int, code uint64, index int64, next txState) {
	u.radios[channel].state = next
	u.respond(uint32(sidTransmit+channel*sidStep), 0, u.ticks+(index-u.air.now)*u.ticksPerSample(), code<<32)
}
