package receiver

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// doubtSubframes bounds how long after a reconfiguration the eNB may still use the old one.
const doubtSubframes = 200

// doubt covers the times when the transmission mode or MCS table may not be the
// configured one. RRC has no activation time, and a listener cannot read ciphered
// RRC at all, so every candidate is tried and the block's CRC decides.
type doubt struct {
	until lte.TTI
	// earlier has a bit for each transmission mode that was configured a short while ago.
	earlier uint
	// guessing is set while the configuration itself is only what last worked.
	guessing, confirmed bool
}

// Configure applies a dedicated configuration.
func (u *User) Configure(config lte.Dedicated) {
	if config.TransmissionMode != u.config.TransmissionMode || config.QAM256 != u.config.QAM256 {
		if !u.inDoubt() {
			u.doubt.earlier = 0
		}
		u.doubt.until = u.receiver.now + doubtSubframes
		u.doubt.earlier |= 1 << u.config.TransmissionMode
	}
	u.config, u.doubt.guessing = config, false
}

// Guess says that the configuration may be changing unseen, and must be found from the signal.
func (u *User) Guess() { u.doubt = doubt{until: u.receiver.now + doubtSubframes, guessing: true} }

func (u *User) inDoubt() bool {
	return u.receiver.now < u.doubt.until || u.doubt.guessing && !u.doubt.confirmed
}

// guesses lists the transmission modes by the ports of the cell, the likelier first.
var guesses = [lte.MaxPorts + 1][]int{1: {1, 7, 8, 9}, 2: {2, 3, 4, 7, 8, 9, 6, 5}, 4: {2, 3, 4, 7, 8, 9, 6, 5}}

// modes appends the transmission modes that the eNB may be using, its own first.
func (u *User) modes(dst []int) []int {
	own := u.config.TransmissionMode
	dst = append(dst, own)
	for _, mode := range guesses[u.receiver.cell.Ports] {
		if mode != own && u.inDoubt() && (u.doubt.guessing || u.doubt.earlier>>mode&1 != 0) {
			dst = append(dst, mode)
		}
	}
	return dst
}

// interpretation is an assignment as it would be under some configuration.
type interpretation struct {
	lte.Assignment
	mode   int
	qam256 bool
}

// searchModes looks for the format of each mode, and keeps the reading that decodes, or else the likeliest.
func (u *User) searchModes(id lte.Identity) {
	r, s := u.receiver, &u.schedule
	u.interpretations = u.interpretations[:0]
	var store [lte.HighestMode]int
	var failure error
	modes := u.modes(store[:0])
	size := func(mode int) int {
		m := u.blank(id, dci.ForMode(mode))
		return m.Size(r.cell)
	}
	for i, first := range modes {
		// A PDCCH is reported only once, so every mode whose format has its size must read it then.
		bits := size(first)
		if slices.ContainsFunc(modes[:i], func(mode int) bool { return size(mode) == bits }) {
			continue
		}
		for _, candidate := range r.control.Search(id.RNTI, control.UESpecific, bits) {
			for _, mode := range modes[i:] {
				if m := u.blank(id, dci.ForMode(mode)); m.Unpack(candidate.Bits, r.cell) == nil {
					if err := u.interpret(&found{m, candidate.CCE}, id, mode); mode == u.config.TransmissionMode {
						failure = err
					}
				}
			}
		}
	}
	switch {
	case len(u.interpretations) == 0 && failure != nil:
		r.dropped(failure)
	case len(u.interpretations) > 0 && !s.Assigned:
		s.Assignment, s.Assigned = u.choose().Assignment, true
	}
}

// interpret adds what a message means in a mode: with the configured MCS table, and while in doubt with the other.
func (u *User) interpret(m *found, id lte.Identity, mode int) error {
	config := u.config
	config.TransmissionMode = mode
	for _, config.QAM256 = range [...]bool{u.config.QAM256, !u.config.QAM256} {
		a, err := u.resolve(m, id, &config)
		if err != nil {
			return err
		}
		// Of two messages in one mode, the first counts.
		known := slices.ContainsFunc(u.interpretations, func(i interpretation) bool { return i.Assignment == a || i.mode == mode && i.CCE != a.CCE })
		if !known {
			u.interpretations = append(u.interpretations, interpretation{a, mode, config.QAM256})
		}
		if !u.inDoubt() {
			break
		}
	}
	return nil
}

func (u *User) choose() *interpretation {
	all := u.interpretations
	for i := 0; len(all) > 1 && i < len(all); i++ {
		if chosen := &all[i]; u.decodesAlone(chosen) {
			// The table is known only if the other one would have read the message otherwise.
			u.confirm(chosen, slices.ContainsFunc(all, func(other interpretation) bool { return other.mode == chosen.mode && other.qam256 != chosen.qam256 }))
			return chosen
		}
	}
	return &all[0]
}

// decodesAlone tries an assignment's first block without touching its HARQ process.
func (u *User) decodesAlone(i *interpretation) bool {
	a, block := &i.Assignment, 0
	if !a.Blocks[0].Enabled {
		block = 1
	}
	if a.Blocks[block].Bits == 0 {
		return false
	}
	codewords, err := u.demodulate(a)
	llr := codewords[a.Blocks[block].Codeword]
	return err == nil && u.combine(u.buffers.spare(), llr, codingOf(a, block, len(llr)), i.mode) != nil
}

func (u *User) confirm(i *interpretation, tableKnown bool) {
	switch {
	case u.doubt.guessing:
		u.config.TransmissionMode, u.config.QAM256, u.doubt.confirmed = i.mode, i.qam256, u.doubt.confirmed || tableKnown
	case tableKnown && i.mode == u.config.TransmissionMode && i.qam256 == u.config.QAM256:
		u.doubt.until = 0 // the eNB has changed over
	}
}
