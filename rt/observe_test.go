package rt

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rt/event"
)

func TestAStalledHandlerLosesObservationsAndNoPDU(t *testing.T) {
	heard := map[string]int{}
	q := newEvents(func(e event.Event) { heard[e.Name()]++ }, false, true, false)
	grid, measurement, pdu := &event.Snapshot{Values: make([]complex64, 14*1200)}, &event.Measurement{}, &event.PDU{Data: make([]byte, 9000)}
	assert.Zero(t, testing.AllocsPerRun(2999, func() {
		q.Emit(grid)
		q.Emit(measurement)
	}))
	for range 300 {
		q.Emit(pdu)
	}
	summary := &event.Summary{}
	q.finish(summary)
	assert.Equal(t, 300, heard["pdu"])
	assert.Positive(t, heard["snapshot"])
	assert.EqualValues(t, 6000-heard["snapshot"]-heard["measurement"], summary.EventsLost)
	assert.Positive(t, summary.EventsLost)
}

func TestOfflineEveryObservationIsWaitedFor(t *testing.T) {
	const count = 200
	var firsts []complex64
	q := newEvents(func(e event.Event) { firsts = append(firsts, e.(*event.Snapshot).Values[0]) }, true, true, false)
	go func() {
		grid := &event.Snapshot{Values: make([]complex64, 14*1200)}
		for i := range count {
			grid.Values[0] = complex(float32(i), 1)
			q.Emit(grid)
		}
	}()
	for len(firsts) < count && q.lost.Load() == 0 {
		time.Sleep(10 * time.Millisecond)
		q.drain()
	}
	require.Len(t, firsts, count)
	for i, v := range firsts {
		assert.Equal(t, complex(float32(i), 1), v)
	}
}
