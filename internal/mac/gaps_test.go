package mac

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// gapIn sets up gaps, the next of which starts so many subframes after the uplink subframe that is built next.
func (b *rig) gapIn(subframes int) *rig {
	b.config.Gaps = lte.Gaps{Period: 80, Offset: (int(b.now) + 1 + lte.ReplyDelay + subframes) % 80}
	return b
}

func TestAGapSilencesTheControlChannels(t *testing.T) {
	b := newRig(t).connect().gapIn(2)
	b.sr.ConfigIndex, b.sr.MaxTransmissions, b.waiting[1] = 157, 64, 10 // a request in every subframe
	var aligned, requests []int
	for i := range 11 {
		up := b.step()
		if up.Aligned {
			aligned = append(aligned, i)
		}
		if up.SR {
			requests = append(requests, i)
		}
	}
	assert.Equal(t, []int{0, 1, 9, 10}, aligned)
	assert.Equal(t, aligned, requests)
}

func TestTDDLosesTheSubframeAfterAGapOnlyBehindADownlink(t *testing.T) {
	cell := lte.Cell{Cell: phy.Cell{Duplex: phy.TDD}, TDD: lte.TDDConfig{Known: true}}
	assert.True(t, lte.Gaps{Period: 40, Offset: 1}.Uplink(cell.Frame(), 47))
	assert.False(t, lte.Gaps{Period: 40, Offset: 3}.Uplink(cell.Frame(), 49))
}

// TS 36.321 5.4.2.2.
func TestHARQAroundAGap(t *testing.T) {
	for name, c := range map[string]struct {
		gap           int
		bundling, ack bool
		want          []string
	}{
		"a block in the gap follows a round later":  {gap: 0, ack: true, want: []string{"8 rv0 #1"}},
		"feedback in the gap is an ACK":             {gap: 1},
		"a retransmission in the gap counts":        {gap: 8, want: []string{"16 rv2 #2", "24 rv3 #3", "32 rv1 #4"}},
		"a bundle resumes after the gap":            {gap: 75, bundling: true, ack: true, want: []string{"2 rv0 #2", "3 rv2 #3"}},
		"a bundle in the gap follows a round later": {gap: 0, bundling: true, ack: true, want: []string{"16 rv0 #4"}},
	} {
		b := newRig(t).connect().gapIn(c.gap)
		b.config.Bundling, b.ack = c.bundling, c.ack
		first := b.now + 1 + lte.ReplyDelay
		b.grant(lte.Grant{Bits: 208, Modulation: 2})
		assert.Equal(t, c.want, b.transmissions(first, 60), name)
	}
}

func TestRandomAccessIgnoresGaps(t *testing.T) {
	b := newRig(t).connect()
	b.step(func() { b.Order(lte.Order{}) })
	b.until(hasPreamble)
	b.sendRAR(0, true)
	b.gapIn(0).ack = false
	assert.Equal(t, []string{"0 rv0 #0", "8 rv2 #1"}, b.transmissions(b.access.sent, 12))
}

func TestAConfiguredAssignmentInAGapIsNotReceived(t *testing.T) {
	b := newRig(t).connect().gapIn(80 - lte.ReplyDelay)
	a := lte.Assignment{Identity: lte.Identity{Kind: lte.KindSPS}, Configured: true, TBs: [2]lte.TransportBlock{{Enabled: true, Bits: 16}}}
	assert.False(t, b.step(func() { b.receive(&a) }).Acks[0].Assigned)
}
