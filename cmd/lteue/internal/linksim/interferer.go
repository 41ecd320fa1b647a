package linksim

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
)

// Interferer is another cell on the carrier. It is like the link's cell and has a channel like that one's, but fades by itself.
type Interferer struct {
	enbtx.Interference
	PCI int
	// Level is in dB above the noise that the link's SNR refers to. If that is an SINR, Level is the DIP of TS 36.101 B.5.1.
	Level float64
	// Delay, in seconds, and Offset, in Hz, are beside the link's cell. Only a link with a Delay of its own can have earlier ones.
	Delay, Offset float64
	// Static takes the fading away.
	Static bool
}

// whiteShare returns how much of what the SNR refers to is white noise.
func (l *Link) whiteShare() float64 {
	share := 1.0
	for _, other := range l.Interferers {
		if l.SINR {
			share -= math.Pow(10, other.Level/10)
		}
	}
	return share
}

// assistance lists the interferers for neighCellsCRS-Info.
func (l *Link) assistance() (list lte.CRSAssistance) {
	for i, other := range l.Interferers {
		if l.Assisted {
			list[i] = lte.AssistedCell{PCI: other.PCI, Ports: l.Cell.Ports, MBSFN: l.Cell.MBSFN}
		}
	}
	return list
}

// begin returns the interferer of a drop, whose own channel has some configuration and latency. Level refers to noise.
func (other Interferer) begin(cell lte.Cell, config channel.Config, latency int, noise float64, seed uint64) (*enbtx.Interferer, error) {
	cell.PCI = other.PCI
	config.Noise, config.Seed, config.Delay, config.Offset = 0, seed, config.Delay+other.Delay, config.Offset+other.Offset
	if other.Static {
		config.Model, config.Doppler = channel.Static, 0
	}
	return enbtx.NewInterferer(cell, other.Interference, math.Pow(10, other.Level/10)*noise/config.Element, config, latency)
}
