package ue

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/rf"
)

// sameCarrierWithin is how far a frequency may be from a carrier's, in Hz. srsRAN names its ports by whole MHz, and
// the narrowest carriers lie 1.4 MHz apart.
const sameCarrierWithin = 0.95e6

// componentCarrier is a carrier that the radio receives: one of its streams, or a part of a wide one.
type componentCarrier struct {
	// index is its place among the run's.
	index int
	// downlink is its frequency, or 0 if that is unknown, and offset its distance from the centre of its stream, in Hz.
	downlink, offset float64
	window           *stream.Window
	port             *port
	// retuned is set if the carriers take turns on one receiver. listed is what the user has named such a one by.
	retuned bool
	listed  rf.Carrier
}

// port is one of the radio's streams in the uplink.
type port struct {
	index     int
	transmits bool
	// mixer is nil unless several carriers or cells share the stream.
	mixer *mixer
	// sent is the index after the latest burst.
	sent int64
}

// CheckCarriers refuses carriers that the radio cannot have.
func (c *Config) CheckCarriers() error {
	const narrowest = 1.4e6
	switch {
	case len(c.SideBySide) > 0 && len(c.Streams) > 1:
		return fmt.Errorf("%s has a stream for each carrier: leave out the list of carriers", c.Radio.Name)
	case len(c.SideBySide) > 0 && c.Radio.Frequency == 0:
		return fmt.Errorf("nothing says where %s is tuned, so its carriers cannot be placed: give its centre frequency", c.Radio.Name)
	}
	for i, frequency := range c.SideBySide {
		if reach := (c.Radio.Rate - narrowest) / 2; !(math.Abs(frequency-c.Radio.Frequency) <= reach) {
			return fmt.Errorf("the carrier at %s lies outside the %s around %s that %s receives: tune between the carriers, or sample faster",
				units.FormatHz(frequency), units.FormatHz(c.Radio.Rate), units.FormatHz(c.Radio.Frequency), c.Radio.Name)
		}
		for _, other := range c.SideBySide[:i] {
			if math.Abs(frequency-other) < sameCarrierWithin {
				return fmt.Errorf("the carrier at %s is listed twice", units.FormatHz(frequency))
			}
		}
	}
	return nil
}

// newCarriers returns the radio's carriers. The first is the one to camp on.
func newCarriers(c *Config) (carriers []*componentCarrier) {
	streams := c.Streams
	if len(streams) < 2 {
		streams = []rf.Component{{Frequency: c.Radio.Frequency, Channels: c.Radio.Channels, Transmits: true}}
	}
	var antennas []int
	for _, s := range streams {
		antennas = append(antennas, s.Channels)
	}
	for i, window := range stream.NewStreams(c.Radio.Rate, antennas...) {
		centre, shared := streams[i].Frequency, &port{index: i, transmits: streams[i].Transmits}
		frequencies := c.SideBySide
		if len(frequencies) == 0 {
			frequencies = []float64{centre}
		}
		if len(frequencies) > 1 {
			shared.mixer = newMixer(c.Radio, math.MinInt64)
		}
		for _, frequency := range frequencies {
			carriers = append(carriers, &componentCarrier{index: len(carriers), downlink: frequency, offset: frequency - centre, window: window.Share(), port: shared})
		}
	}
	return carriers
}

// carrierAt returns the radio's carrier at a downlink frequency, or nil.
func (r *run) carrierAt(frequency float64) *componentCarrier {
	for _, c := range r.carriers {
		if math.Abs(c.downlink-frequency) < sameCarrierWithin {
			return c
		}
	}
	return nil
}

// carrierOf is carrierAt for an EARFCN.
func (r *run) carrierOf(earfcn int) *componentCarrier {
	named, err := rf.CarrierByEARFCN(earfcn)
	if err != nil {
		return nil
	}
	return r.carrierAt(named.Downlink)
}

// named is announcedCarrier, with the user's word on a carrier outside the serving cell's band.
func (c *componentCarrier) named(serving *rrc.Serving) (named rf.Carrier, sameBand bool) {
	named, sameBand = announcedCarrier(c.downlink, serving)
	if !sameBand {
		named = cmp.Or(c.listed, named)
	}
	return named, sameBand
}

// centre returns the frequency at the centre of the carrier's stream.
func (c *componentCarrier) centre() float64 { return c.downlink - c.offset }

// newTracker returns one that searches the carrier, and numbers a cell's subframes from a TTI on.
func (c *componentCarrier) newTracker(maxOffset float64, pcis []int, from lte.TTI) (*carrier.Carrier, error) {
	return carrier.New(c.window, carrier.Config{MaxOffset: maxOffset, Centre: c.offset, PCIs: pcis, From: from})
}
