package mac

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
)

func TestDownlinkTBsAreDeliveredOnce(t *testing.T) {
	b := newRig(t).connect()
	first, second := []byte{1, 'a'}, []byte{1, 'b'}
	for i, c := range []struct {
		tb      lte.TransportBlock
		decoded []byte
		ack     bool
	}{
		{lte.TransportBlock{NDI: true, Bits: 16}, nil, false},
		{lte.TransportBlock{NDI: true, RV: 2}, first, true},     // combined, the size implicit
		{lte.TransportBlock{NDI: true, RV: 3}, first, true},     // our ACK was lost
		{lte.TransportBlock{NDI: true, Bits: 16}, first, true},  // again, from the start
		{lte.TransportBlock{NDI: true, Bits: 16}, second, true}, // a TB between was missed
		{lte.TransportBlock{RV: 2}, first, false},               // its first transmission was missed
		{lte.TransportBlock{Bits: 16}, second, true},            // new, with equal content
	} {
		assert.Equal(t, c.ack, b.assign(lte.KindC, c.tb, c.decoded).OK[0], i)
	}
	assert.Equal(t, [][]byte{{'a'}, {'b'}, {'b'}}, b.delivered)
	assert.Equal(t, []bool{true, false, true, true, true}, b.fresh)
}

func TestBroadcastRedundancyVersions(t *testing.T) {
	var h BroadcastHARQ
	a := lte.Assignment{ImplicitRV: true, TBs: [2]lte.TransportBlock{{Bits: 176}}}
	for i, rv := range []int{0, 2, 3, 1, 0} { // TS 36.321 5.3.1: ceil(3/2·k) modulo 4
		sib1 := lte.TTI(5 + 20*i)
		assert.Equal(t, i%4 == 0, h.Prepare(sib1, SIB1Period(sib1), &a))
		assert.Equal(t, rv, a.TBs[0].RV)
	}
	assert.True(t, h.Prepare(172, 170, &a))
	assert.Equal(t, 3, a.TBs[0].RV)
}

func TestNonAdaptiveRetransmissions(t *testing.T) {
	b := newRig(t).connect()
	b.ack = false
	first := b.grant(lte.Grant{Bits: 800, Modulation: 2}).InitialTTI
	var versions, times []int
	for range 80 {
		if up := b.step(); up.PUSCH != nil {
			assert.False(t, up.PUSCH.Granted)
			assert.Equal(t, int(up.TTI-first)/8, up.PUSCH.Transmission)
			versions, times = append(versions, up.PUSCH.RV), append(times, int(up.TTI-first))
		}
	}
	assert.Equal(t, []int{2, 3, 1, 0}, versions)
	assert.Equal(t, []int{8, 16, 24, 32}, times)
}

func TestAnAcknowledgedTBWaitsForAnAdaptiveGrant(t *testing.T) {
	b := newRig(t).connect()
	b.waiting[1] = 90
	sent := append([]byte(nil), b.grant(lte.Grant{Bits: 800, Modulation: 4, NDI: true}).Data...)
	for range 15 {
		require.Nil(t, b.step().PUSCH)
	}
	again := b.grant(lte.Grant{MCS: 30, RV: 2, NDI: true, Start: 7})
	assert.Equal(t, sent, again.Data)
	assert.Equal(t, [5]int{2, 4, 800, 7, 2}, [5]int{again.RV, again.Modulation, again.Bits, again.Start, again.Transmission})

	assert.Nil(t, b.grant(lte.Grant{MCS: 30, RV: 2}), "another process has nothing to repeat")
	assert.Equal(t, []error{ErrGrantSize}, b.dropped)
	assert.Empty(t, b.grant(lte.Grant{MCS: 29, CSIRequest: true}).Data)
}
