//go:build cgo

package suite

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/hwtest/internal/boards"
	"github.com/lteue/lteue/internal/host/testenv"
)

// The eNB selects the second antenna, so the pings are answered only if UHD's second channel is on the air, and on time.
func TestSlowAUSRPTransmitsOnTwoChannels(t *testing.T) {
	testenv.OnlySlow(t)
	onBoard(t, boards.B210, "", func(t *testing.T) {
		b := newBench(t, boards.B210, hwtest.Config{PRB: 6, Antennas: 2, Features: []string{"antenna-selection"}})
		summary, o := b.runAndReplay(t, 0, subscriber, "--ul-antennas 2 --trace=phy")
		assert.Equal(t, 5, summary.Ping.Received)
		assert.Regexp(t, `"pusch".*"antenna":1`, o.stdout)
		assert.Zero(t, b.board.Counts())
		assert.Zero(t, b.FarEnd().UplinkRetransmissions)
	})
}
