package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
)

func TestTwoUplinkLayersAreTracedAndReplayWithoutKeys(t *testing.T) {
	base := filepath.Join(t.TempDir(), "run")
	live := hear(t, "demo", "--prb", "6", "--tm", "1", "--ul-layers", "2", "--feature", "dmrs-ifdma,no-group-hopping", "--bler", "10%",
		"--duration", "700ms", "--record", base, "--pcap", base+"1.pcap", "--trace=phy")
	require.Equal(t, exitOK, live.status, live.stderr)
	assert.Contains(t, live.field("dci", "format"), "4")
	assert.Subset(t, live.field("pusch", "layers"), []string{"<nil>", "1", "2"})
	assert.Contains(t, live.field("pusch", "ifdma"), "true")
	assert.Contains(t, live.field("phich", "codeword"), "1")

	again := hear(t, "replay", base, "--pcap", base+"2.pcap")
	require.Equal(t, exitOK, again.status, again.stderr)
	assert.Equal(t, contentOf(t, base+"1.pcap"), contentOf(t, base+"2.pcap"))

	file, err := recording.Open(base+".sigmf-meta", recording.Options{})
	require.NoError(t, err)
	defer file.Close()
	keyless, err := rt.Replay(t.Context(), file, rt.Config{})
	require.NoError(t, err)
	assert.Nil(t, keyless.Failure)
	assert.True(t, keyless.Replay.Keyless && keyless.Replay.Strict && keyless.Replay.Whole, keyless.Replay)
}

func TestUplinkLayersThatCannotBeAreRefused(t *testing.T) {
	for want, arguments := range map[string][]string{
		"number of uplink layers":    {"--ul-layers", "3"},
		"as many transmit antennas":  {"--ul-layers", "4", "--ul-antennas", "2"},
		"needs one uplink layer":     {"--ul-layers", "2", "--feature", "tti-bundling"},
		"two or four uplink layers":  {"--feature", "ul-precoders"},
		"LTE-M has one uplink layer": {"--ul-layers", "2", "--rat", "ltem"},
	} {
		h := hear(t, append([]string{"demo"}, arguments...)...)
		assert.Equal(t, exitUsage, h.status)
		assert.Contains(t, h.stderr, want)
	}
}
