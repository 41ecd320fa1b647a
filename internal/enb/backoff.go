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
	// indicator is for the RARs, and overloaded says that the latest occasion had far more UEs than the cell takes in.
	indicator  int
	overloaded bool
}

// update takes the number of UEs that used the occasion of subframe t, and the number that the cell takes in at each.
func (b *backoff) update(t lte.TTI, contenders, capacity float64) {
	const longestPeriod, lastIndicator, mostWaiting = 20, 12, 2000
	period := float64(min(t-b.latest, longestPeriod))
	b.latest, b.overloaded = t, contenders > 4*capacity
	b.waiting = min(max(b.waiting+contenders-2*capacity, contenders-capacity, 0), mostWaiting)
	wanted := int(b.waiting / capacity * period)
	responses := pdu.Responses{}
	for responses.Backoff < lastIndicator && responses.BackoffSubframes() < wanted {
		responses.Backoff++
	}
	b.indicator = responses.Backoff
}
