package receiver

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
)

// Schedule is what one subframe's control region holds for an identity.
type Schedule struct {
	Assigned, Ordered bool
	Assignment        lte.Assignment
	Order             lte.Order
	// Grants has two only where each can be for a subframe of its own (TS 36.302 Table 8.2-2).
	Grants []lte.Grant
	grants [2]lte.Grant
	// These end semi-persistent scheduling. ReleaseAck is the acknowledgement of the downlink's end, if that came.
	ReleaseAck    lte.Ack
	GrantReleased bool
}

// Any reports whether the identity was addressed at all.
func (s *Schedule) Any() bool { return s.Assigned || len(s.Grants) > 0 || s.Ordered }

// User receives the dedicated channels of one UE.
type User struct {
	// UplinkQAM64 is set if both the cell and the UE allow it.
	UplinkQAM64 bool
	// PMI holds the precoders last reported on PUSCH, by resource block, and Rank their layers.
	PMI  *[lte.MaxPRB]uint8
	Rank int

	receiver        *Receiver
	config          lte.Dedicated
	doubt           doubt
	configured      configuredAssignment
	buffers         buffers
	schedule        Schedule
	interpretations []interpretation
	// llrs holds the soft bits of schedule.Assignment once they have been asked for.
	llrs        [lte.MaxCodewords][]llr.Bit
	demodulated bool
}

// NewUser returns a user with the default configuration.
func (r *Receiver) NewUser(limit SoftLimit) *User {
	return &User{
		receiver: r, config: lte.DefaultDedicated(r.cell.Ports), buffers: buffers{SoftLimit: limit},
		interpretations: make([]interpretation, 0, 2*lte.HighestMode),
	}
}

// Config returns the configuration in use.
func (u *User) Config() *lte.Dedicated { return &u.config }

// Search runs the blind search for a C-RNTI or Temporary C-RNTI. That of a C-RNTI covers semi-persistent scheduling.
// The result is valid until the next call.
func (u *User) Search(id lte.Identity) *Schedule {
	r, s := u.receiver, &u.schedule
	*s, u.demodulated = Schedule{}, false
	r.found = r.found[:0]
	r.searchCommon(id.RNTI, dci.Format1A)
	u.searchOwn(id, id, dci.Format1A)
	if id.Kind == lte.KindTemporary {
		u.searchOwn(id, id, dci.Format1)
	}
	for i := range r.found {
		if err := u.take(&r.found[i], id); err != nil {
			r.dropped(err)
		}
	}
	if id.Kind != lte.KindTemporary {
		u.searchModes(id)
		u.searchPersistent(id)
	}
	return s
}

// searchOwn looks for an identity in the UE-specific search space of its owner.
func (u *User) searchOwn(owner, id lte.Identity, format dci.Format) {
	u.receiver.searchOf(owner.RNTI, id.RNTI, control.UESpecific, u.blank(id, format))
}

// blank returns a message with the fields that a format has in the UE-specific search space.
func (u *User) blank(id lte.Identity, format dci.Format) dci.Message {
	return dci.Message{Format: format, Persistent: id.Kind == lte.KindSPS, HasSRSRequest: id.Kind.Configurable() && u.config.AperiodicSRS.Enabled()}
}

// take resolves a message, unless one of its kind has been found already.
func (u *User) take(m *found, id lte.Identity) (err error) {
	switch s, cell := &u.schedule, u.receiver.cell; {
	case m.IsOrder(cell):
		s.Order, s.Ordered = m.Order, id.Kind == lte.KindC
	case m.Format == dci.Format0 && (len(s.Grants) == 0 || len(s.Grants) == 1 && cell.Frame().HasUplinkIndex):
		n := len(s.Grants)
		if s.grants[n], err = m.Grant(cell, id, u.UplinkQAM64); err == nil {
			s.Grants = s.grants[:n+1]
		}
	case m.Format != dci.Format0 && !s.Assigned:
		s.Assignment, err = u.resolve(m, id, &u.config)
		s.Assigned = err == nil
	}
	return err
}

func (u *User) resolve(m *found, id lte.Identity, config *lte.Dedicated) (lte.Assignment, error) {
	r := u.receiver
	a, err := m.Assignment(r.cell, config, id, r.now)
	if a.CCE = m.cce; id.Kind.Configurable() {
		a.Muted = csirs.Schedule{Cell: r.cell, PagingDensity: r.PagingDensity}.Muted(config, r.now)
	}
	return a, err
}

// Decode combines a block of the assignment that Search found with its soft
// buffer, which newData empties first. It returns nil if the CRC fails.
func (u *User) Decode(a *lte.Assignment, block int, newData bool) []byte {
	if !u.demodulated {
		u.llrs, u.demodulated = [lte.MaxCodewords][]llr.Bit{}, true
		if rationer, ok := u.receiver.decoder.(Rationer); !ok || rationer.Admit(a.Blocks[0].Bits+a.Blocks[1].Bits) {
			var err error
			if u.llrs, err = u.demodulate(a); err != nil {
				u.receiver.dropped(err)
			}
		}
	}
	llrs := u.llrs[a.Blocks[block].Codeword]
	buffers, coding := u.buffers.of(a.Process, block, newData), codingOf(a, block, len(llrs))
	if data := u.combine(buffers, llrs, coding, u.config.TransmissionMode); data != nil || len(llrs) == 0 {
		return data
	}
	// Only a block that has failed is worth the costly detector.
	return u.combine(buffers, u.receiver.shared.Refine(a, a.Blocks[block].Codeword, buffers.failed), coding, u.config.TransmissionMode)
}

func (u *User) demodulate(a *lte.Assignment) ([lte.MaxCodewords][]llr.Bit, error) {
	return u.receiver.demodulate(a, pdsch.Config{PA: u.config.PA, PMI: u.PMI, Rank: u.Rank})
}

// CodedBits returns the physical channel bits of a codeword of the assignment that Search found, or 0 if it was not demodulated.
func (u *User) CodedBits(codeword int) int {
	if !u.demodulated {
		return 0
	}
	return len(u.llrs[codeword])
}
