package simcell_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rt/event"
)

func TestUplinkSPSOfRelease14IsSkippedAndConfirmed(t *testing.T) {
	config := simcell.For(6, 1, 1)
	require.NoError(t, config.Enable("sps-v-rnti", "sps-short", "skip-uplink"))
	r := newRun(t, config)
	r.config.Trace = []event.Layer{event.LayerPHY}
	s, decoded := &r.ENB.Stats.SPS, r.dissected()
	r.attach()
	for releases := 1; releases <= 3; releases++ {
		r.load(1, 2).drain().until("the release", func() bool { return s.GrantReleases >= releases })
	}
	r.play()
	assert.Equal(t, map[int]bool{1: true, 6: true}, dciValues(r, "sps_index"))
	assert.Equal(t, s.Grants+s.GrantReleases, s.Confirmations)
	assert.Greater(t, s.Skipped, 10)
	assert.Zero(t, s.ImplicitReleases+r.ENB.Stats.Uplink.Retransmissions, r)
	decoded(map[string]string{
		"ul_SPS_V_RNTI_r14": "3f02", "sps_ConfigIndex_r14": ": 7", "semiPersistSchedIntervalUL": "sf5-v1430", "semiPersistSchedIntervalUL_v1430": "sf50",
		"skipUplinkTxSPS_r14": "true", "skipUplinkTxDynamic_r14": "true", "multipleUplinkSPS_r14": "supported",
	})
}
