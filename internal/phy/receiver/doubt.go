package receiver

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/control"
	"github.com/lteue/lteue/internal/phy/dci"
)

// doubtSubframes bounds how long after a reconfiguration the eNB may still use the old one.
const doubtSubframes = 200

// doubt covers the times when the transmission mode or MCS table may not be the
// configured one. RRC has no activation time, and a listener cannot read ciphered
// RRC at all, so every candidate is tried and the block's CRC decides.
type doubt struct {
	until lte.TTI
	// guessing is set while the configuration itself is only what last worked.
	guessing, confirmed bool
}

// Configure applies a dedicated configuration.
func (u *User) Configure(config lte.Dedicated) {
	if config.TransmissionMode != u.config.TransmissionMode || config.QAM256 != u.config.QAM256 {
		u.doubt.until = u.receiver.now + doubtSubframes
	}
	u.config, u.doubt.guessing = config, false
}

// Guess says that the configuration may be changing unseen, and must be found from the signal.
func (u *User) Guess() { u.doubt = doubt{until: u.receiver.now + doubtSubframes, guessing: true} }

func (u *User) inDoubt() bool {
	return u.receiver.now < u.doubt.until || u.doubt.guessing && !u.doubt.confirmed
}

// modes lists one transmission mode for each DCI format that a cell's ports allow.
func modes(ports int) []int {
	if ports == 1 {
		return singlePortModes
	}
	return multiPortModes
}

var singlePortModes, multiPortModes = []int{1}, []int{2, 3, 4}

func (u *User) searchModes(rnti lte.RNTI) {
	r, own := u.receiver, dci.ForMode(u.config.TransmissionMode)
	r.search(rnti, control.UESpecific, own)
	if !u.inDoubt() {
		return
	}
	for _, mode := range modes(r.cell.Ports) {
		if format := dci.ForMode(mode); format != own {
			r.search(rnti, control.UESpecific, format)
		}
	}
}

// resolve reads an assignment under the configuration that makes it decode, or else the likeliest.
func (u *User) resolve(m *found, id lte.Identity) (lte.Assignment, error) {
	r, config := u.receiver, u.config
	if !u.inDoubt() || m.Format == dci.Format1A || id.Kind != lte.KindC {
		return m.Assignment(r.cell, &config, id, r.now)
	}
	for _, mode := range modes(r.cell.Ports) {
		if dci.ForMode(mode) == m.Format && dci.ForMode(u.config.TransmissionMode) != m.Format {
			config.TransmissionMode = mode
		}
	}
	likeliest, err := m.Assignment(r.cell, &config, id, r.now)
	if err != nil {
		return likeliest, err
	}
	other := config
	other.QAM256 = !config.QAM256
	alternative, err := m.Assignment(r.cell, &other, id, r.now)
	switch {
	case err != nil || alternative.Blocks == likeliest.Blocks:
	case u.decodesAlone(&likeliest, &config):
		u.confirm(&config)
	case u.decodesAlone(&alternative, &other):
		u.confirm(&other)
		return alternative, nil
	}
	return likeliest, nil
}

// decodesAlone tries an assignment's first block without touching its HARQ process.
func (u *User) decodesAlone(a *lte.Assignment, config *lte.Dedicated) bool {
	block := 0
	if !a.Blocks[0].Enabled {
		block = 1
	}
	if a.Blocks[block].Bits == 0 {
		return false
	}
	codewords, err := u.demodulate(a, config)
	llr := codewords[a.Blocks[block].Codeword]
	return err == nil && u.combine(u.buffers.spare(), llr, codingOf(a, block, len(llr)), config.TransmissionMode) != nil
}

func (u *User) confirm(config *lte.Dedicated) {
	switch {
	case u.doubt.guessing:
		u.config, u.doubt.confirmed = *config, true
	case *config == u.config:
		u.doubt.until = 0 // the eNB has changed over
	}
}
