package rt_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// restarting is an eNB that is replaced by a fresh one after so many samples, on the same sample clock.
type restarting struct {
	*simcell.Cell
	next        *simcell.Cell
	after, base int64
}

func (r *restarting) Read(buffers [][]complex64) (n int, at int64, err error) {
	n, at, err = r.Cell.Read(buffers)
	end := at + int64(n)
	at += r.base
	if r.next != nil && end >= r.after {
		r.Cell, r.next, r.base = r.next, nil, end
	}
	return n, at, err
}

func (r *restarting) Write(samples []complex64, at int64, last bool) error {
	return r.Cell.Write(samples, at-r.base, last)
}

func TestAUEAttachesAgainAfterARestartAndTimeRunsOn(t *testing.T) {
	cell := simcell.For(6, 1, 1)
	radio := &restarting{Cell: newCell(t, cell), next: newCell(t, cell)}
	radio.after = int64(1.2345 * radio.Info().Rate)
	var times, statuses, attaches []float64
	config := attaching(2500)
	config.OnEvent = func(e event.Event) {
		switch e.(type) {
		case *event.Status:
			statuses = append(statuses, e.When().Time)
		case *event.Attached:
			attaches = append(attaches, e.When().Time)
		case *event.PDU, *event.Preamble:
			return // those of the uplink are told ahead of their time
		}
		times = append(times, e.When().Time)
	}
	o := observe(t.Context(), rt.Run, radio, config)
	require.Nil(t, o.Failure)
	assert.Zero(t, o.Gaps)
	assert.Contains(t, o.notices, "sfn-jump")
	assert.IsNonDecreasing(t, times)
	assert.InDelta(t, 25, len(slices.Compact(statuses)), 1)
	assert.InDelta(t, 1000*o.Time, o.Subframes, 5)
	require.Len(t, attaches, 2)
	assert.Greater(t, attaches[1], 1.2345)
}
