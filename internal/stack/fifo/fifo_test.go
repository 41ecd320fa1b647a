package fifo

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPacketsSurviveGrowthAndWrapping(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		q, want := Queue[int]{MaxBytes: 20000, MaxPackets: 100}, map[int][]byte{}
		for range 1000 {
			switch action := random.IntN(10); {
			case action < 6 || q.Len() == 0:
				packet := bytes.Repeat([]byte{byte(q.Tail)}, 1+random.IntN(1<<random.IntN(12)))
				want[q.Tail] = packet
				if copy(q.Push(len(packet), q.Tail), packet) == 0 {
					require.True(t, q.Len() == q.MaxPackets || len(q.ring) == q.MaxBytes, "refused with room to grow")
				}
			case action < 9:
				q.Head++
			default:
				i := q.Head + random.IntN(q.Len())
				q.Erase(i)
				want[i] = nil
			}
			for i := q.Head; i < q.Tail; i++ {
				if !bytes.Equal(want[i], q.At(i)) || q.Tag(i) != i {
					require.Failf(t, "a packet has changed", "seed %d, packet %d", seed, i)
				}
			}
		}
		assert.LessOrEqual(t, len(q.ring), q.MaxBytes)
	}
}
