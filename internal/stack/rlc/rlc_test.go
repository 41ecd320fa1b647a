package rlc

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// end is an entity with what it has delivered.
type end struct {
	*Entity
	got [][]byte
}

func newEnd(tb testing.TB, cfg Config) *end {
	e := new(end)
	var err error
	e.Entity, err = New(cfg, func(sdu []byte) { e.got = append(e.got, slices.Clone(sdu)) })
	require.NoError(tb, err)
	return e
}

func (e *end) read(grant int) []byte {
	pdu := bytes.Repeat([]byte{0xff}, grant)
	return pdu[:e.ReadPDU(pdu)]
}

func (e *end) wait(subframes int) {
	for range subframes {
		e.Tick()
	}
}

func (e *end) hear(pdus ...string) {
	for _, digits := range pdus {
		pdu, _ := hex.DecodeString(digits)
		e.WritePDU(pdu)
	}
}

func (e *end) says(grant int) string { return hex.EncodeToString(e.read(grant)) }

// numbered returns an SDU whose size and content follow from its number.
func numbered(n int) []byte {
	size := 4 + n*7919%[]int{20, 200, 1500, 20, 3000}[n%5]
	return bytes.Repeat(binary.BigEndian.AppendUint32(nil, uint32(n)), size/4+1)[:size]
}

// link loses, delays and repeats PDUs.
type link struct {
	random *rand.Rand
	loss   float64
	jitter int
	due    map[int][][]byte
}

func (l *link) carry(now int, from *end, to ...*end) {
	for grant := l.random.IntN([]int{12, 300, 4000}[l.random.IntN(3)]); ; {
		pdu := from.read(grant)
		grant -= len(pdu)
		if len(pdu) == 0 {
			break
		}
		for copies := 1 + l.random.IntN(20)/19; copies > 0; copies-- {
			if at := now + 2 + l.random.IntN(l.jitter); l.random.Float64() >= l.loss {
				l.due[at] = append(l.due[at], pdu)
			}
		}
	}
	for _, pdu := range l.due[now] {
		for _, e := range to {
			e.WritePDU(pdu)
		}
	}
	delete(l.due, now)
}

// exchange sends SDUs both ways, while a listener hears what b does.
func exchange(t *testing.T, cfg Config, seed uint64, loss float64, jitter, sdus int) (a, b, listener *end) {
	a, b = newEnd(t, cfg), newEnd(t, cfg)
	cfg.Passive = true
	listener = newEnd(t, cfg)
	random := rand.New(rand.NewPCG(seed, 0))
	ab, ba := link{random, loss, jitter, map[int][][]byte{}}, link{random, loss, jitter, map[int][][]byte{}}
	for now, quiet := 0, 0; quiet < 100; now++ {
		require.Less(t, now, 100*sdus, "stuck")
		quiet++
		for _, e := range []*end{a, b} {
			for n := random.IntN(4); n > 0 && e.Stats.TxSDUs < sdus; n-- {
				e.Write(numbered(e.Stats.TxSDUs))
			}
			e.Tick()
			if !e.Idle() {
				quiet = 0
			}
		}
		listener.Tick()
		ab.carry(now, a, b, listener)
		ba.carry(now, b, a)
	}
	assert.Greater(t, a.tx.next, 2*snSpace, "sequence numbers wrap")
	assert.Zero(t, a.Stats.Malformed+b.Stats.Malformed)
	return a, b, listener
}

func requireInOrder(t *testing.T, sdus [][]byte) {
	last := -1
	for _, sdu := range sdus {
		n := int(binary.BigEndian.Uint32(sdu))
		require.Greater(t, n, last)
		require.Equal(t, numbered(n), sdu)
		last = n
	}
}

func TestAMDeliversEverythingOnceOverABadLink(t *testing.T) {
	for seed := range 12 {
		loss := []float64{0, 0.02, 0.3}[seed%3]
		cfg := Config{Mode: AM, Reordering: seed % 4 * 5, StatusProhibit: seed % 2 * 10, PollPDU: seed / 4 * 16,
			PollByte: seed / 6 * 25000, MaxRetx: 1000, QueueBytes: 20000 << (seed % 7)}
		a, b, listener := exchange(t, cfg, uint64(seed), loss, 12, 6000)
		for _, e := range []*end{a, b} {
			require.Len(t, e.got, 6000, "seed %d", seed)
			requireInOrder(t, e.got)
			assert.Zero(t, e.Buffered())
		}
		requireInOrder(t, listener.got)
		if loss == 0 {
			assert.Len(t, listener.got, 6000)
		}
	}
}

func TestUMDeliversWholeSDUsInOrder(t *testing.T) {
	for bits, jitter := range map[int]int{5: 3, 10: 20} {
		cfg := Config{Mode: UM, TxSNBits: bits, RxSNBits: bits, Reordering: jitter + 1}
		_, b, _ := exchange(t, cfg, 1, 0, jitter, 6000)
		assert.Len(t, b.got, 6000)
		requireInOrder(t, b.got)
		_, b, _ = exchange(t, cfg, 2, 0.1, jitter, 6000)
		assert.InDelta(t, 5100, len(b.got), 300)
		requireInOrder(t, b.got)
	}
}

