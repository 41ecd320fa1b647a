package receiver

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// changeoverSubframes bounds how long after a reconfiguration the eNB may still use the old one.
const changeoverSubframes = 200

// tmHypotheses covers the times when the transmission mode or MCS table may not be the
// configured one. RRC has no activation time, and a listener cannot read ciphered
// RRC at all, so every candidate is tried and the TB's CRC decides.
type tmHypotheses struct {
	until lte.TTI
	// earlier has a bit for each transmission mode that was configured a short while ago.
	earlier uint
	// earlierTables is the same for the MCS tables.
	earlierTables uint8
	// guessing is set while the configuration itself is only what last worked.
	guessing, confirmed bool
}

// Configure applies a dedicated configuration.
func (u *User) Configure(config lte.Dedicated) {
	if config.TransmissionMode != u.config.TransmissionMode || config.Table() != u.config.Table() {
		if !u.uncertain() {
			u.hypotheses.earlier, u.hypotheses.earlierTables = 0, 0
		}
		u.hypotheses.until = u.receiver.now + changeoverSubframes
		u.hypotheses.earlier |= 1 << u.config.TransmissionMode
		u.hypotheses.earlierTables |= 1 << u.config.Table()
	}
	u.receiver.Neighbours.Assist(&u.config.Neighbours, &config.Neighbours)
	u.config, u.hypotheses.guessing = config, false
	u.updateFields()
}

// Guess says that the configuration may be changing unseen, and must be found from the signal.
func (u *User) Guess() {
	u.hypotheses = tmHypotheses{until: u.receiver.now + changeoverSubframes, guessing: true}
}

func (u *User) uncertain() bool {
	return u.receiver.now < u.hypotheses.until || u.hypotheses.guessing && !u.hypotheses.confirmed
}

// guesses lists the transmission modes by the ports of the cell, the likelier first.
var guesses = [lte.MaxPorts + 1][]int{1: {1, 7, 8, 9, 10}, 2: {2, 3, 4, 7, 8, 9, 6, 5, 10}, 4: {2, 3, 4, 7, 8, 9, 6, 5, 10}}

// modes appends the transmission modes that the eNB may be using, its own first.
func (u *User) modes(dst []int) []int {
	own := u.config.TransmissionMode
	dst = append(dst, own)
	for _, mode := range guesses[u.receiver.cell.Ports] {
		// Mode 10 is never guessed, since its PDSCH depends on what RRC has said.
		if mode != own && u.uncertain() && (u.hypotheses.guessing && mode != 10 || u.hypotheses.earlier>>mode&1 != 0) {
			dst = append(dst, mode)
		}
	}
	return dst
}

// interpretation is an assignment as it would be under some configuration.
type interpretation struct {
	lte.Assignment
	pdcch found
	mode  int
	table lte.Table
	// alike is set if another table gives the same assignment.
	alike bool
}

// searchModes looks for the format of each mode, and keeps the interpretation that decodes, or else the likeliest.
func (u *User) searchModes(id lte.Identity) {
	r, s := u.receiver, &u.schedule
	r.interpretations = r.interpretations[:0]
	var store [lte.HighestMode]int
	var failure error
	modes := u.modes(store[:0])
	size := func(mode int) int {
		m := u.blank(id, dci.ForMode(mode))
		return m.Size(r.cell)
	}
	for i, first := range modes {
		// A PDCCH is claimed when it is found, so every mode whose format has its size must read it then.
		bits := size(first)
		if slices.ContainsFunc(modes[:i], func(mode int) bool { return size(mode) == bits }) {
			continue
		}
		for _, candidate := range u.ownCandidates(id.RNTI, id.RNTI, new(u.blank(id, dci.ForMode(first)))) {
			for _, mode := range modes[i:] {
				m := u.blank(id, dci.ForMode(mode))
				if ours := u.unpack(&m, &candidate); ours {
					err := u.interpret(&found{m, candidate.origin}, id, mode)
					if mode == u.config.TransmissionMode {
						failure = err
					}
				}
			}
		}
	}
	switch {
	case len(r.interpretations) == 0 && failure != nil:
		u.Dropped(failure)
	case len(r.interpretations) > 0 && !s.Assigned:
		chosen := u.choose()
		s.Assignment, s.Assigned = chosen.Assignment, true
		u.logDCI(id, &chosen.pdcch)
	}
}

// interpret adds what a message means in a mode: with the configured MCS table, and while uncertain with the others.
func (u *User) interpret(m *found, id lte.Identity, mode int) error {
	config := u.config
	config.TransmissionMode = mode
	for i := range lte.Tables {
		table := (u.config.Table() + i) % lte.Tables
		if i > 0 && !u.hypotheses.guessing && u.hypotheses.earlierTables>>table&1 == 0 {
			continue
		}
		config.SetTable(table)
		a, err := u.resolve(m, id, &config)
		if err != nil && i > 0 {
			continue
		}
		if err != nil {
			u.logDCI(id, m)
			return err
		}
		// Of two messages in one mode, the first counts.
		all := u.receiver.interpretations
		known := slices.IndexFunc(all, func(i interpretation) bool { return i.Assignment == a || i.mode == mode && i.CCE != a.CCE })
		if known < 0 {
			u.receiver.interpretations = append(u.receiver.interpretations, interpretation{Assignment: a, pdcch: *m, mode: mode, table: table})
		} else if all[known].Assignment == a && all[known].table != table {
			all[known].alike = true
		}
		if !u.uncertain() {
			break
		}
	}
	return nil
}

func (u *User) choose() *interpretation {
	all := u.receiver.interpretations
	for i := 0; len(all) > 1 && i < len(all); i++ {
		if chosen := &all[i]; u.decodesAlone(chosen) {
			// The table is known only if each other one would have read the message otherwise.
			u.confirm(chosen, !chosen.alike && slices.ContainsFunc(all, func(other interpretation) bool { return other.mode == chosen.mode && other.table != chosen.table }))
			return chosen
		}
	}
	return &all[0]
}

// decodesAlone tries an assignment's first TB without touching its HARQ process.
func (u *User) decodesAlone(i *interpretation) bool {
	a, tb := &i.Assignment, 0
	if !a.TBs[0].Enabled {
		tb = 1
	}
	if a.TBs[tb].Bits == 0 {
		return false
	}
	codewords, err := u.demodulate(a)
	if err != nil {
		return false
	}
	var trial softBuffers
	defer trial.release()
	llrs := codewords[a.TBs[tb].Codeword]
	return u.combine(&trial, a.Identity, tb, llrs, codingOf(a, tb, len(llrs)), i.mode) != nil
}

func (u *User) confirm(i *interpretation, tableKnown bool) {
	switch {
	case u.hypotheses.guessing:
		u.config.SetTable(i.table)
		u.config.TransmissionMode, u.hypotheses.confirmed = i.mode, u.hypotheses.confirmed || tableKnown
	case tableKnown && i.mode == u.config.TransmissionMode && i.table == u.config.Table():
		u.hypotheses.until = 0 // the eNB has changed over
	}
}
