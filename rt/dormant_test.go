package rt_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rt"
)

func TestDormantSCellsBlindRepetitionsAndSkippedGrantsReplayWithoutKeys(t *testing.T) {
	cell := simcell.For(6, 1, 1)
	cell.Aggregation.SCells = 1
	require.NoError(t, cell.Enable("scell-dormancy", "blind-repetitions", "semi-static-cfi", "sps-v-rnti", "sps-short", "skip-uplink"))
	s := newSaved(t)
	ping := rt.Traffic{To: simcell.Gateway, Count: 25, Interval: 10 * time.Millisecond}
	recorded := s.record(t, rt.Run, newCell(t, cell), rt.Config{Duration: 600 * time.Millisecond, UE: rt.UE{Subscriber: subscriber, Ping: ping}})
	require.Nil(t, recorded.Failure)
	again := s.replay(t, rt.Subscriber{})
	require.Nil(t, again.Failure)
	assert.Equal(t, recorded.pdus, again.pdus)
}
