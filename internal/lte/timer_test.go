package lte

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestATimerExpiresOnceAtOrAfterItsDeadline(t *testing.T) {
	var timer Timer
	assert.False(t, timer.Running() || timer.Active(0) || timer.Expires(1<<40))
	for _, now := range []TTI{15, 900} {
		timer.Start(10, 5)
		assert.True(t, timer.Active(14))
		assert.False(t, timer.Expires(14) || timer.Active(15))
		assert.True(t, timer.Expires(now))
		assert.False(t, timer.Expires(now) || timer.Running())
	}
	timer.Start(0, 0)
	assert.True(t, timer.Running() && timer.Expires(0))
	timer.Start(10, Infinite)
	assert.True(t, timer.Active(1<<40) && !timer.Expires(1<<40))
}

func TestAClockIsDueAfterAnInputAndAtTheEarliestDeadline(t *testing.T) {
	var c Clock
	var due []TTI
	for range 20 {
		if c.Tick() {
			due = append(due, c.Now)
		}
		switch c.Now {
		case 1:
			c.WakeAt(9)
			c.WakeAt(5)
		case 12:
			assert.False(t, c.Woken())
			c.Wake()
			c.WakeAt(15)
			assert.True(t, c.Woken())
		}
	}
	assert.Equal(t, []TTI{1, 5, 13}, due)
}
