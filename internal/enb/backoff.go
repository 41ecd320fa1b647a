package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
)

// backoff spreads the UEs that wait for random access over as many occasions as the cell needs for them (TS 36.321 7.2).
type backoff struct {
	// waiting estimates the UEs that have tried in vain.
	waiting float64
	latest  lte.TTI
	// indicator is for the RARs.
	indicator int
}

// update takes the number of UEs that used the occasion of subframe t, and how many in a subframe the cell takes in.
func (b *backoff) update(t lte.TTI, contenders, intake float64) {
	const longestPeriod, lastIndicator, longestBackoff = 20, 12, 960
	capacity := intake * float64(min(t-b.latest, longestPeriod))
	b.latest = t
	b.waiting = min(max(b.waiting+contenders-2*capacity, contenders-max(capacity, 2), 0), 2*longestBackoff*intake)
	wanted := int(b.waiting / intake)
	responses := pdu.RARs{}
	for responses.Backoff < lastIndicator && responses.BackoffSubframes() < wanted {
		responses.Backoff++
	}
	b.indicator = responses.Backoff
}
