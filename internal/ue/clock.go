package ue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/rt/event"
)

// subframeSeconds is the air time of a subframe.
const subframeSeconds = 1e-3

// Clock counts samples, with or without a cell.
type Clock struct {
	window *stream.Window
	// now is the start of the present subframe, whose number is tti. In a search it has no SFN.
	now event.Moment
	tti lte.TTI
}

// seconds returns the air time of a sample.
func (c *Clock) seconds(sample int64) float64 { return c.window.Seconds(float64(sample)) }

// enter moves the present to a subframe that begins at an air time.
func (c *Clock) enter(t lte.TTI, seconds float64) {
	c.tti = t
	c.now = event.Moment{Time: max(seconds, 0), SFN: t.SFN(), Subframe: t.Subframe()}
}

// pass moves the present to an air time that no cell gives a number.
func (c *Clock) pass(seconds float64) { c.now = event.Moment{Time: seconds} }

// moment places a subframe near the present one.
func (c *Clock) moment(t lte.TTI) event.Moment {
	return event.Moment{Time: c.now.Time + float64(t-c.tti)*subframeSeconds, SFN: t.SFN(), Subframe: t.Subframe()}
}

// atHand returns the samples that the window holds, by antenna.
func (c *Clock) atHand() [][]complex64 { return c.window.View(c.window.Start(), c.window.End()) }
