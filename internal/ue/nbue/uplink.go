package nbue

import (
	"cmp"
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/nbiot/nbul"
	ul "github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rt/event"
)

// uplink is the way from the UEs' transmissions to the radio.
type uplink struct {
	*nbul.Transmitter
	output *nbofdm.Output
	// opened is the subframe from which the UEs' starts are paced.
	opened lte.TTI
	// offset is how far the carrier lies from the centre of the radio's stream, in Hz, and ratio is the uplink's
	// frequency over the downlink's.
	offset, ratio float64
	// raster is that part of the downlink's offset which is none of the oscillator's.
	raster float64
	burst  ul.Burst
}

// Levels in dB of full scale. The highest leaves room for the peaks of 12 tones, and the first preamble is never below the lowest.
const highestLevel, lowestAnchor = -12, -30

// A receiver whose level is not calibrated is taken to have its noise at noiseFloor, in dBm for a resource element. So the
// SNR picks the coverage level. One above clearSNR says nothing more of the path.
const noiseFloor, clearSNR = -125, 20

// levels maps dBm onto the radio, alike for all UEs. The first transmission fixes both offsets.
type levels struct {
	// receive turns dBFS into dBm, and transmit dBm into dBFS before any analogue gain.
	receive, transmit float64
	anchored          bool
	// gain is the analogue one, in dB. It only rises, since a change within a transmission would spoil it.
	gain float64
}

// nrsrp is in dBm.
func (e *Engine) nrsrp() float64 {
	signal := &e.Status().Signal
	if !e.levels.anchored {
		e.levels.receive = cmp.Or(e.Radio.FullScale, min(signal.SNR, clearSNR)+noiseFloor-signal.RSRP)
	}
	return signal.RSRP + e.levels.receive
}

// amplitude returns that of a transmission with some dBm.
func (e *Engine) amplitude(dBm float64) float64 {
	l := &e.levels
	if !l.anchored {
		l.anchored, l.transmit = true, max(highestLevel-e.serving.Common.Power.Max, lowestAnchor-dBm)
	}
	level := dBm + l.transmit
	l.gain = min(max(l.gain, math.Ceil(level-highestLevel)), e.setup.GainRange)
	return math.Pow(10, min(level-l.gain, highestLevel)/20)
}

// downlink returns the frequency in Hz that the cell was sought at, or 0.
func (e *Engine) downlink() float64 {
	offset, centre := e.Carrier()
	if centre == 0 {
		return 0
	}
	return centre + offset
}

// announcedUplink returns the frequency of the EARFCN in SIB2-NB, or else of the band's duplex distance, or 0.
func (e *Engine) announcedUplink() float64 {
	if e.downlink() == 0 {
		return 0
	}
	const raster = 100e3
	return ue.AnnouncedUplink(raster*math.Round(e.downlink()/raster), e.serving.Access.Band, e.serving.UplinkEARFCN)
}

func (e *Engine) openUplink() {
	output, err := nbofdm.NewOutput(e.Radio.Rate)
	if err != nil {
		e.Fail(&event.Failure{Cause: event.CauseUsage, Evidence: err.Error()})
		return
	}
	cell, downlink := e.camp.Cell(), e.downlink()
	u := &uplink{Transmitter: nbul.NewTransmitter(cell), output: output, opened: e.tti, ratio: 1, raster: float64(cell.Raster)}
	u.offset, _ = e.Carrier()
	frequency, centre := cmp.Or(e.setup.Uplink, e.announcedUplink()), 0.0
	if frequency != 0 {
		centre = frequency - u.offset
	}
	if frequency != 0 && downlink != 0 {
		u.ratio = frequency / downlink
	}
	// A frequency on the raster names the carrier as an EARFCN does, and any other its very centre (TS 36.101 5.7.3F).
	if onRaster(e.setup.Uplink) {
		u.offset += e.serving.UplinkOffset
	}
	if !onRaster(downlink) {
		u.raster = 0
	}
	e.uplink = u
	e.setup.Host.TuneUplink(0, centre)
}

func onRaster(frequency float64) bool { return math.Abs(math.Remainder(frequency, 100e3)) < 1 }

// reply sends the subframe that answers the present one.
func (e *Engine) reply() {
	u, tracker, t := e.uplink, e.camp.Tracker, e.tti+lte.ReplyDelay
	offset := u.offset + u.ratio*(tracker.Offset()-u.raster)
	b := &u.burst
	b.Samples, b.At = u.output.Place(u.Subframe(t), tracker.Start(t), tracker.Start(t+1), offset)
	// After a gap the time of some replies has passed before their subframe is reached.
	if len(b.Samples) == 0 || b.At < e.Window().End() {
		return
	}
	if peak := vec.Peak(b.Samples); e.Radio.OverTheAir && peak > 1 {
		vec.Scale(b.Samples, b.Samples, complex(0.999/peak, 0))
		e.Notice("uplink-back-off", "the UEs together need more power than the radio has, so a subframe went out %.1f dB low", 2*units.Decibels(peak))
	}
	b.Gain = e.levels.gain
	e.setup.Host.Transmit(0, b, b.At+e.Window().Origin())
}
