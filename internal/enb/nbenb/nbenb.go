// Package nbenb is a simulated NB-IoT eNB on one anchor carrier, for UEs whose data goes over the control plane. It knows them
// only by their samples.
package nbenb

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbul"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/rt/event"
)

// MaxUEs bounds the subscribers of a cell.
const MaxUEs = 200

// Config describes the cell.
type Config struct {
	PCI, Ports int
	Mode       nbiot.Mode
	// SNR is what the cell is planned for, in dB: that of a resource element in the downlink, and of 12 tones at a UE's full power.
	SNR float64
	// SingleTone keeps every NPUSCH to one tone, which with Narrow is of 3.75 kHz.
	SingleTone, Narrow bool
	// Gaps configures downlink gaps, Bitmap invalid subframes, and GroupHopping that of the NPUSCH's reference signal.
	Gaps, Bitmap, GroupHopping bool
	// Inactivity is the subframes without traffic after which an attached UE is released, 20 s by default.
	Inactivity int
	Core       epc.Config
	Seed       uint64
}

// Faults are mishaps to stage.
type Faults struct {
	// LostResponses counts the preambles that go unanswered, and Collisions those whose contention another UE wins.
	LostResponses, Collisions int
	// These are shares: of the DCIs that are not sent, the NACKs that are read as ACKs, and the first transmissions that are lost.
	LostGrants, MisreadNACKs, BLER float64
}

// Stats counts what the cell has seen.
type Stats struct {
	event.FarEnd
	// Levels counts the connections by coverage level, and Overlapped the TBs that were scheduled while a UE's other process was busy.
	Levels     [nbiot.MaxLevels]int
	Overlapped int
}

// ENB is the cell with its core.
type ENB struct {
	Core   *epc.Core
	Faults Faults
	Stats  Stats

	config Config
	cell   nbiot.Cell
	// serving is the cell's own system information, as a UE reads it.
	serving nbrrc.Serving
	levels  [nbiot.MaxLevels]link
	tx      *nbdl.Transmitter
	rx      *nbul.Receiver
	random  *rand.Rand
	now     lte.TTI
	booked  timetable

	// ues is in the order of their turns.
	ues       []*ue
	lastRNTI  uint16
	responses []response
	pages     []epc.Page
	// nb2 tells, of each subscriber whose capabilities are known, whether it is of that category.
	nb2     map[*epc.User]bool
	parser  pdu.Parser
	builder pdu.Builder
	err     error
}

// New returns a cell whose first subframe is 0.
func New(config Config) (*ENB, error) {
	if err := suggest.Within("the number of an NB-IoT cell's UEs", len(config.Core.Subscribers), 1, MaxUEs); err != nil {
		return nil, err
	}
	config.Core.Mode, config.Inactivity = nas.NBS1, cmp.Or(config.Inactivity, 20_000)
	core, err := epc.New(config.Core)
	if err != nil {
		return nil, err
	}
	e := &ENB{Core: core, config: config, random: rand.New(rand.NewPCG(config.Seed, 36300)), nb2: map[*epc.User]bool{}}
	if err := e.plan(); err != nil {
		return nil, err
	}
	e.rx = nbul.NewReceiver(&e.cell)
	return e, nil
}

// Cell returns the carrier's description.
func (e *ENB) Cell() *nbiot.Cell { return &e.cell }

// UplinkOffset returns how far the uplink carrier lies above its EARFCN, in Hz.
func (e *ENB) UplinkOffset() float64 { return e.serving.UplinkOffset }

// Receive takes the samples of each uplink subframe in turn, some subframes behind the downlink.
func (e *ENB) Receive(t lte.TTI, samples []complex64) {
	news := e.rx.Subframe(t, samples)
	for _, d := range news.Preambles {
		e.detected(d)
	}
	for i := range news.Results {
		r := &news.Results[i]
		if u := e.find(r.Grant.RNTI); u != nil && r.Grant.Format == 1 {
			u.received(r)
		} else if u != nil {
			u.acknowledged(r)
		}
	}
}

// Transmit returns the samples of each downlink subframe in turn, by port.
func (e *ENB) Transmit(t lte.TTI) ([][]complex64, error) {
	e.now = t
	e.booked.release(t - 1)
	if t%nbiot.MIBPeriod == 0 {
		e.broadcastSIB1()
	}
	e.Core.Tick()
	e.page()
	e.respond()
	for _, u := range e.ues {
		u.tick()
	}
	e.ues = slices.DeleteFunc(e.ues, func(u *ue) bool { return u.gone })
	for i, u := range e.ues {
		if u.schedule() {
			e.ues = append(slices.Delete(e.ues, i, i+1), u)
			break
		}
	}
	return e.tx.Subframe(t), e.err
}

func (e *ENB) find(rnti uint16) *ue {
	if i := slices.IndexFunc(e.ues, func(u *ue) bool { return u.rnti == rnti && !u.gone }); i >= 0 {
		return e.ues[i]
	}
	return nil
}

// check keeps the first error, which is a fault of the eNB's own.
func (e *ENB) check(errs ...error) { e.err = cmp.Or(e.err, errors.Join(errs...)) }

// befalls reports whether a mishap with some share happens now, and counts it.
func (e *ENB) befalls(share float64, count *int) bool {
	happens := share > 0 && e.random.Float64() < share
	if happens {
		*count++
	}
	return happens
}
