package enb

import (
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
)

// channelState is what a user's reports have told of its downlink.
type channelState struct {
	// rank is 0 until it is known.
	rank int
}

// sinr returns that of a codeword's layers in dB, before the outer loop.
func (*channelState) sinr(int) float64 {
	const firstGuess = 5
	return firstGuess
}

// wantsReport says whether the grant of a new block for subframe t is to ask for an aperiodic report.
func (*ENB) wantsReport(*user, lte.TTI) bool { return false }

// expectReport adds to x the sizes of the report, if any, that a user with x.Dedicated sends in subframe t.
func (*ENB) expectReport(*user, lte.TTI, *ulrx.Expect) {}

// takeReport reads the report that expectReport announced. It is called for every subframe that was listened to.
func (e *ENB) takeReport(u *user, _ lte.TTI, h *ulrx.Heard) {
	if h.HasCSI {
		e.Stats.Reports++
	}
	const twoLayersFrom = 10
	if u.downlinkLoop.offset > twoLayersFrom {
		u.csi.rank = 2
	} else if u.downlinkLoop.offset < 0 {
		u.csi.rank = 1
	}
}
