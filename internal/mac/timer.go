package mac

import "github.com/lteue/lteue/internal/lte"

// timer counts subframes. It holds its deadline, so that it runs on through a gap.
type timer struct {
	running  bool
	deadline lte.TTI
}

func (m *timer) start(now lte.TTI, duration int) {
	const never = 1 << 62
	m.running, m.deadline = true, now+lte.TTI(duration)
	if duration == lte.Infinite {
		m.deadline = never
	}
}

func (m *timer) stop() { m.running = false }

// expires reports, once, that the timer has run out.
func (m *timer) expires(now lte.TTI) bool {
	expired := m.running && now > m.deadline
	if expired {
		m.running = false
	}
	return expired
}

// active reports whether the timer has been started and has not run out.
func (m *timer) active(now lte.TTI) bool { return m.running && now < m.deadline }
