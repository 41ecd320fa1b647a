package dci

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// The sizes are counted by hand from TS 36.212 5.3.3.1, for FDD on two ports.
func TestTheFieldsOfAggregation(t *testing.T) {
	for _, c := range []struct {
		prb, size int
		m         Message
	}{
		{100, 29, Message{Format: Format0, WideCSI: true, CSIField: 2}},
		{100, 33, Message{Format: Format0, WideCSI: true, CSIField: 3, HasCIF: true, CIF: 5}},
		{100, 31, Message{Format: Format1A, HasCIF: true, CIF: 4}},
		{25, 25, Message{Format: Format1A, WideCSI: true}},
		{50, 46, Message{Format: Format2, HasCIF: true, CIF: 1}},
		{50, 43, Message{Format: Format2A, HasCIF: true, CIF: 7}},
	} {
		cell := &lte.Cell{Cell: phy.Cell{PRB: c.prb, Ports: 2}}
		bits := c.m.Pack(nil, cell)
		assert.Len(t, bits, c.size)
		if c.m.HasCIF {
			assert.EqualValues(t, c.m.CIF, bits[0]<<2|bits[1]<<1|bits[2], "the carrier indicator comes first")
		}
		read := c.m.blank(c.m.Format)
		require.NoError(t, read.Unpack(bits, cell))
		assert.Equal(t, c.m, read)
	}
}
