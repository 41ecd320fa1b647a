package mac

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/mac"
)

// twoTBs gives a grant of three layers with precoder 7 for each size. A size of 0 asks for RV 1 of the TB before.
func (b *rig) twoTBs(ndi [2]bool, bits [2]int) func() {
	return func() {
		for tb := range uint8(2) {
			g := lte.Grant{Length: 2, Bits: bits[tb], Modulation: min(bits[tb], 2), RV: 1 - min(bits[tb], 1), NDI: ndi[tb]}
			g.RNTI, g.Spatial = testRNTI, lte.Spatial{Ports: 4, Layers: 3, TPMI: 7, Paired: true, TB: tb}
			b.Grant(g)
		}
	}
}

// nextRound answers the last PUSCH with a PHICH for each codeword, and describes what its processes send next.
func (b *rig) nextRound(acks []bool, heard ...func()) (sent []string) {
	for range 7 {
		require.Nil(b.t, b.step().PUSCH)
	}
	b.Tick(b.now + 1)
	awaited := b.AwaitedPHICH()
	require.Len(b.t, awaited, len(acks))
	for i := range awaited {
		awaited[i].ACK = acks[awaited[i].PUSCH.Spatial.Codeword()]
	}
	b.PHICH(awaited)
	for _, f := range heard {
		f()
	}
	if p := b.Uplink().PUSCH; p != nil {
		for tb := range p.Codewords {
			s := tb.Spatial
			sent = append(sent, fmt.Sprintf("TB %d, %d bytes, RV %d, %d layers, TPMI %d", s.TB+1, len(tb.Data), tb.RV, s.Layers, s.TPMI))
		}
	}
	return sent
}

func pairRig(t *testing.T) *rig {
	b := newRig(t).connect()
	for range 8 {
		b.step()
	}
	require.NotNil(t, b.step(b.twoTBs([2]bool{}, [2]int{800, 1600})).PUSCH.Second)
	return b
}

// TS 36.213 8.0.
func TestPHICHRepeatsEachTB(t *testing.T) {
	b := pairRig(t)
	assert.Equal(t, []string{"TB 1, 100 bytes, RV 2, 3 layers, TPMI 7", "TB 2, 200 bytes, RV 2, 3 layers, TPMI 7"}, b.nextRound([]bool{false, false}))
	assert.Equal(t, []string{"TB 2, 200 bytes, RV 3, 2 layers, TPMI 0"}, b.nextRound([]bool{true, false}))
	assert.Equal(t, []string{"TB 2, 200 bytes, RV 1, 2 layers, TPMI 0"}, b.nextRound([]bool{false}), "alone, it has the first PHICH")
	assert.Empty(t, b.nextRound([]bool{true}))

	b = pairRig(t)
	assert.Equal(t, []string{"TB 1, 100 bytes, RV 2, 1 layers, TPMI 0"}, b.nextRound([]bool{false, true}))
}

func TestEachTBHasItsOwnNDI(t *testing.T) {
	b := pairRig(t)
	assert.Equal(t, []string{"TB 1, 50 bytes, RV 0, 3 layers, TPMI 7", "TB 2, 200 bytes, RV 1, 3 layers, TPMI 7"},
		b.nextRound([]bool{true, true}, b.twoTBs([2]bool{true, false}, [2]int{400, 0})))
	assert.Empty(t, b.dropped)
}

// TS 36.213 8.3: a TB that a PDCCH disables counts as acknowledged, and stays in its buffer.
func TestADisabledTBWaitsForAGrant(t *testing.T) {
	b := pairRig(t)
	format0 := func() { b.Grant(lte.Grant{Length: 2, RV: 2}) }
	second := func() {
		b.Grant(lte.Grant{Length: 2, RV: 3, Spatial: lte.Spatial{Ports: 4, Layers: 2, TPMI: 9, TB: 1}})
	}
	assert.Equal(t, []string{"TB 1, 100 bytes, RV 2, 0 layers, TPMI 0"}, b.nextRound([]bool{false, false}, format0))
	assert.Equal(t, []string{"TB 2, 200 bytes, RV 3, 2 layers, TPMI 9"}, b.nextRound([]bool{false}, second))
	assert.Empty(t, b.nextRound([]bool{true}))
}

func TestImpossibleGrantsOfFormat4AreNamed(t *testing.T) {
	b := pairRig(t)
	assert.Empty(t, b.nextRound([]bool{false, false}, func() { b.Grant(lte.Grant{Length: 2, RV: 3, Spatial: lte.Spatial{Ports: 4, Layers: 2}}) }))
	assert.Nil(t, b.step(b.twoTBs([2]bool{}, [2]int{800, 0})).PUSCH)
	config := b.config
	config.Bundling = true
	b.Configure(config, lte.SRConfig{})
	assert.Nil(t, b.step(b.twoTBs([2]bool{}, [2]int{800, 800})).PUSCH)
	assert.Equal(t, []error{ErrGrantLayers, ErrGrantSize, ErrGrantBundled, ErrGrantBundled}, b.dropped)
}

// TS 36.321 5.4.3.1, 5.4.5 and 5.4.6.
func TestTwoTBsShareTheChannelsAndTheReports(t *testing.T) {
	b := newRig(t).connect()
	config := b.config
	config.PHR = lte.PHRConfig{Enabled: true, Periodic: 1000, Prohibit: 100, PathlossChange: lte.Infinite}
	b.Configure(config, lte.SRConfig{Enabled: true, MaxTransmissions: 4})
	b.open(mac.Channel{LCID: 1, Priority: 1})
	b.open(mac.Channel{LCID: 3, Priority: 5})
	b.waiting[1], b.waiting[3] = 150, 5000
	p := b.step(b.twoTBs([2]bool{}, [2]int{800, 1600})).PUSCH
	first, second := b.sizes(p.Data), b.sizes(p.Second.Data)
	assert.Equal(t, map[int]int{pdu.PowerHeadroom: 1, 1: 97}, first)
	assert.Equal(t, map[int]int{pdu.ShortBSR: 1, 1: 53, 3: 5000 - b.waiting[3]}, second)

	ndi := false
	assert.Zero(t, testing.AllocsPerRun(5, func() {
		ndi, b.waiting[3] = !ndi, 5000
		for range 8 {
			b.step(b.twoTBs([2]bool{ndi, ndi}, [2]int{800, 1600}))
		}
	}))
}
