package linksim

import (
	"cmp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
)

// TS 36.101 Table A.3.3.3.1-2 gives the channel bits of R.52, R.53, R.54 and R.97 in subframes 0, 1 and 2.
func TestTheMappingsOfMode10HaveTheBitsOfTheReferenceChannels(t *testing.T) {
	for name, want := range map[string][3]int{
		"8.3.1.3.1-1": {29520, 36000, 34200}, "8.3.1.3.2-1": {29520, 36000, 33600}, "8.3.1.3.3-1": {19680, 24000, 22800}, "8.3.1.3.6-1": {19680, 24000, 22400},
	} {
		tests, err := Select([]string{name})
		require.NoError(t, err)
		link := &tests[0].procedure.(*sensitivity).Link
		load := link.Load.(*PDSCH)
		for subframe := range lte.TTI(len(want)) {
			mcs, err := load.findMCS(&link.Cell, subframe, load.Frame[subframe].Bits)
			require.NoError(t, err)
			m := load.message(&link.Cell, subframe, mcs)
			a, err := m.Assignment(&link.Cell, &load.Config, identity, subframe)
			require.NoError(t, err)
			csirs.Schedule{Cell: &link.Cell}.Mute(&a, &load.Config, subframe)
			bits := pdsch.Bits(&link.Cell, subframe, a.Mapping.FirstSymbol(cmp.Or(load.ControlSymbols, controlSymbols(&link.Cell))), &a)
			assert.Equal(t, want[subframe], bits[load.TBs-1], "%s in subframe %d", name, subframe)
		}
	}
}
