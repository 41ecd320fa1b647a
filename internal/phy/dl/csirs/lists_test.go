package csirs

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// The REs are from TS 36.211 Table 6.10.5.2-1, and which resources count from 6.4 and TS 36.213 7.1.9.
func TestWhichListsAPDSCHGoesAround(t *testing.T) {
	s, zero := Schedule{Cell: gridtest.Cell(1, 25, 2)}, func(configuration int) lte.ZPCSIRS {
		return lte.ZPCSIRS{Enabled: true, Resources: 0x8000 >> configuration, Subframes: 1}
	}
	d := lte.Dedicated{TransmissionMode: 10, CSIRS: lte.CSIRSConfig{ZeroPower: 0xffc0, ZeroSubframes: 1}, CoMP: &lte.CoMP{
		NZP: [lte.MaxNZPResources]lte.NZPCSIRS{2: {Ports: 2, Resource: 10, Subframes: 1}},
		ZP:  [4]lte.ZPCSIRS{1: zero(1), 3: zero(2)}, SecondZP: zero(3), DiscoveryZP: [5]lte.ZPCSIRS{4: zero(4)},
	}}
	mask := func(nzp, middle uint16) lte.ElementMask {
		const discovery = 1<<9 | 1<<3
		return lte.ElementMask{5: nzp, 6: nzp, 9: middle, 10: middle, 12: discovery, 13: discovery}
	}
	assert.Equal(t, mask(1<<3, 1<<11|1<<5), s.Muted(&d, 1), "the lowest")
	assert.Equal(t, mask(1<<3, 1<<11|1<<5|1<<9|1<<3), s.MutedWith(&d, 1, 4, 2), "an EPDCCH's two")
	assert.Zero(t, s.Muted(&d, 2))

	a := lte.Assignment{Mapping: lte.Mapping{Points: [2]lte.Point{{ZP: 4}, {ZP: 2}}, TwoPoints: true, AperiodicZP: 0x8000}}
	s.Mute(&a, &d, 1)
	assert.Equal(t, [2]lte.ElementMask{mask(1<<9|1<<3, 1<<9|1<<3), mask(1<<9|1<<3, 1<<11|1<<5)}, [2]lte.ElementMask{a.Muted, a.Mapping.SecondMuted})
	s.Mute(&a, &d, 7)
	assert.Equal(t, lte.ElementMask{5: 1<<9 | 1<<3, 6: 1<<9 | 1<<3}, a.Muted, "the aperiodic one alone")

	d.TransmissionMode, d.CSIRS = 4, lte.CSIRSConfig{}
	assert.Equal(t, mask(0, 1<<7|1<<1), s.Muted(&d, 1), "the second ZP CSI-RS of the earlier modes")
}

// TS 36.211 6.10.5.1: N_ID^CSI takes the place of the cell's identity.
func TestAVirtualIdentityGivesTheSequenceOfThatCell(t *testing.T) {
	var virtual, other, own [lte.MaxPRB]complex64
	values(&virtual, gridtest.Cell(1, 25, 2), &lte.CSIRSConfig{Virtual: true, ScramblingID: 404}, 3, 9)
	values(&other, gridtest.Cell(404, 25, 2), new(lte.CSIRSConfig), 3, 9)
	values(&own, gridtest.Cell(1, 25, 2), new(lte.CSIRSConfig), 3, 9)
	assert.Equal(t, other, virtual)
	assert.NotEqual(t, own, virtual)
}
