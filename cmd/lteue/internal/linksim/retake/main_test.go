package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRetakenRowsReplaceTheStoredOnes(t *testing.T) {
	const (
		first   = "| 8.2.1.1.1-1 | a | -1.0 | b | 98 % | pass | 3.3 dB (2.7 to 3.9) |\n"
		second  = "| 8.2.1.1.1-2 | a | -0.4 | b | 97 % | pass | 2.8 dB (2.6 to 3.0) |\n"
		retaken = "| 8.2.1.1.1-2 | a | -0.4 | b | 90 % | pass | 2.5 dB (2.3 to 2.7) |\n"
		added   = "| 6.5.1-6prb | a | -1.0 | b | 0.2 ppm | FAIL |  |\n"
		page    = "above\n" + begin + "Taken then.\n\n" + first + second + end + "\nbelow\n"
	)
	var changes strings.Builder
	text, results, err := merge(&changes, page, added+retaken, "Taken now.")
	require.NoError(t, err)
	assert.Equal(t, "8.2.1.1.1-2      2.8 → 2.5 dB (-0.3) FELL\n6.5.1-6prb       new: FAIL\n", changes.String())
	assert.Contains(t, text, "above\n"+begin+"Taken then.\n2 of 2 receiver tests pass; the least margin is 2.5 dB and the mean 2.9 dB. 0 of 1 transmitter tests pass.")
	assert.True(t, strings.HasSuffix(text, first+retaken+added+end+"\nbelow\n"), text)
	assert.InDelta(t, 2.7, results[1].MarginHigh, 0)

	text, _, err = merge(&changes, page, first+second, "Taken now.")
	require.NoError(t, err)
	assert.Contains(t, text, begin+"Taken now.\n")

	_, _, err = merge(&changes, "no table", first, "")
	assert.Error(t, err)
}
