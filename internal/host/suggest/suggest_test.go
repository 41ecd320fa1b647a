package suggest

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestWord(t *testing.T) {
	choices := []string{"earfcn", "freq", "ul-freq", "rx-gain", "tx-gain", "pci", "pcap", "k"}
	for wrong, want := range map[string]string{
		"earfnc": "earfcn", "dl-earfcn": "earfcn", "frequency": "freq", "RXGAIN": "rx-gain", "pacp": "pcap", "ki": "k",
	} {
		assert.Equal(t, want, Word(wrong, choices), wrong)
	}
	assert.Contains(t, choices, Word(strings.Repeat("x", 1<<20), choices))
	assert.Empty(t, Word("any", nil))
}

func TestNumbers(t *testing.T) {
	assert.NoError(t, Within("PCI", 503, 0, 503))
	assert.EqualError(t, Within("PCI", 600, 0, 503), "PCI 600 is not between 0 and 503; the nearest is 503")
	assert.ErrorContains(t, Within("P_A", math.NaN(), -6, 3), "the nearest is -6")
	assert.NoError(t, Among("PRB", 25, 6, 25, 50))
	assert.ErrorContains(t, Among("PRB", 30, 6, 25, 50), "the nearest is 25")
	assert.ErrorContains(t, Among("PRB", math.MinInt, 6, 25, 50), "the nearest is 6")
}
