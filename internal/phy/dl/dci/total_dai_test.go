package dci

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// The sizes, and where the DAI starts, are counted by hand from TS 36.212 5.3.3.1 for 100 PRB and two ports.
func TestTheCounterAndTotalDAI(t *testing.T) {
	for _, c := range []struct {
		duplex   phy.Duplex
		format   Format
		size, at int
	}{
		{phy.FDD, Format1A, 33, 28}, {phy.FDD, Format1, 43, 39}, {phy.FDD, Format2A, 52, 28},
		{phy.TDD, Format1A, 33, 29}, {phy.TDD, Format2, 57, 28},
	} {
		cell := &lte.Cell{Cell: phy.Cell{PRB: 100, Ports: 2, Duplex: c.duplex}}
		m := Message{Format: c.format, HasTotalDAI: true, DAI: 1, TotalDAI: 3}
		bits := m.Pack(nil, cell)
		require.Len(t, bits, c.size, c)
		assert.Equal(t, []byte{0, 1, 1, 1}, bits[c.at:][:4], c)
		read := m.blank(c.format)
		require.NoError(t, read.Unpack(bits, cell))
		assert.Equal(t, m, read)
		assert.Equal(t, 4, read.Total())
		if c.format == Format1A {
			assert.Equal(t, c.size, new(m.blank(Format0)).Size(cell), "a grant is padded to it")
		}
	}
}
