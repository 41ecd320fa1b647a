// Package enb is the baseband, MAC and scheduler of the simulated cell. All that it
// knows of a UE it has from uplink samples. It is a deterministic function of those and a seed.
package enb

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// Config describes an eNB.
type Config struct {
	Network network.Config
	Policy  Policy
	// FFTSize times 15 kHz is the sample rate of both directions.
	FFTSize int
	// Antennas counts those that receive.
	Antennas int
	// Level is where power control holds a subcarrier of the uplink, in dBFS.
	Level float64
	Seed  uint64
}

// Policy holds the scheduler's choices. It may change between subframes.
type Policy struct {
	// MCS and UplinkMCS replace link adaptation once the data bearer is up. They
	// give way only where the block would not fit the subframe or the UE's category.
	MCS, UplinkMCS *int
	// ControlSymbols is the least length of the control region.
	ControlSymbols int
	// Clusters splits the grants of new blocks in two, and Hopping has them hop by type 1 or 2.
	Clusters bool
	Hopping  int
	// Scattered assigns by allocation type 1, or distributed blocks in the formats without a bitmap.
	Scattered bool
	// ReportsAlone asks a UE that has no data for aperiodic reports too.
	ReportsAlone bool
	// DRXCommands ends the active time of a UE when nothing is left for it.
	DRXCommands bool
	// OrderMask is the PRACH mask of a dedicated preamble, and DelayMsg3 sets the UL delay of each response.
	OrderMask int
	DelayMsg3 bool
	// Echo puts a mirror in the place of RRC and the core: each SDU comes back on its logical channel.
	Echo bool
}

// horizon exceeds the distance from any downlink subframe to the uplink that it causes, and back to its PHICH.
const horizon = 32

// ENB is one cell. For each subframe t in order, its owner calls Receive for t-4 and then Transmit for t.
type ENB struct {
	Network *network.Network
	Policy  Policy
	Faults  Faults
	Stats   Stats

	cell   *lte.Cell
	frame  *lte.Frame
	setup  *uplink.Setup
	level  float64
	gain   float64 // of combining the antennas, in dB
	random *rand.Rand
	tx     *enbtx.Transmitter
	rx     *ulrx.Receiver
	now    lte.TTI
	err    error

	// users has the newest first, which is served first.
	users    []*user
	lastRNTI lte.RNTI
	requests []request
	pages    [][]byte
	si       siWindow
	region   region
	// The downlink's blocks from low up to high are still free. Broadcasts take the lowest, users the highest.
	low, high int
	uplinks   [horizon]uplinkSubframe
	answers   [horizon][]answer

	encoder *transport.Encoder
	coded   [lte.MaxCodewords][]byte
	block   []byte
	builder pdu.Builder
	parser  pdu.Parser
	beams   [lte.MaxPRB]codebook.Matrix
	trial   *transport.SoftBuffer
}

// New returns a cell without users.
func New(cfg Config) (*ENB, error) {
	n, err := network.New(cfg.Network)
	if err != nil {
		return nil, err
	}
	serving := n.Serving()
	if serving.Unusable != nil {
		return nil, fmt.Errorf("no UE could use this cell: %w", serving.Unusable)
	}
	e := &ENB{
		Network: n, Policy: cfg.Policy, cell: &serving.Cell, frame: serving.Cell.Frame(), level: cfg.Level, gain: decibels(float64(cfg.Antennas)),
		random: rand.New(rand.NewPCG(cfg.Seed, 1)), lastRNTI: firstRNTI - 1,
		encoder: transport.NewEncoder(), block: make([]byte, pdu.MaxBytes), trial: transport.NewSoftBuffer(),
	}
	var errs [3]error
	e.setup, errs[0] = uplink.NewSetup(e.cell, &serving.Common)
	e.tx, errs[1] = enbtx.NewTransmitter(e.cell, cfg.FFTSize)
	e.rx, errs[2] = ulrx.New(e.cell, &serving.Common, float64(cfg.FFTSize)*lte.SubcarrierSpacing, cfg.Antennas)
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	const mostBitsPerElement = 2 * 8
	for i := range e.coded {
		e.coded[i] = make([]byte, mostBitsPerElement*e.cell.Symbols()*e.cell.Subcarriers())
	}
	return e, nil
}

// Cell returns the cell as its system information describes it.
func (e *ENB) Cell() *lte.Cell { return e.cell }

// Samples returns the length of a subframe.
func (e *ENB) Samples() int { return e.tx.Samples() }

// ElementPower returns the power of a reference signal in the samples of its port.
func (e *ENB) ElementPower() float64 { return e.tx.ElementPower() }

// Transmit schedules subframe t, and writes its samples for each port.
func (e *ENB) Transmit(t lte.TTI, ports [][]complex64) error {
	e.now = t
	e.Network.Tick()
	e.users = slices.DeleteFunc(e.users, e.dismiss)
	if page := e.Network.Paging(t); page != nil {
		e.pages = append(e.pages, page)
	}
	e.beginRegion()
	if e.frame.HasDownlink(t) {
		e.low, e.high = 0, e.cell.PRB
		e.broadcast()
		e.respond()
		e.acknowledge()
		for _, u := range e.users {
			e.serve(u)
		}
		e.sendCSIRS()
	}
	e.tx.Modulate(ports)
	return e.err
}

// serve assigns before it grants, since a TDD grant counts the assignments.
func (e *ENB) serve(u *user) {
	switch {
	case u.ordered:
		e.order(u)
	case u.upper == nil:
		e.grant(u, true)
	case u.misses < silentAfter || e.now%probeEvery < 10:
		awake := e.awake(u)
		if !e.assignPersistent(u, awake) && awake {
			e.assign(u)
		}
		e.grant(u, awake)
	}
}

// Connected returns the RRC's side of the UE that came last, or nil.
func (e *ENB) Connected() *network.UE {
	for _, u := range e.users {
		if ue, ok := u.upper.(*network.UE); ok {
			return ue
		}
	}
	return nil
}

// check keeps the first error. Any is a mistake of the scheduler's, or a configuration that cannot be served.
func (e *ENB) check(err error) bool {
	if err != nil && e.err == nil {
		e.err = fmt.Errorf("the simulated cell failed in subframe %v: %w", e.now, err)
	}
	return err == nil
}
