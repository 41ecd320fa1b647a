package mac

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
)

// transmissions runs some subframes, and spells each PUSCH: its distance from a first, its version and CURRENT_TX_NB.
func (b *rig) transmissions(first lte.TTI, subframes int) (list []string) {
	for range subframes {
		if up := b.step(); up.PUSCH != nil {
			list = append(list, fmt.Sprint(int(up.TTI-first), " rv", up.PUSCH.RV, " #", up.PUSCH.Transmission))
		}
	}
	return list
}

func TestBundles(t *testing.T) {
	b := newRig(t).connect()
	config := lte.DefaultMAC(lte.Infinite)
	config.Bundling, config.MaxTransmissions = true, 10
	b.Configure(config, lte.SRConfig{})
	b.ack = false
	p := b.grant(lte.Grant{Bits: 208, Modulation: 4})
	assert.Equal(t, 2, p.Modulation)
	assert.True(t, p.Bundled)
	first := p.InitialTTI
	assert.Equal(t, []string{"1 rv2 #1", "2 rv3 #2", "3 rv1 #3"}, b.transmissions(first, 3))

	var awaited []lte.TTI
	for range 10 {
		b.Tick(b.now + 1)
		for _, request := range b.answerPHICH(false) {
			awaited = append(awaited, request.At.Start)
		}
		assert.Nil(t, b.Uplink().PUSCH)
	}
	assert.Equal(t, []lte.TTI{first + 3}, awaited)
	assert.Equal(t, []string{"16 rv0 #4", "17 rv2 #5", "18 rv3 #6", "19 rv1 #7", "32 rv0 #8", "33 rv2 #9"}, b.transmissions(first, 60))
}

func TestConfiguredGrants(t *testing.T) {
	b := newRig(t).connect()
	b.ConfigureSPS(&lte.SPSConfig{RNTI: testRNTI, Uplink: lte.SPSUplink{Interval: 32, ReleaseAfter: 2}})
	sps := lte.Identity{Kind: lte.KindSPS}
	first := b.grant(lte.Grant{Identity: sps, Bits: 208, Modulation: 2, CSIRequest: true}).InitialTTI
	assert.Empty(t, b.transmissions(first, 7))
	again := b.grant(lte.Grant{Identity: sps, NDI: true, RV: 2})
	assert.Equal(t, [2]int{2, 1}, [2]int{again.RV, again.Transmission})

	// A TB with data starts the count of empty ones anew.
	b.waiting[1] = 5
	p := b.until(hasPUSCH).PUSCH
	assert.Equal(t, first+32, p.InitialTTI)
	assert.False(t, p.Granted || p.CSIRequest)
	assert.Equal(t, 5, b.sizes(p.Data)[1])
	// After a configured grant, one for the C-RNTI is new whatever its NDI.
	b.transmissions(first, 7)
	assert.Equal(t, first+40, b.grant(lte.Grant{Bits: 208, Modulation: 2}).InitialTTI)
	assert.Equal(t, []string{"64 rv0 #0", "96 rv0 #0"}, b.transmissions(first, 200))

	b.grant(lte.Grant{Identity: sps, Bits: 208, Modulation: 2})
	b.ConfigureSPS(new(lte.SPSConfig))
	assert.Empty(t, b.transmissions(first, 100))
}

// As for speech at a cell's edge: a new bundle every 20 ms, and its repeats every 16 ms between them.
func TestConfiguredGrantsAreBundled(t *testing.T) {
	b := newRig(t).connect()
	b.config.Bundling, b.config.MaxTransmissions, b.ack = true, 6, false
	b.ConfigureSPS(&lte.SPSConfig{RNTI: testRNTI, Uplink: lte.SPSUplink{Interval: 20, ReleaseAfter: 2}})
	first := b.grant(lte.Grant{Identity: lte.Identity{Kind: lte.KindSPS}, Bits: 208, Modulation: 4}).InitialTTI
	assert.Equal(t, []string{"1 rv2 #1", "2 rv3 #2", "3 rv1 #3", "16 rv0 #4", "17 rv2 #5"}, b.transmissions(first, 19))
	assert.Equal(t, 2, b.step().PUSCH.Modulation)
	// The implicit release counts TBs, not transmissions, and lets the last be repeated.
	assert.Equal(t, []string{"21 rv2 #1", "22 rv3 #2", "23 rv1 #3", "36 rv0 #4", "37 rv2 #5"}, b.transmissions(first, 60))
}

// TS 36.321 5.3.1.
func TestNDIOfPersistentAssignments(t *testing.T) {
	b := newRig(t).connect()
	for _, c := range []struct {
		kind lte.RNTIKind
		ndi  bool
	}{{lte.KindSPS, false}, {lte.KindSPS, true}, {lte.KindSPS, true}, {lte.KindC, true}, {lte.KindC, true}, {lte.KindSPS, false}, {lte.KindSPS, false}} {
		assert.True(t, b.assign(c.kind, lte.TransportBlock{Bits: 16, NDI: c.ndi}, nil).Assigned)
	}
	assert.Equal(t, []bool{true, false, false, true, false, true, true}, b.fresh)
}

func TestActiveTime(t *testing.T) {
	b := newRig(t).connect()
	config := lte.DefaultMAC(lte.Infinite)
	config.MaxTransmissions, config.DRX = 3, lte.DRXConfig{OnDuration: 1, Inactivity: 6, Retransmission: 2, LongCycle: 2560, Offset: 2000}
	b.Configure(config, lte.SRConfig{Enabled: true, ConfigIndex: 157, MaxTransmissions: 64})
	// active lists, from the subframe after an event's own reply, how far each active one lies from the event.
	active := func(subframes int) (list []int) {
		for i := range subframes {
			if !b.step().Inactive {
				list = append(list, i+5)
			}
		}
		return list
	}
	require.Empty(t, active(10))
	b.assign(lte.KindC, lte.TransportBlock{Bits: 16, NDI: true}, nil)
	assert.Equal(t, []int{5, 6, 8, 9}, active(30), "the inactivity and the retransmission timer")
	b.assign(lte.KindC, lte.TransportBlock{Bits: 8}, []byte{pdu.DRXCommand})
	assert.Empty(t, active(30))
	b.grant(lte.Grant{Bits: 208, Modulation: 2})
	assert.Equal(t, []int{5, 6, 8, 16}, active(30), "where a grant for a retransmission can come")
	b.waiting[1] = 1
	require.True(t, b.step().SR)
	assert.Equal(t, []int{9, 10}, active(6), "from five subframes after the request")
}

func TestExtendedHeadroomReport(t *testing.T) {
	for _, bytes := range []int{6, 7, 8, 9, 10, 40} {
		b := newRig(t).connect()
		config := lte.DefaultMAC(lte.Infinite)
		config.PHR = lte.PHRConfig{Enabled: true, Extended: true, Periodic: 100, PathlossChange: lte.Infinite}
		b.Configure(config, lte.SRConfig{})
		elements, err := new(pdu.Parser).Uplink(b.grant(lte.Grant{Bits: 8 * bytes, Modulation: 2}).Data)
		require.NoError(t, err)
		// No secondary cell; type 2 by the reference format, at 4 dB; type 1 at 7 dB, and a P_CMAX of 23 dBm.
		assert.Equal(t, pdu.Element{LCID: 0b11001, Data: []byte{0, 0x40 | 27, 30, 53}}, elements[0], "in %d bytes", bytes)
	}
}
