package linksim

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

// A glance at some of the tests. `lteue sim conformance epdcch mpdcch` runs them all at length.
func TestSlowTheEPDCCHAndMPDCCHPass(t *testing.T) {
	testenv.OnlySlow(t)
	tests, err := Select([]string{"8.8.1.2-2", "8.8.2.1-2", "8.11.2.1.1-2", "8.11.2.1.2-1"})
	require.NoError(t, err)
	var results []*Result
	require.NoError(t, NewRunner(1, 0).Run(t.Context(), tests, Options{Length: 0.03}, func(r *Result) { results = append(results, r) }))
	assert.Equal(t, "4 of 4 receiver tests pass.", fmt.Sprint(Summarise(results)), "%s", ResultsMarkdown(results))
}
