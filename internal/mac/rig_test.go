package mac

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/phy"
)

// rig plays the PHY, the upper layers and the listener around an entity.
type rig struct {
	*Entity
	t         *testing.T
	waiting   [mac.MaxLCID + 1]int
	delivered [][]byte
	steps     []AccessStep
	dropped   []error
	advances  []int
	released  int
	pathloss  float64
	ack       bool
	tb        []byte
	fresh     []bool
}

const testRNTI = 0x46

var testIdentity = []byte{0xaa, 0xaa, 0xaa, 0xaa, 0xaa, 0xaa}

func newRig(t *testing.T, change ...func(*lte.Common)) *rig {
	common := &lte.Common{
		RACH: lte.RACHConfig{
			Preambles: 52, GroupA: 52, RampingStep: 2, InitialTarget: -104, MaxTransmissions: 3,
			RARWindow: 10, ContentionTimer: 64, MaxMsg3: 4,
		},
		PRACH: lte.PRACHConfig{ConfigIndex: 3}, Power: lte.PowerCommon{PMax: 23}, TimeAlignmentTimer: lte.Infinite,
	}
	for _, c := range change {
		c(common)
	}
	b := &rig{t: t, ack: true}
	var err error
	b.Entity, err = New(Setup{Cell: &lte.Cell{Cell: phy.Cell{PRB: 25, Ports: 1}}, Common: common, Transmitter: b, Channels: b, Listener: b, Scratch: new(Scratch)})
	require.NoError(t, err)
	return b
}

func (b *rig) Pending(lcid int) int { return b.waiting[lcid] }
func (b *rig) Fill(lcid int, sdu []byte) int {
	n := min(len(sdu), b.waiting[lcid])
	for i := range n {
		sdu[i] = 0xaa
	}
	b.waiting[lcid] -= n
	return n
}
func (b *rig) Deliver(_ int, sdu []byte)             { b.delivered = append(b.delivered, slices.Clone(sdu)) }
func (b *rig) ApplyRARTimingAdvance(advance int)     { b.advances = append(b.advances, advance) }
func (b *rig) ApplyTACommand(_ lte.TTI, command int) { b.advances = append(b.advances, command) }
func (b *rig) Pathloss() float64                     { return b.pathloss }
func (b *rig) Headroom(*lte.PUSCH, lte.TTI) float64  { return 7.5 }
func (b *rig) ExtendedHeadroom(*lte.UplinkSubframe) lte.ExtendedHeadroom {
	return lte.ExtendedHeadroom{PCMAX: 23, HasType2: true, Reference: true, Type2: 4}
}
func (b *rig) Received(lte.TTI, lte.Identity, []byte)     {}
func (b *rig) Sent(lte.TTI, lte.Identity, []byte)         {}
func (b *rig) Access(_ lte.TTI, s AccessStep, _ *Attempt) { b.steps = append(b.steps, s) }
func (b *rig) Released()                                  { b.released++ }
func (b *rig) Dropped(_ lte.TTI, err error)               { b.dropped = append(b.dropped, err) }

func (b *rig) answerPHICH(ack bool) []lte.PHICHRequest {
	awaited := b.AwaitedPHICH()
	for i := range awaited {
		awaited[i].ACK = ack
	}
	b.PHICH(awaited)
	return awaited
}

// receive decodes b.block for an assignment of one TB.
func (b *rig) receive(a *lte.Assignment) {
	a.At.Start = b.now
	job := b.Assignment(a)
	if job.Assignment == nil {
		return
	}
	var result lte.DecodeResult
	if job.Decode[0] {
		b.fresh, result.TBs[0] = append(b.fresh, job.NewData[0]), b.tb
	}
	b.Decoded(&job, &result)
}

// Grant takes a grant of the present subframe.
func (b *rig) Grant(g lte.Grant) {
	g.At.Start = b.now
	b.Entity.Grant(g)
}

// step runs one subframe in which the PHY hears what the functions give.
func (b *rig) step(heard ...func()) *lte.UplinkSubframe {
	b.Tick(b.now + 1)
	b.answerPHICH(b.ack)
	for _, f := range heard {
		f()
	}
	return b.Uplink()
}

func (b *rig) until(wanted func(*lte.UplinkSubframe) bool) *lte.UplinkSubframe {
	b.t.Helper()
	for range 3000 {
		if up := b.step(); wanted(up) {
			return up
		}
	}
	require.FailNow(b.t, "the uplink never came")
	return nil
}

func hasPreamble(up *lte.UplinkSubframe) bool { return up.Preamble != nil }
func hasSR(up *lte.UplinkSubframe) bool       { return up.SR }
func hasPUSCH(up *lte.UplinkSubframe) bool    { return up.PUSCH != nil }

// sendRAR answers the preamble that is awaited, in the first subframe of its window.
func (b *rig) sendRAR(backoff int, match bool) {
	for b.now+1 < b.access.windowStart {
		b.step()
	}
	r := pdu.RARs{Backoff: backoff}
	if match {
		grant := dci.RARGrant{Resources: dci.RIV(25, 1, 3)}
		r.Add(pdu.RAR{Preamble: b.access.Index, TimingAdvance: 9, Grant: grant.Bits(), RNTI: testRNTI})
	}
	b.step(func() { b.RAR(r.Append(nil)) })
}

func (b *rig) assign(kind lte.RNTIKind, tb lte.TransportBlock, decoded []byte) lte.Ack {
	tb.Enabled, b.tb = true, decoded
	a := lte.Assignment{Identity: lte.Identity{RNTI: testRNTI, Kind: kind}, TBs: [2]lte.TransportBlock{tb}}
	return b.step(func() { b.receive(&a) }).Acks[0]
}

func (b *rig) msg4(identity []byte) lte.Ack {
	return b.assign(lte.KindTemporary, lte.TransportBlock{Bits: 72}, slices.Concat([]byte{0x3c, 0}, identity, []byte{0x60}))
}

func (b *rig) connect() *rig {
	b.waiting[mac.CCCH] = 6
	b.until(hasPreamble)
	b.sendRAR(0, true)
	b.until(hasPUSCH)
	b.msg4(testIdentity)
	require.Equal(b.t, mac.Connected, b.State())
	b.open(mac.Channel{LCID: 1, PrioritisedRate: lte.Infinite})
	b.Configure(lte.DefaultMAC(lte.Infinite), lte.SRConfig{Enabled: true, ConfigIndex: 5, MaxTransmissions: 4})
	b.steps, b.delivered, b.fresh, b.advances = nil, nil, nil, nil
	return b
}

func (b *rig) open(c mac.Channel) { require.NoError(b.t, b.Open(lte.Channel{Channel: c})) }

func (b *rig) grant(g lte.Grant) *lte.PUSCH {
	g.RNTI, g.Length = testRNTI, max(g.Length, 1)
	return b.step(func() { b.Grant(g) }).PUSCH
}

// sizes returns the bytes of each element of a TB, by LCID.
func (b *rig) sizes(tb []byte) map[int]int {
	elements, err := new(pdu.Parser).Uplink(tb)
	require.NoError(b.t, err)
	sizes := map[int]int{}
	for _, e := range elements {
		sizes[e.LCID] += len(e.Data)
	}
	return sizes
}
