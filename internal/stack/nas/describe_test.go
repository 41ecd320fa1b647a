package nas

import (
	"encoding/hex"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryElementHasAName(t *testing.T) {
	for _, l := range layouts {
		for _, f := range l.fields {
			assert.True(t, f.ie == skipped || ieNames[f.ie] != "", "element %d of %s", f.ie, l.name)
		}
	}
}

const open5GSReject = "0744137800040201d11b"

func TestDescribingARejectNamesBothCauses(t *testing.T) {
	pdu, _ := hex.DecodeString(open5GSReject)
	name, tree, err := Describe(pdu, false)
	require.NoError(t, err)
	assert.Equal(t, "Attach reject", name)
	assert.Regexp(t, `(?s)cause: .*19.*PDN connectivity reject.*cause: .*27`, tree.String())
}

func FuzzDescribe(f *testing.F) {
	for _, text := range []string{open5GSReject, "07417108091010000000001002f070000d0201d011270780000d00001000", "c7010203", "5201c101090201ff0d030102030405060708090a0b0c"} {
		pdu, _ := hex.DecodeString(text)
		f.Add(pdu, false)
		f.Add(pdu, true)
	}
	f.Fuzz(func(t *testing.T, pdu []byte, uplink bool) {
		_, tree, _ := Describe(pdu, uplink)
		_, err := json.Marshal(tree)
		require.NoError(t, err)
	})
}
