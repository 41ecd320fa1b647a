package deadline_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/cmd/lteue/internal/bench/deadline"
	"github.com/lteue/lteue/rt/event"
)

func TestTheLoopCarriesFullLoadAcrossItsJoints(t *testing.T) {
	result, err := deadline.Run(t.Context(), deadline.Config{Subframes: 500, PRB: 6, SNR: 30, Notice: func(*event.Notice) {}})
	require.NoError(t, err)
	assert.EqualValues(t, 500, result.Replies.Count())
	assert.Positive(t, result.Timer.Count())
	assert.GreaterOrEqual(t, result.Bursts+result.Late, int64(490))
	assert.Greater(t, result.Uplink, 1e6)
	if result.Timing.ShedBlocks+result.Timing.ShedIterations == 0 {
		assert.Greater(t, result.Downlink, 6e6)
		assert.Greater(t, result.Packets, 0.5*result.Downlink)
	}
}

func TestRLCAMIsPlayedAgainUntilEnoughIsTimed(t *testing.T) {
	result, err := deadline.Run(t.Context(), deadline.Config{Subframes: 1300, PRB: 6, SNR: 25, Acknowledged: true, Notice: func(*event.Notice) {}})
	require.NoError(t, err)
	assert.EqualValues(t, 1300, result.Replies.Count())
	assert.Greater(t, result.TBs, int64(1000))
	if result.Timing.ShedBlocks+result.Timing.ShedIterations == 0 {
		assert.Greater(t, result.Packets, 0.8*result.Downlink)
	}
}
