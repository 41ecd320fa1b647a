package scenario

import (
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack/traffic"
)

// stored is as a recording holds it. Every later version must read it alike.
const stored = "attach at=1s ues=0..1,5 within=10s; ping background=true count=3 interval=20ms size=100 to=10.45.0.1 within=10s; " +
	"uplink echo=true for=1s rate=2M size=1400 to=10.45.0.1 within=10s; downlink for=2s from=10.45.0.1 rate=1M size=500 within=10s; " +
	"idle within=40s; await-paging within=10s; await-handover within=10s; fade for=1s loss=12.5 over=2s; " +
	"drop for=500ms only=uplink within=10s; wait for=1ms; detach switch-off=true within=10s"

func TestStoredStepsKeepTheirMeaning(t *testing.T) {
	s, err := Parse(stored)
	require.NoError(t, err)
	gateway := netip.MustParseAddr("10.45.0.1")
	assert.Equal(t, stored, s.String())
	assert.Equal(t, time.Second, s[0].At)
	assert.Equal(t, traffic.Flow{To: gateway, Count: 3, Interval: 20, Size: 100}, s[1].Flow)
	assert.Equal(t, traffic.Flow{To: gateway, Rate: 2e6, Size: 1400, Echo: true}, s[2].Flow)
	assert.Equal(t, []any{gateway, 2 * time.Second, 12.5, 2 * time.Second, Uplink, true, true},
		[]any{s[3].From, s[3].For, s[7].Loss, s[7].Over, s[8].Only, s[1].Background, s[10].SwitchOff})
}

func TestAUEAttachesUnaskedUnlessAStepHoldsItBack(t *testing.T) {
	s, err := Parse("fade loss=3dB; attach ues=1; ping ues=0..1; idle ues=0")
	require.NoError(t, err)
	for ue, want := range [][]int{{0, 1, 3, 4}, {1, 2, 3}, {0, 1}} {
		steps, err := s.For(ue)
		require.NoError(t, err)
		var numbers []int
		for _, step := range steps {
			numbers = append(numbers, step.Number)
		}
		assert.Equal(t, want, numbers)
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"atach":                      `step 1: unknown action "atach"; the nearest is "attach"`,
		"attach; ping rate=1M":       `step 2 (ping): it has no "rate": choose among at, ues, within, to, count`,
		"wait":                       `give a value for "for"`,
		"wait for=2":                 "give it a unit",
		"wait for=1s for=2s":         "twice",
		"fade loss=NaN":              "not a loss",
		"fade loss=-3":               "not a loss",
		"uplink rate=0":              "the rate in bits a second",
		"ping count=0":               "whole number",
		"ping size=20":               "a test packet has 40",
		"ping to=gateway":            "not a plain IPv4",
		"downlink from=10.0.0.1":     "give a rate",
		"drop for=1s only=both":      "neither uplink nor downlink",
		"idle ues=3..1":              "as in 0..4,7",
		"idle ues=2":                 "is for UE 2, and the run has UEs 0 to 1",
		"detach ues=1; ping":         "step 2 (ping) comes while UE 1 is detached",
		strings.Repeat("idle;", 1e4): "more than 1000 steps",
	} {
		s, err := Parse(text)
		if err == nil {
			err = s.Check(2)
		}
		assert.ErrorContains(t, err, want, "%.40s", text)
	}
}

// checkAnyText holds for any text: it is refused, or its stored form reads back as the same steps.
func checkAnyText(t *testing.T, text string) {
	s, err := Parse(text)
	if err != nil {
		return
	}
	again, err := Parse(s.String())
	require.NoError(t, err)
	require.Equal(t, s, again)
	_ = s.Check(3)
}

func TestDamagedSteps(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		at := random.IntN(len(stored) - 8)
		checkAnyText(t, stored[:at]+string("; =.,-09e\n"[random.IntN(10)])+stored[at+random.IntN(8):])
	}
}

func FuzzParse(f *testing.F) {
	f.Add(stored)
	f.Fuzz(checkAnyText)
}
