package pdsch

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/coding/codingtest"
)

// The CSI-RS of mode 10 or FD-MIMO can take every subcarrier of a symbol.
func TestASymbolThatIsAllMutedHasNoRun(t *testing.T) {
	for _, s := range schemes() {
		x := s.draw(codingtest.Rand(1), 6, 2)
		x.Muted[9], x.Muted[10] = wholePRB, wholePRB
		l := new(runs)
		l.find(x.cell, x.tti, x.ControlSymbols, &x.Assignment)
		require.NotEmpty(t, l.list())
		for _, r := range l.list() {
			require.NotEmpty(t, r.places(), "symbol %d", r.Symbol)
		}
	}
}
