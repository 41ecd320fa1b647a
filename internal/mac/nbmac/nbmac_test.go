package nbmac

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
)

// rig is both neighbours of an entity.
type rig struct {
	*Entity
	nrsrp    float64
	waiting  [nbconfig.SRB1bis + 1][]byte
	expected []nbiot.Assignment
	buffer   int
	attempts []Attempt
	grants   []nbiot.Grant
	tbs      [][]byte
	acks     []bool
	sdus     int
	problems int
}

func (r *rig) NRSRP() float64                                { return r.nrsrp }
func (r *rig) SendPreamble(nbiot.Preamble, Emission)         {}
func (r *rig) Pending(lcid int) int                          { return len(r.waiting[lcid]) }
func (r *rig) Deliver(int, []byte)                           { r.sdus++ }
func (r *rig) Received(*nbiot.Assignment, []byte, Reception) {}
func (r *rig) Dropped(error)                                 {}
func (r *rig) SendAck(_ nbiot.Grant, ack bool, _ Emission)   { r.acks = append(r.acks, ack) }

func (r *rig) RandomAccessProblem() { r.problems, r.waiting[0] = r.problems+1, nil }

func (r *rig) Expect(buffer int, a nbiot.Assignment, _ bool) {
	r.expected, r.buffer = append(r.expected, a), buffer
}

func (r *rig) SendTB(g nbiot.Grant, tb []byte, _ int, _ Emission) {
	r.grants, r.tbs = append(r.grants, g), append(r.tbs, bytes.Clone(tb))
}

func (r *rig) Fill(lcid int, sdu []byte) int {
	n := copy(sdu, r.waiting[lcid])
	r.waiting[lcid] = r.waiting[lcid][n:]
	return n
}

func (r *rig) Access(step Step, a *Attempt) {
	if step == PreambleSent {
		r.attempts = append(r.attempts, *a)
	}
}

// request is the CCCH SDU of a commercial modem's Msg3, which is 00 2b and then this.
var request, _ = hex.DecodeString("2c619f50d51ca00000")

// newRig has levels that share their subcarriers, as a live network's do.
func newRig(nrsrp float64) *rig {
	r := &rig{nrsrp: nrsrp}
	cell := &nbiot.Cell{Ports: 1, MIB: nbiot.MIB{Mode: nbiot.Standalone}}
	common := &nbconfig.Common{Preambles: 7, Target: -112, Step: 2, NRSPower: 24, Alignment: lte.Infinite, Power: nbiot.PowerControl{Max: 23, Nominal: -105, Alpha: 1}}
	for i := range nbiot.MaxLevels {
		cell.NPRACH[i] = nbiot.NPRACH{Period: 320 << i, Start: 8, Offset: 36, Subcarriers: 12, Repetitions: []int{2, 8, 64}[i]}
		common.Levels[i] = nbconfig.Level{
			Below: float64(-99 - 10*i), Space: nbiot.SearchSpace{Kind: nbiot.RandomAccess, Max: 8, G: 2},
			Preambles: 3, Contended: 12, MultiTone: 8, Window: 10, Contention: 8, AckRepetitions: 1,
		}
	}
	r.Entity = New(Setup{PHY: r, Channels: r, Listener: r})
	r.Camp(cell, common)
	r.waiting[0], r.waiting[nbconfig.SRB1bis] = request, make([]byte, 200)
	return r
}

func (r *rig) until(done func() bool) {
	for limit := r.now + 30_000; !done() && r.now < limit; {
		r.Begin(r.now + 1)
		r.Step()
	}
}

// order sends a DCI in the first subframe that is monitored, for the last of the RNTIs.
func (r *rig) order(d nbiot.DCI) {
	r.until(func() bool {
		_, rntis := r.Watch()
		return len(rntis) > 0
	})
	if space, rntis := r.Watch(); len(rntis) > 0 {
		d.RNTI, d.At = rntis[len(rntis)-1], nbiot.Candidate{Space: space, Start: r.now, End: r.now}
		r.DCI(&d)
	}
}

