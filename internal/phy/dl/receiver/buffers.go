package receiver

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
)

// BufferMode says how the eNB sizes its circular buffer. TS 36.212 5.1.4.1.2
// limits it by the UE's category; srsENB never does.
type BufferMode uint8

// The modes. Detect tries both until a block decodes under one only.
const (
	Detect BufferMode = iota
	Limited
	Full
)

// SoftLimit is the soft buffer that the eNB assumes.
type SoftLimit struct {
	Mode BufferMode
	// Bits is N_soft of the UE's category (TS 36.306 Table 4.1-1).
	Bits int
}

// readings holds a block's soft bits as each mode places them, limited first.
type readings [2]*transport.SoftBuffer

func (r *readings) reset() *readings {
	for _, buffer := range r {
		if buffer != nil {
			buffer.Reset()
		}
	}
	return r
}

// failed reports whether some of the soft bits belong to a code block that has not passed under some reading.
func (r *readings) failed(start, end int) bool {
	return r[0] != nil && r[0].Failed(start, end) || r[1] != nil && r[1].Failed(start, end)
}

// Spares holds the soft buffers of users that are gone, for those to come. The zero value holds none.
type Spares struct{ free []*transport.SoftBuffer }

func (s *Spares) take() *transport.SoftBuffer {
	if s == nil || len(s.free) == 0 {
		return transport.NewSoftBuffer()
	}
	buffer := s.free[len(s.free)-1]
	s.free = s.free[:len(s.free)-1]
	return buffer
}

func (s *Spares) put(r *readings) {
	for i, buffer := range r.reset() {
		if buffer != nil {
			s.free, r[i] = append(s.free, buffer), nil
		}
	}
}

// Borrow makes the user take its soft buffers from some spares, until Release gives them back.
func (u *User) Borrow(s *Spares) { u.buffers.spares = s }

// Release ends the use of a user that has borrowed.
func (u *User) Release() {
	b := &u.buffers
	b.spares.put(&b.trial)
	for process := range b.processes {
		for block := range b.processes[process] {
			b.spares.put(&b.processes[process][block])
		}
	}
}

type buffers struct {
	SoftLimit
	processes [lte.MaxDownlinkProcesses][lte.MaxCodewords]readings
	trial     readings
	spares    *Spares
}

// buffer gets a soft buffer when it is first needed: a listener has several users, most of them brief.
func (b *buffers) buffer(r *readings, mode BufferMode) *transport.SoftBuffer {
	if r[mode-Limited] == nil {
		r[mode-Limited] = b.spares.take()
	}
	return r[mode-Limited]
}

func (b *buffers) of(process, block int, newData bool) *readings {
	r := &b.processes[process][block]
	if newData {
		r.reset()
	}
	return r
}

func (b *buffers) spare() *readings { return b.trial.reset() }

// Reserve makes now every soft buffer that a connection can come to need.
func (u *User) Reserve() {
	for _, mode := range [...]BufferMode{Limited, Full} {
		u.buffers.buffer(&u.buffers.trial, mode)
		for process := range u.receiver.cell.Frame().DownlinkProcesses {
			for block := range lte.MaxCodewords {
				u.buffers.buffer(&u.buffers.processes[process][block], mode)
			}
		}
	}
}

func (u *User) combine(r *readings, llrs []llr.Bit, full transport.Params, transmissionMode int) []byte {
	rx, b, limited := u.receiver, &u.buffers, full
	if len(llrs) == 0 {
		return nil
	}
	limited.NIR = transport.NIR(b.Bits, lte.BlocksInMode(transmissionMode), rx.cell.Frame().DownlinkProcesses)
	// Version 2 starts furthest from where the other reading has it, so it tells whether any could differ.
	probe := limited
	probe.RV = 2
	switch {
	case b.Mode == Limited:
		return rx.decode(b.buffer(r, Limited), llrs, limited)
	case b.Mode == Full || !probe.LimitMatters():
		return rx.decode(b.buffer(r, Full), llrs, full)
	}
	// A small block decodes under either reading; only a failure of one beside a success of the other is proof.
	if data := rx.decode(b.buffer(r, Limited), llrs, limited); data != nil {
		if limited.LimitMatters() && rx.decode(b.buffer(r, Full), llrs, full) == nil {
			b.Mode = Limited
		}
		return data
	}
	data := rx.decode(b.buffer(r, Full), llrs, full)
	if data != nil && limited.LimitMatters() {
		b.Mode = Full
	}
	return data
}
