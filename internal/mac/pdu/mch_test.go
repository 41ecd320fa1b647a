package pdu_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/mac/pdu"
)

func TestMCHPDUByHand(t *testing.T) {
	// One padding byte in front, then scheduling information, the MCCH, and LCID 28 to the end.
	elements, err := new(pdu.Parser).MCH([]byte{0x3f, 0x3e, 4, 0x20, 1, 0x1c, 0x0f, 0xff, 0xe1, 0x02, 7, 8, 9})
	require.NoError(t, err)
	require.Equal(t, []pdu.Element{
		{LCID: pdu.SchedulingInformation, Data: []byte{0x0f, 0xff, 0xe1, 0x02}}, {LCID: pdu.MCCH, Data: []byte{7}}, {LCID: 28, Data: []byte{8, 9}},
	}, elements)
	assert.Equal(t, elements[0].Data, pdu.AppendStop(pdu.AppendStop(nil, 1, pdu.NotScheduled), 28, 258))
	_, err = new(pdu.Parser).MCH([]byte{0x1d, 0})
	assert.ErrorIs(t, err, pdu.ErrReserved)
}

func TestLastScheduled(t *testing.T) {
	for name, c := range map[string]struct {
		information []byte
		last        int
		err         error
	}{
		"one unscheduled":   {[]byte{0x09, 0x02, 0x17, 0xff}, 258, nil},
		"with a suspension": {[]byte{0x08, 3, 0x10, 5, 0x10}, 5, nil},
		"cut short":         {[]byte{0x08, 3, 0x10}, 0, pdu.ErrSchedule},
		"reserved":          {[]byte{0x0f, 0xfb}, 0, pdu.ErrSchedule},
	} {
		last, err := pdu.LastScheduled(c.information, 2)
		assert.Equal(t, c.last, last, name)
		assert.Equal(t, c.err, err, name)
	}
}

func FuzzMCH(f *testing.F) {
	f.Add([]byte{0x3e, 2, 0x20, 1, 0x1f, 0x08, 1, 9, 0})
	f.Add([]byte{0x39, 0x80, 1, 0x17, 5})
	f.Fuzz(func(t *testing.T, tb []byte) {
		var parser, again pdu.Parser
		_, _ = parser.SCPTM(tb)
		_, _ = pdu.LastScheduled(tb, 29)
		elements, err := parser.MCH(tb)
		if err != nil || len(tb) > pdu.MaxBytes {
			return
		}
		packed := make([]byte, len(tb)+3*len(elements)+2)
		pdu.PackMulticast(packed, elements)
		repacked, err := again.MCH(packed)
		require.NoError(t, err)
		assert.Equal(t, elements, repacked)
	})
}
