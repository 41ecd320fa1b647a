package linksim

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// With its DMRS alone the receiver loses a fifth of these TBs or more, at any SNR.
func TestTheSidelinkFollowsTheFastestFading(t *testing.T) {
	tests, err := Select([]string{"14.2-2"})
	require.NoError(t, err)
	require.NoError(t, NewRunner(1, 0).Run(t.Context(), tests, Options{Length: 0.01}, func(r *Result) { assert.Less(t, r.Measured, 5.0) }))
}