func TestAGrantOfTheBufferedSizeEmptiesTheEntity(t *testing.T) {
	e := newEnd(t, Config{Mode: AM})
	for n := 1; n < 9; n++ {
		for i := range n {
			e.Write(make([]byte, 1+300*i))
		}
		assert.InDelta(t, e.Buffered(), len(e.read(e.Buffered())), float64(n))
		assert.Zero(t, e.Buffered())
	}
}

func TestSilentPeerStallsTheWindowAndEndsInFailure(t *testing.T) {
	e := newEnd(t, Config{Mode: AM, PollRetransmit: 10, MaxRetx: 4})
	for e.Write([]byte{7}) {
		e.read(3)
	}
	assert.Equal(t, Stats{TxSDUs: MaxQueued}, e.Stats)
	assert.Equal(t, amWindow, e.tx.next)
	for range 4 {
		e.wait(9)
		assert.Zero(t, e.Buffered())
		e.Tick()
		assert.Equal(t, "a1ff07", e.says(99), "SN 511 again, with a poll")
		assert.False(t, e.Failed())
	}
	e.wait(10)
	assert.True(t, e.Failed())

	e.Reestablish()
	e.Write([]byte{8})
	assert.Equal(t, "a00008", e.says(99))
	assert.False(t, e.Failed())
}

func TestStatusWaitsForReorderingAndProhibit(t *testing.T) {
	e := newEnd(t, Config{Mode: AM, Reordering: 5, StatusProhibit: 20})
	e.hear("a00101")
	e.wait(4)
	assert.Empty(t, e.read(9))
	e.Tick()
	assert.Equal(t, "000a0000", e.says(9), "ACK_SN 2, NACK_SN 0")
	e.hear("a00000")
	e.wait(19)
	assert.Zero(t, e.Buffered())
	e.Tick()
	assert.Equal(t, "0008", e.says(e.Buffered()))
	assert.Equal(t, [][]byte{{0}, {1}}, e.got)
}

func TestEachDelayedPollIsAnswered(t *testing.T) {
	e := newEnd(t, Config{Mode: AM, Reordering: 50})
	e.hear("a00101", "a00303", "800000")
	assert.Equal(t, "0008", e.says(9), "ACK_SN 2")
	e.hear("800202")
	assert.Equal(t, "0010", e.says(9), "ACK_SN 4")
}

func TestHeldSDUsLeaveAtReestablishmentOrWhenAListenerGivesUp(t *testing.T) {
	for _, passive := range []bool{false, true} {
		e := newEnd(t, Config{Mode: AM, Passive: passive})
		e.hear("8800aa", "9c02801001bb01cc")
		e.wait(passiveWait)
		if !passive {
			assert.Empty(t, e.got)
			e.Reestablish()
		}
		assert.Equal(t, [][]byte{{1}}, e.got)
	}
}

func TestListenerJoinsInMidStream(t *testing.T) {
	e := newEnd(t, Config{Mode: AM, Passive: true})
	for sn := 700; sn < 800; sn++ {
		e.hear(fmt.Sprintf("%04x01", 0x8000|sn))
	}
	assert.Len(t, e.got, 100-passiveStrays+1)
	assert.Zero(t, e.Buffered())
}

func TestDiscardSparesWhatIsStartedAndStillPolls(t *testing.T) {
	e := newEnd(t, Config{Mode: AM, PollRetransmit: 10})
	for n := range byte(5) {
		e.Write([]byte{n, n})
	}
	assert.Equal(t, "880000", e.says(3))
	e.wait(5)
	e.Discard(5, 2)
	assert.Equal(t, [][]byte{{0, 0}, {3, 3}}, e.Unconfirmed())
	assert.Equal(t, "900100", e.says(3))
	e.DiscardIf(func([]byte) bool { return true })
	e.wait(11)
	assert.Equal(t, "b00100", e.says(9))
	e.hear("0008")
	assert.True(t, e.Idle())
}

func TestConfiguration(t *testing.T) {
	for _, cfg := range []Config{{}, {Mode: UM, TxSNBits: 7}, {Mode: AM, Reordering: -1}} {
		_, err := New(cfg, nil)
		assert.Error(t, err)
	}
	e := newEnd(t, SRB())
	assert.ErrorContains(t, e.Configure(Config{Mode: UM}), "cannot change")
	assert.NoError(t, e.Configure(Config{Mode: AM, PollPDU: 4}))
	assert.Equal(t, 4, e.Config().PollPDU)
}

// A PDU's first byte in the corpus is its length; between PDUs the entity sends.
func FuzzWritePDU(f *testing.F) {
	f.Add([]byte("\x03\xa0\x01\x01\x05\xc0\x00\x80\x02\x07\x04\x00\x0a\x00\x00\x08\x00\x06\x00\x20\x00\x04\x00\x10"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, cfg := range []Config{{Mode: AM, PollRetransmit: 3}, {Mode: AM, Passive: true}, {Mode: UM}, {Mode: UM, RxSNBits: 5}} {
			cfg.QueueBytes = 500
			e := newEnd(t, cfg)
			for rest := data; len(rest) > 0; {
				n := min(int(rest[0]), len(rest)-1)
				e.WritePDU(rest[1 : 1+n])
				e.Write(rest[:1+n])
				e.Tick()
				e.Discard(20, 3)
				e.read(n)
				require.GreaterOrEqual(t, e.Buffered(), 0)
				rest = rest[1+n:]
			}
			e.Reestablish()
			require.LessOrEqual(t, len(slices.Concat(e.got...)), len(data))
		}
	})
}
