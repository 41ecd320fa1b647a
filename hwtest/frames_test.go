package hwtest_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt"
)

func TestFramesThatAreRefused(t *testing.T) {
	for want, config := range map[string]hwtest.Config{
		`and not "tdd7"`:           {SCellFrames: []string{"tdd7"}},
		"2 frames are given":       {Carriers: 2, SCellFrames: []string{"fdd", "tdd1"}},
		"without a handover":       {SCellFrames: []string{"tdd1"}, Handover: "intra"},
		"needs a TDD carrier":      {Features: []string{"eimta"}},
		"different configurations": {Duplex: phy.TDD, Carriers: 2, Features: []string{"harq-timing-tdd"}},
	} {
		_, err := hwtest.NewCell(config)
		assert.ErrorContains(t, err, want)
	}
}

func TestSlowMixedFramesAndEIMTAReplay(t *testing.T) {
	testenv.OnlySlow(t)
	for _, cell := range []hwtest.Config{
		{PRB: 6, SCellFrames: []string{"tdd1"}, Features: []string{"eimta"}},
		{PRB: 15, Duplex: phy.TDD, SCellFrames: []string{"fdd"}, Features: []string{"eimta", "subframe-sets"}},
	} {
		s := replaysExactly(t, cell, rt.Config{Steps: "downlink rate=5M for=300ms; uplink rate=2M for=200ms; idle; ping count=1"})
		assert.Equal(t, 1, s.Ping.Received)
	}
}
