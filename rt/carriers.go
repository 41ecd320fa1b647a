package rt

import (
	"fmt"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rf"
)

// maxStreams is above the ports that any radio has, and bounds the memory of a run.
const maxStreams = 20

// streamsOf returns the carriers of an rf.Aggregator or of a recording of one, or nil if there is only one.
func streamsOf(radio rf.Radio) []rf.Component {
	if several, ok := radio.(interface{ Carriers() []rf.Component }); ok && len(several.Carriers()) > 1 {
		return several.Carriers()
	}
	return nil
}

func checkChannels(info rf.Info, streams []rf.Component) error {
	if len(streams) > maxStreams {
		return fmt.Errorf("%s has %d carriers; at most %d can be received", info.Name, len(streams), maxStreams)
	}
	for _, s := range append([]rf.Component{{Channels: info.Channels}}, streams...) {
		if s.Channels < 1 || s.Channels > lte.MaxAntennas {
			return fmt.Errorf("%s has %d channels; 1 to %d can be received", info.Name, s.Channels, lte.MaxAntennas)
		}
	}
	return nil
}

// allStreams describes the radio with the channels of all its carriers.
func (p *pipeline) allStreams() rf.Info {
	info := p.info
	for _, s := range p.streams[min(1, len(p.streams)):] {
		info.Channels += s.Channels
	}
	return info
}

func storedStream(c rf.Component) journal.Carrier {
	return journal.Carrier{Frequency: c.Frequency, Channels: c.Channels, Transmits: c.Transmits}
}

// write sends a burst on one of the radio's streams.
func (h *host) write(port int, burst *uplink.Burst, stamp int64) error {
	samples := burst.Samples
	if len(burst.Further) > 0 {
		return h.writeAntennas(port, burst, stamp)
	}
	if port == 0 {
		return h.transmitter.Write(samples, stamp, true)
	}
	if radio, ok := h.radio.(rf.Aggregator); ok {
		return radio.WriteCarrier(port, samples, stamp, true)
	}
	return fmt.Errorf("%s can transmit on its first carrier alone", h.info.Name)
}

// countCarriers returns how many the radio receives, and on how many of them it transmits.
func (p *pipeline) countCarriers() (downlinks, uplinks int) {
	if len(p.streams) == 0 {
		return max(len(p.config.Carriers), 1), max(len(p.config.Carriers), 1)
	}
	for _, s := range p.streams {
		if s.Transmits {
			uplinks++
		}
	}
	return len(p.streams), uplinks
}

// bestCategory returns the highest that the carriers allow with 256QAM (TS 36.306 Tables 4.1-1 and -2).
func (p *pipeline) bestCategory() int {
	downlinks, uplinks := p.countCarriers()
	switch second := min(max(uplinks-1, 0), 1); {
	case downlinks >= lte.CarriersOfCategory(11):
		return 11 + second
	case downlinks > 1:
		return 6 + second
	}
	return defaultCategory
}

func checkCategory(category int) error {
	return suggest.Among("the UE category", category, lte.Categories()...)
}

func (p *pipeline) checkCarriersOfCategory() error {
	needed := lte.CarriersOfCategory(p.config.Category)
	if have, _ := p.countCarriers(); have < needed {
		return fmt.Errorf("UE category %d needs %d carriers, and %s has %d: choose a lower one", p.config.Category, needed, p.info.Name, have)
	}
	return nil
}
