package player

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/rt/event"
)

// marginal counts the TBs at the edge of decoding, on which the replay's receiver and the recorded one disagree.
// If they are equally good, each is as likely to be lost as gained.
type marginal struct {
	lost, gained int64
	// first is the first that was lost.
	first event.PDU
}

// Heard implements replay.Source.
func (p *Player) Heard(pdu *event.PDU) bool { return p.comparer.has(pdu) }

// Gained implements replay.Source.
func (p *Player) Gained() { p.marginal.gained++ }

// Lost implements replay.Source. Nothing is excused once the samples have changed.
func (p *Player) Lost(pdu *event.PDU) bool {
	if p.alteredFrom >= 0 || p.present == nil {
		return false
	}
	m := &p.marginal
	if m.lost == 0 {
		m.first = *pdu
		m.first.Moment = p.present.Moment
	}
	m.lost++
	p.comparer.decoded(pdu)
	return true
}

// judge returns a difference if more were lost, of so many recorded TBs, than chance explains.
func (m *marginal) judge(recorded int64) *Difference {
	// Chance exceeds this sign test once in a thousand runs. The share lets a long run pass with a receiver that is
	// a few hundredths of a dB worse, which no user would see.
	const deviations, share = 3.1, 0.005
	explained := m.gained + int64(deviations*math.Sqrt(float64(m.lost+m.gained))+share*float64(recorded))
	if m.lost <= explained {
		return nil
	}
	d := missing(&m.first)
	d.Text += fmt.Sprintf("; in all it fails %d of %d TBs that decoded then, and decodes %d that failed, where chance explains %d", m.lost, recorded, m.gained, explained)
	return d
}
