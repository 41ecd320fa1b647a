package rlc_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack/rlc"
)

func TestMulticastNeverWaitsAndDropsNoRepetition(t *testing.T) {
	const continues, continued = 0x80, 0x40
	var sdus []string
	e, err := rlc.New(rlc.Multicast(), func(sdu []byte) { sdus = append(sdus, string(sdu)) })
	require.NoError(t, err)
	for _, pdu := range [][]byte{
		{20, 'a'}, {20, 'a'}, // joined late; srsENB never counts on its MCCH
		{continued | 31, 'b'}, {continues, 'c'},
		{continued | 1, 'd'}, {continues | 3, 'e'}, {4, 'f'},
	} {
		e.WritePDU(pdu)
	}
	assert.Equal(t, []string{"a", "a", "bc", "f"}, sdus)
}
