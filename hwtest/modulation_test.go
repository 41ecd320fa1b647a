package hwtest_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/rt"
)

func TestTheLaterModulationsReplayWithoutKeys(t *testing.T) {
	cell := hwtest.Config{TransmissionMode: 4, QAM1024: true, Features: []string{"must", "alt-mcs", "alt-tbs", "ul-256qam"}, Load: 20e6}
	config := rt.Config{Category: 20, Duration: 300 * time.Millisecond}
	config.UE.Load = rt.Traffic{To: hwtest.Gateway(), Rate: 5e6}
	live := replaysExactly(t, cell, config)
	require.NotNil(t, live.Received)
	assert.Greater(t, live.Received.Received, 30)
}
