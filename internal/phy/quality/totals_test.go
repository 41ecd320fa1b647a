package quality

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheBusiestSubframesAreMapped(t *testing.T) {
	all := totals{allocation: make([][]Use, 100)}
	all.allocation[3], all.allocation[85] = []Use{Unresolved + 1, 0}, []Use{Unresolved, Unresolved + 2}
	rows, start := all.busiest()
	assert.Equal(t, 80, start)
	assert.Equal(t, all.allocation[80:], rows)
}
