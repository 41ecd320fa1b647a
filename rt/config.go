package rt

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rt/event"
)

// Config describes a run. Its zero value is sensible, and it can gain fields.
// Its JSON form, like a recording, leaves out the keys and whatever cannot change a run.
type Config struct {
	// RAT is LTE by default. BandwidthReduced describes the UE of LTEM.
	RAT              RAT              `json:",omitempty"`
	BandwidthReduced BandwidthReduced `json:",omitzero"`
	// Sidelink describes the carrier and the UE of that RAT.
	Sidelink SidelinkConfig `json:",omitzero"`
	// CategoryNB2 gives the UE of NBIoT larger TBs and two HARQ processes. It is otherwise of category NB1.
	CategoryNB2 bool `json:",omitempty"`
	// PCIs lists the only cells that may be used; if empty, any.
	PCIs []int
	// MaxOffset is how far from the centre a carrier is searched, in Hz; 150 kHz by default.
	MaxOffset float64
	// Carriers lists the downlink frequencies, in Hz, of carriers that lie side by side in the radio's one stream. The
	// first is camped on, and the others are for aggregation and handover. An rf.Aggregator needs no list.
	Carriers []float64 `json:",omitempty"`
	// RetuneEARFCNs lists up to eight other carriers that Run may tune an rf.Tuner to, and transmit on, for a handover, a
	// redirection or the choice of a cell. An rf.TimedTuner also measures them, in measurement gaps and when idle. It is for one UE.
	RetuneEARFCNs []int `json:",omitempty"`
	// SwapIQ exchanges I and Q of the received samples.
	SwapIQ bool

	// Until is the goal: the run ends 40 ms after it reaches this stage. Without
	// one it goes on until the input ends or it is cancelled.
	Until event.Stage
	// Duration bounds the air time.
	Duration time.Duration
	// Timeout bounds the air time that one stage may take. By default that is
	// 10 s on a radio, or 60 s with NB-IoT, and a recording is read to its end.
	Timeout time.Duration

	// Category is the UE category, which also sizes the soft buffer: 1 to 12, or 20. Category 8 has eight layers and 20
	// has 1024QAM; the others from 6 on need two or three carriers. By default it is 4, or the highest that the radio's carriers allow.
	Category int
	// SoftBuffer says whether the eNB heeds that size.
	SoftBuffer SoftBuffer
	// Follow is for Listen.
	Follow Follow
	// UE is for Run.
	UE UE
	// UEs, if not empty, makes Run that many UEs on the one radio, up to 10,000. They share all of UE that a Member does
	// not have. Each has its own stage and verdict, and its events name it.
	UEs []Member `json:",omitempty"`
	// StartInterval is the air time between the starts of those UEs, and none if negative. By default they start within
	// 10 s, but no more than 250 ms and no less than 10 ms apart.
	StartInterval time.Duration `json:",omitempty"`
	// PDNs lists up to seven further PDN connections for each UE. A packet takes the one that has its source address.
	PDNs []PDN `json:",omitempty"`
	// Steps is a scenario for Run, which then ends with it, such as "attach; ping count=3; idle; await-paging". The manual's
	// page on scenarios has the words. Each step is told as an event.Step.
	Steps string `json:",omitempty"`
	// MBMS is for Run and Listen.
	MBMS MBMS `json:",omitzero"`
	// Threads places the work on the host's cores.
	Threads Threads `json:"-"`
	// Record saves the run.
	Record Recording `json:"-"`

	// OnEvent hears the run's events. On a real-time radio those that it is too
	// slow for are dropped and counted; otherwise the run waits for it.
	OnEvent func(event.Event) `json:"-"`
	// PDUs asks for an event for each MAC PDU.
	PDUs bool `json:"-"`
	// Measurements asks for a Measurement event for each downlink subframe whose channel is estimated, and a
	// HARQ event for each transmission of a TB.
	Measurements bool `json:"-"`
	// Snapshots asks for a Snapshot of each kind several times a second.
	Snapshots bool `json:"-"`
	// ChannelEvery asks for a Snapshot of the channel at this interval of air time, 1 ms at the least.
	ChannelEvery time.Duration `json:"-"`
	// GridEvery does the same for the grid.
	GridEvery time.Duration `json:"-"`
	// Trace asks for the events of some layers, which are all an event.Traced. TraceUEs, unless empty, leaves out those of
	// other members of UEs.
	Trace    []event.Layer `json:"-"`
	TraceUEs []int         `json:"-"`
}

// SoftBuffer says how the eNB sizes its circular buffer (TS 36.212 5.1.4.1.2).
type SoftBuffer uint8

// The choices.
const (
	// DetectSoftBuffer tries both until a TB tells them apart.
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
	defaultCategory   = 4
	defaultTimeout    = 10 * time.Second
	narrowbandTimeout = 60 * time.Second
	highestRNTI       = 0xFFF3 // TS 36.321 Table 7.1-1
)

func (c *Config) validate() error {
	f := &c.Follow
	switch {
	case c.Until != "" && !slices.Contains(event.Ladder(), c.Until):
		return fmt.Errorf("the goal %q is none of %v", c.Until, event.Ladder())
	case c.Duration < 0 || c.Timeout < 0:
		return errors.New("the duration and the timeout cannot be negative")
	case c.SoftBuffer > FullSoftBuffer:
		return fmt.Errorf("soft buffer mode %d does not exist", c.SoftBuffer)
	case f.RNTI > highestRNTI:
		return fmt.Errorf("%#x is not a C-RNTI: the highest is %#x", f.RNTI, highestRNTI)
	}
	err := cmp.Or(
		c.checkRAT(), c.checkSidelink(), checkCategory(c.category()),
		suggest.Within("transmission mode", cmp.Or(f.TransmissionMode, 1), 1, lte.HighestMode),
		suggest.Within("P_A", *cmp.Or(f.PA, new(0.0)), -6, 3))
	for _, pci := range c.PCIs {
		err = cmp.Or(err, suggest.Within("PCI", pci, 0, 503))
	}
	return err
}

func (c *Config) category() int {
	if c.RAT == LTEM {
		return 1 // the ue-Category of categories M1 and M2
	}
	return cmp.Or(c.Category, defaultCategory)
}

func (c *Config) bufferMode() receiver.BufferMode {
	return [...]receiver.BufferMode{DetectSoftBuffer: receiver.Detect, LimitedSoftBuffer: receiver.Limited, FullSoftBuffer: receiver.Full}[c.SoftBuffer]
}

func (c *Config) observing() ue.Observing {
	if c.OnEvent == nil {
		return ue.Observing{}
	}
	return ue.Observing{Measurements: c.Measurements, Snapshots: c.Snapshots, ChannelEvery: c.ChannelEvery, GridEvery: c.GridEvery}
}

func (c *Config) listening() ue.Listening {
	f := c.Follow
	return ue.Listening{RNTI: lte.RNTI(f.RNTI), TransmissionMode: f.TransmissionMode, PA: f.PA, QAM256: f.QAM256, Category: c.category(), BufferMode: c.bufferMode()}
}
