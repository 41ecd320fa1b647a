package linksim

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func find(tb testing.TB, name string) *sensitivity {
	tb.Helper()
	tests, err := Select([]string{name})
	require.NoError(tb, err)
	return tests[0].procedure.(*sensitivity)
}

// BenchmarkDrop takes 400 subframes of a test, near the SNR at which it is just met.
func BenchmarkDrop(b *testing.B) {
	for _, name := range []string{"8.2.1.1.1-1", "8.2.1.3.1-1", "8.2.1.4.3-1", "8.5.1.2.1-1", "8.6.1.2.2-1"} {
		b.Run(name, func(b *testing.B) {
			s := find(b, name)
			for b.Loop() {
				d, err := newDrop(&s.Link, s.snr-3, 1, 0, 400)
				require.NoError(b, err)
				_, err = d.run(b.Context())
				require.NoError(b, err)
			}
		})
	}
}
