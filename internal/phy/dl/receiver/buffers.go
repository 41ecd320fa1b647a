package receiver

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
)

// BufferMode says how the eNB sizes its circular buffer. TS 36.212 5.1.4.1.2
// limits it by the UE's category; srsENB never does.
type BufferMode uint8

// The modes. Detect tries both until a TB decodes under one only.
const (
	Detect BufferMode = iota
	Limited
	Full
)

// SoftLimit is the soft buffer that the eNB assumes.
type SoftLimit struct {
	Mode BufferMode
	// Category is the UE's. Bits takes the place of its N_soft, unless 0.
	Category, Bits int
}

// softBuffers holds a TB's soft bits as each BufferMode places them, limited first. It is empty unless a TB has failed.
type softBuffers [2]*transport.SoftBuffer

func (b *softBuffers) under(mode BufferMode, pool *transport.Pool) *transport.SoftBuffer {
	if b[mode-Limited] == nil {
		b[mode-Limited] = pool.Take()
	}
	return b[mode-Limited]
}

// failed reports whether some of the soft bits belong to a CB that has not passed under some mode.
func (b *softBuffers) failed(start, end int) bool {
	return b[0] != nil && b[0].Failed(start, end) || b[1] != nil && b[1].Failed(start, end)
}

func (b *softBuffers) release() {
	for i, buffer := range b {
		if buffer != nil {
			buffer.Release()
			b[i] = nil
		}
	}
}

// retire releases soft buffers at the next subframe, since a decoded TB lies in them.
func (r *Receiver) retire(b *softBuffers) {
	r.retired = append(r.retired, *b)
	*b = softBuffers{}
}

// ReleaseDecoded gives the pool the soft buffers of this subframe's decoded TBs. Begin calls it.
func (r *Receiver) ReleaseDecoded() {
	for i := range r.retired {
		r.retired[i].release()
	}
	r.retired = r.retired[:0]
}

// Close gives up what the user holds of the cell's.
func (u *User) Close() {
	u.FlushSoftBuffers()
	u.receiver.Neighbours.Assist(&u.config.Neighbours, new(lte.CRSAssistance))
	u.config.Neighbours = lte.CRSAssistance{}
}

// FlushSoftBuffers gives the pool those of the TBs that have failed.
func (u *User) FlushSoftBuffers() {
	for process := range u.buffers {
		for tb := range u.buffers[process] {
			u.buffers[process][tb].release()
		}
	}
}

// combine decodes under each BufferMode that the eNB may have.
func (u *User) combine(b *softBuffers, id lte.Identity, index int, llrs []llr.Bit, full transport.Params, transmissionMode int) []byte {
	r, limited := u.receiver, full
	if len(llrs) == 0 {
		return nil
	}
	softBits := cmp.Or(u.limit.Bits, u.config.SoftBits(u.limit.Category, transmissionMode))
	limited.NIR = transport.NIR(softBits, lte.TBsInMode(transmissionMode), u.config.Timing.On(r.cell).Downlink.DownlinkProcesses)
	decode := func(mode BufferMode, p transport.Params) []byte {
		return r.decode(b.under(mode, r.pool), id, index, llrs, p)
	}
	// RV 2 starts furthest from where the other mode has it, so it tells whether any could differ.
	probe := limited
	probe.RV = 2
	switch {
	case u.limit.Mode == Limited:
		return decode(Limited, limited)
	case u.limit.Mode == Full || !probe.LimitMatters():
		return decode(Full, full)
	}
	// A small TB decodes under either mode; only a failure of one beside a success of the other is proof.
	tb := decode(Limited, limited)
	if tb != nil && !limited.LimitMatters() {
		return tb
	}
	other := decode(Full, full)
	switch {
	case tb != nil && other == nil:
		u.limit.Mode = Limited
	case tb == nil && other != nil && limited.LimitMatters():
		u.limit.Mode = Full
	case tb != nil:
		r.sent[index].certain = false
	}
	if tb != nil {
		return tb
	}
	return other
}
