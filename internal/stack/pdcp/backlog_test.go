package pdcp

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack/rlc"
)

const bound = 100

// uplink is a bearer with a grant of one size in every subframe. Each packet holds the time at which it was queued.
type uplink struct {
	ue, network *Entity
	now         int
	grant       []byte
	packet      [MaxSDU]byte
	// delays are those of the packets that have arrived, and bytes is their size.
	delays []int
	bytes  int
}

func newUplink(tb testing.TB, cfg Config, delay, grant int) *uplink {
	u := &uplink{grant: make([]byte, grant), delays: make([]int, 0, 1<<16)}
	var err error
	cfg.ID = 1
	u.ue, err = New(cfg, rlc.Config{Mode: rlc.AM, PollPDU: 8}, nil)
	require.NoError(tb, err)
	u.ue.SetBound(Bound{Delay: delay, Rate: grant / 4})
	u.network, err = New(Config{ID: 1, Network: true}, rlc.Config{Mode: rlc.AM}, func(sdu []byte) {
		u.delays, u.bytes = append(u.delays, u.now-int(binary.BigEndian.Uint32(sdu))), u.bytes+len(sdu)
	})
	require.NoError(tb, err)
	return u
}

func (u *uplink) queue(size int, flow *Flow) bool {
	binary.BigEndian.PutUint32(u.packet[:], uint32(u.now))
	return u.ue.Queue(u.packet[:size], flow)
}

func (u *uplink) run(subframes int, each func()) {
	for range subframes {
		u.now++
		each()
		u.ue.Tick()
		u.network.Tick()
		if n := u.ue.RLC.ReadPDU(u.grant); n > 0 {
			u.network.RLC.WritePDU(u.grant[:n])
		}
		if n := u.network.RLC.ReadPDU(u.packet[:100]); n > 0 {
			u.ue.RLC.WritePDU(u.packet[:n])
		}
	}
}

func nothing() {}

// The grants are 0.3, 6 and 75 Mb/s.
func TestAFloodLeavesNoQueueBehind(t *testing.T) {
	for _, grant := range []int{40, 750, 9400} {
		for size, each := range map[int]int{1400: 50, 100: 300} {
			u := newUplink(t, Config{}, bound, grant)
			refused := 0
			u.run(1000, func() {
				for range each {
					if !u.queue(size, nil) {
						refused++
					}
				}
			})
			assert.Zero(t, refused, "a queue in front of this one would fill")
			assert.Greater(t, u.bytes, 900*grant, "the link stays busy")
			require.True(t, u.queue(85, nil))
			u.run(199, nothing)
			assert.Zero(t, u.ue.RLC.Buffered())
			assert.Equal(t, 85, u.bytes%size, "the ping has arrived")
			assert.Less(t, slices.Max(u.delays), 200, "grant %d, size %d", grant, size)
			sent, _ := u.ue.Counts()
			assert.Len(t, u.delays, int(sent), "no dropped packet took a COUNT")
		}
	}
}

func TestWithoutABoundNothingIsDropped(t *testing.T) {
	u := newUplink(t, Config{}, 0, 1400)
	taken := 0
	for u.queue(1400, nil) {
		taken++
	}
	u.run(2100, nothing)
	assert.Equal(t, rlc.MaxQueued, taken)
	assert.Len(t, u.delays, taken)
}

func TestAFewPacketsOutlastAnyWait(t *testing.T) {
	for discard, want := range map[int]int{0: 3, 500: 0} {
		u := newUplink(t, Config{Discard: discard}, bound, 1000)
		for _, size := range []int{1500, 1500, 48} { // a ping of 3,000 bytes
			u.queue(size, nil)
		}
		for range 500 {
			u.ue.Tick()
		}
		u.run(10, nothing)
		assert.Len(t, u.delays, want, "discardTimer %d", discard)
	}
}

func TestAPacedFlowFillsTheLinkAndLosesNothing(t *testing.T) {
	for _, grant := range []int{100, 750, 9400} {
		u, flow := newUplink(t, Config{}, bound, grant), new(Flow)
		queued := 0
		offer := func() {
			for u.ue.HasRoom() && u.queue(1400, flow) {
				queued++
			}
		}
		u.run(1000, offer)
		assert.Zero(t, testing.AllocsPerRun(1, func() { u.run(500, offer) }))
		assert.Greater(t, u.bytes, 1960*grant*97/100)
		assert.InDelta(t, len(u.delays), flow.Sent, 2, "only what had a grant counts")
		u.run(200, nothing)
		assert.Equal(t, []int{queued, queued}, []int{flow.Sent, len(u.delays)})
		assert.Less(t, slices.Max(u.delays), bound*3/2)
	}
}
