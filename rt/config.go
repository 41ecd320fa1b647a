package rt

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/receiver"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rt/event"
)

// Config describes a run. Its zero value is sensible, and it can gain fields.
type Config struct {
	// PCIs lists the only cells that may be used; if empty, any.
	PCIs []int
	// MaxOffset is how far from the centre a carrier is searched, in Hz; 150 kHz by default.
	MaxOffset float64
	// SwapIQ exchanges I and Q of the received samples.
	SwapIQ bool

	// Until is the goal: the run ends 40 ms after it reaches this stage. Without
	// one it goes on until the input ends or it is cancelled.
	Until event.Stage
	// Duration bounds the air time.
	Duration time.Duration
	// Timeout bounds the air time that one stage may take. By default that is
	// 10 s on a radio, and a recording is read to its end.
	Timeout time.Duration

	// Category is the UE category that sizes the soft buffer, 1 to 5; 4 by default.
	Category int
	// SoftBuffer says whether the eNB heeds that size.
	SoftBuffer SoftBuffer
	// Follow is for Listen.
	Follow Follow
	// UE is for Run.
	UE UE

	// OnEvent hears the run's events. On a real-time radio those that it is too
	// slow for are dropped and counted; otherwise the run waits for it.
	OnEvent func(event.Event)
	// PDUs asks for an event for each MAC PDU.
	PDUs bool
	// Measurements asks for a Measurement event for each downlink subframe, and a
	// HARQ event for each transmission of a block.
	Measurements bool
	// Snapshots asks for a Snapshot of each kind several times a second.
	Snapshots bool
	// ChannelEvery asks for a Snapshot of the channel at this interval of air time, 1 ms at the least.
	ChannelEvery time.Duration
}

// SoftBuffer says how the eNB sizes its circular buffer (TS 36.212 5.1.4.1.2).
type SoftBuffer uint8

// The choices.
const (
	// DetectSoftBuffer tries both until a block tells them apart.
	DetectSoftBuffer SoftBuffer = iota
	// LimitedSoftBuffer follows the specification.
	LimitedSoftBuffer
	// FullSoftBuffer ignores the category, as srsENB does.
	FullSoftBuffer
)

// Follow says whose connection Listen follows. What is left unset is learnt from
// unciphered RRC, or else from the signal.
type Follow struct {
	// RNTI names the connection, as for a capture that starts in the middle of it.
	RNTI             uint16
	TransmissionMode int
	// PA is p-a in dB.
	PA *float64
	// QAM256 selects the MCS table with 256QAM.
	QAM256 *bool
}

const (
	defaultCategory = 4
	defaultTimeout  = 10 * time.Second
	highestMode     = 4
	highestRNTI     = 0xFFF3 // TS 36.321 Table 7.1-1
)

func (c *Config) validate() error {
	switch f := &c.Follow; {
	case slices.ContainsFunc(c.PCIs, func(pci int) bool { return pci < 0 || pci > 503 }):
		return fmt.Errorf("the PCIs %v are not all between 0 and 503", c.PCIs)
	case c.Until != "" && !slices.Contains(event.Ladder(), c.Until):
		return fmt.Errorf("the goal %q is none of %v", c.Until, event.Ladder())
	case c.Duration < 0 || c.Timeout < 0 || c.ChannelEvery < 0:
		return errors.New("the duration, the timeout and the interval of channel estimates cannot be negative")
	case lte.SoftBits(c.category()) == 0:
		return fmt.Errorf("UE category %d is not between 1 and 5", c.Category)
	case c.SoftBuffer > FullSoftBuffer:
		return fmt.Errorf("soft buffer mode %d does not exist", c.SoftBuffer)
	case f.RNTI > highestRNTI:
		return fmt.Errorf("%#x is not a C-RNTI: the highest is %#x", f.RNTI, highestRNTI)
	case f.TransmissionMode < 0 || f.TransmissionMode > highestMode:
		return fmt.Errorf("transmission mode %d is not between 1 and %d", f.TransmissionMode, highestMode)
	case f.PA != nil && (math.IsNaN(*f.PA) || *f.PA < -6 || *f.PA > 3):
		return fmt.Errorf("a P_A of %g dB is not between -6 and 3", *f.PA)
	}
	return nil
}

func (c *Config) category() int { return cmp.Or(c.Category, defaultCategory) }

func (c *Config) softLimit() receiver.SoftLimit {
	modes := [...]receiver.BufferMode{DetectSoftBuffer: receiver.Detect, LimitedSoftBuffer: receiver.Limited, FullSoftBuffer: receiver.Full}
	return receiver.SoftLimit{Mode: modes[c.SoftBuffer], Bits: lte.SoftBits(c.category())}
}

func (c *Config) observing() ue.Observing {
	if c.OnEvent == nil {
		return ue.Observing{}
	}
	return ue.Observing{Measurements: c.Measurements, Snapshots: c.Snapshots, ChannelEvery: c.ChannelEvery}
}

func (c *Config) listening() ue.Listening {
	f := c.Follow
	return ue.Listening{RNTI: lte.RNTI(f.RNTI), TransmissionMode: f.TransmissionMode, PA: f.PA, QAM256: f.QAM256, SoftLimit: c.softLimit()}
}