func (r *rig) assign(ndi bool, tb []byte) {
	r.order(nbiot.DCI{Format: nbiot.N1, NDI: ndi})
	if len(r.expected) > 0 {
		a := r.expected[len(r.expected)-1]
		r.until(func() bool { return r.now >= a.End })
		r.Decoded(r.buffer, &a, tb)
	}
}

func (r *rig) respond() {
	sent := len(r.attempts)
	r.until(func() bool { return len(r.attempts) > sent })
	var rars pdu.RARs
	rars.Add(pdu.RAR{Preamble: r.attempts[sent].Index, TimingAdvance: 12, Grant: 581920, RNTI: 61718}) // a live network's grant
	r.assign(false, rars.Append(nil))
}

func (r *rig) connect() {
	r.respond()
	r.assign(false, append([]byte{pdu.ContentionResolution}, request[:6]...))
}

func TestPreamblesClimbTheLevels(t *testing.T) {
	r := newRig(-100)
	r.until(func() bool { return r.problems > 0 })
	var levels []int
	for _, a := range r.attempts {
		levels = append(levels, a.Level)
		assert.GreaterOrEqual(t, a.Index, 36+8, "the group for several tones")
		if a.Level < 2 {
			assert.NotEqual(t, lte.TTI(8), a.Preamble.Start%(640<<a.Level), "a higher level has that occasion")
		}
	}
	assert.Equal(t, []int{0, 0, 0, 1, 1, 1, 2}, levels)
	assert.InDelta(t, -112+2-3+124, r.attempts[1].Power, 0.02)
	assert.InDelta(t, 23, r.attempts[3].Power, 0)
	for nrsrp, level := range map[float64]int{-108.9: 0, -109.1: 1, -119.1: 2} {
		r := newRig(nrsrp)
		r.until(func() bool { return len(r.attempts) > 0 })
		assert.Equal(t, level, r.attempts[0].Level)
	}
}

// TS 36.321 raises PREAMBLE_TRANSMISSION_COUNTER_CE in 5.1.4, and not in 5.1.5.
func TestAFailedContentionKeepsTheLevel(t *testing.T) {
	r := newRig(-100)
	for i := range 6 {
		r.respond()
		if i%2 == 0 { // or else the timer runs out
			r.assign(false, append([]byte{pdu.ContentionResolution}, make([]byte, 6)...))
		}
		assert.Equal(t, [2]int{i + 1, 0}, [2]int{r.attempts[i].Number, r.attempts[i].Level})
	}
}

func TestTheResponseWindow(t *testing.T) {
	for nrsrp, gap := range map[float64]lte.TTI{-100: 4, -130: 41} {
		r, monitored := newRig(nrsrp), []lte.TTI{}
		r.until(func() bool {
			if _, rntis := r.Watch(); len(rntis) > 0 {
				assert.Equal(t, []uint16{uint16(1 + r.attempts[0].Preamble.Start/40)}, rntis)
				monitored = append(monitored, r.now)
			}
			return r.access.Number > 1
		})
		assert.Equal(t, r.attempts[0].Preamble.End+gap, monitored[0])
		assert.Len(t, monitored, 10*16)
	}
}

