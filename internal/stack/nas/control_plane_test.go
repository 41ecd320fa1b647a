package nas

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack/security"
)

func TestOnlyTheContainerOfAServiceRequestIsCiphered(t *testing.T) {
	key, _ := security.ParseKey(strings.Repeat("5", 32))
	ue, mme := Context{KASME: key}, Context{KASME: key, Network: true}
	require.NoError(t, ue.Select(security.EEA2, security.EIA2))
	require.NoError(t, mme.Select(security.EEA2, security.EIA2))
	whole, container := ue, DataTransport(5, []byte("an IP packet")).Encode()
	plain := Message{Type: ControlPlaneServiceRequest, IEs: IEs{Kind: {0x10}, ESMContainer: container}}.Encode()
	pdu := ue.Protect(PartiallyCiphered, plain)
	assert.Equal(t, byte(0x57), pdu[0])
	assert.Equal(t, []byte{0x07, 0x4d, 0x10, 0x78, 0, 17}, pdu[headerSize:][:6])
	assert.True(t, bytes.HasSuffix(pdu, whole.Protect(Ciphered, container)[headerSize:]), "the key stream starts at the container's value")
	opened, ok := mme.Open(pdu)
	assert.True(t, ok)
	assert.Equal(t, plain, opened)
}

// TestEDRXInNBS1Mode follows the notes of TS 24.008 Table 10.5.5.32.
func TestEDRXInNBS1Mode(t *testing.T) {
	for octet, want := range map[byte]PowerSaving{
		0x01: {}, 0x02: {Cycle: 20480, Window: 2560}, 0x16: {Cycle: 20480, Window: 5120}, 0x05: {Cycle: 81920, Window: 2560}, 0xff: {Cycle: 10485760, Window: 40960},
	} {
		assert.Equal(t, want, Message{IEs: IEs{ExtendedDRX: {octet}}}.PowerSaving(NBS1))
	}
	for cycle, want := range map[int]byte{5120: 2, 41000: 5, 82000: 9} {
		ies := IEs{}
		(&PowerSaving{Cycle: cycle}).AddTo(ies, NBS1)
		assert.Equal(t, []byte{want}, ies[ExtendedDRX])
	}
}