func TestMsg3IsTheModems(t *testing.T) {
	r := newRig(-95) // 9 dB of headroom
	r.common.Power.Nominal = 23 - 119 - 9
	r.respond()
	require.Len(t, r.tbs, 1)
	assert.Equal(t, "002b2c619f50d51ca00000", hex.EncodeToString(r.tbs[0]))
	assert.Equal(t, [4]int{7, 1, 3, 2}, [...]int{r.grants[0].Subcarrier, r.grants[0].Tones, r.grants[0].Units, r.grants[0].Repetitions})
	r.order(nbiot.DCI{Format: nbiot.N0, MCS: 2, Resource: 2, RV: 1})
	assert.Equal(t, r.tbs[0], r.tbs[1])
	r.assign(false, nil)
	r.assign(false, append([]byte{pdu.ContentionResolution}, make([]byte, 6)...))
	assert.Empty(t, r.acks, "neither a failed Msg4 nor another UE's is answered")
	r.connect()
	assert.Equal(t, r.tbs[0], r.tbs[2])
	assert.Equal(t, uint16(61718), r.RNTI())
	assert.Equal(t, []bool{true}, r.acks)
}

func TestHARQFollowsTheNDI(t *testing.T) {
	r := newRig(-95)
	r.connect()
	sdu := []byte{nbconfig.SRB1bis, 1}
	r.assign(false, nil)
	r.assign(false, sdu)
	r.assign(false, nil)
	r.assign(true, sdu)
	assert.Equal(t, []bool{true, false, true, true, true}, r.acks)
	assert.Equal(t, 2, r.sdus)
	for _, ndi := range []bool{false, false, true} {
		r.order(nbiot.DCI{Format: nbiot.N0, MCS: 10, Resource: 1, NDI: ndi})
	}
	assert.Equal(t, r.tbs[1], r.tbs[2])
	assert.Equal(t, []byte{0x20 | pdu.ShortBSR, nbconfig.SRB1bis, 19}, r.tbs[1][:3], "162 bytes are left, and level 19 ends at 171")
	assert.Equal(t, 200-2*38, r.Pending(nbconfig.SRB1bis))
	r.order(nbiot.DCI{Format: nbiot.N0, Subcarriers: 18, MCS: 13, Resource: 7})
	assert.Len(t, r.tbs, 4, "category NB1 has no such TB")
}

func TestNewDataAsksByRandomAccessAfterTheProhibitTimer(t *testing.T) {
	r := newRig(-95)
	r.waiting[nbconfig.SRB1bis] = nil
	r.connect()
	r.Configure(nbconfig.Dedicated{Space: nbiot.SearchSpace{Max: 16, G: 4}, SRProhibit: 32, RetxBSR: lte.Infinite, PeriodicBSR: 8})
	r.Step()
	r.waiting[nbconfig.SRB1bis] = make([]byte, 50)
	arrived := r.now
	r.respond()
	assert.InDelta(t, 32*64+320, int(r.attempts[1].Preamble.Start-arrived), 320)
	assert.Equal(t, "3b3d03f116", hex.EncodeToString(r.tbs[1][:5]), "the C-RNTI, a BSR and data")
	space, rntis := r.Watch()
	assert.Empty(t, rntis, "half duplex: %v", space)
}

func misbehave(seed uint64, tb []byte) {
	r, random := newRig(-95), rand.New(rand.NewPCG(seed, 0))
	for range 20 {
		space := nbiot.SearchSpace{Max: 4, G: 2, TwoProcesses: true}
		switch d, _, ok := nbiot.UnpackDCI(random.Uint64N(1<<24), space); random.IntN(5) {
		case 0:
			r.Reset()
			r.waiting[0] = request
			r.connect()
			r.Configure(nbconfig.Dedicated{Space: space, Alignment: 500})
		case 1:
			r.assign(d.NDI, tb)
		default:
			d.Repetition %= 4
			if ok {
				r.order(d)
			}
		}
	}
}

func TestRandomDCIsAndTBs(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for seed := range uint64(30) {
		tb := make([]byte, 1+seed)
		_, _ = random.Read(tb)
		assert.NotPanics(t, func() { misbehave(seed, tb) })
	}
}

func FuzzEntity(f *testing.F) {
	f.Add(uint64(1), []byte{0x3d, 0x03, 63, 1})
	f.Fuzz(func(_ *testing.T, seed uint64, tb []byte) { misbehave(seed, tb) })
}
