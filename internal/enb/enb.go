// Package enb is the baseband, MAC and scheduler of the simulated eNB. All that it knows of a UE it has from
// uplink samples. It is a deterministic function of those and a seed.
//
// An ENB has one network, which is RRC and the core, and some cells. A Cell is made of parts that each own one job,
// and of a ueContext for each C-RNTI. ENB.Subframe shows the order in which they work.
package enb

import (
	"cmp"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
)

// Config describes an eNB.
type Config struct {
	Network network.Config
	Policy  Policy
	// FFTSize times 15 kHz is the sample rate of both directions of every cell.
	FFTSize int
	// Antennas counts those on which a cell receives.
	Antennas int
	// DownlinkAntennas counts those on which it sends, if they are more than its ports. The others carry beams and CSI-RS.
	DownlinkAntennas int
	// Points is 2 if a cell has as many again for the second transmission point of mode 10.
	Points int
	// Level is where power control holds a subcarrier of PUSCH, in dBFS.
	Level float64
	Seed  uint64
}

// Policy holds the schedulers' choices. It may change between subframes.
type Policy struct {
	// MCS and UplinkMCS replace link adaptation once the data bearer is up. They
	// give way only where the TB would not fit the subframe or the UE's category.
	MCS, UplinkMCS *int
	// ControlSymbols is the least length of the control region.
	ControlSymbols int
	// Clusters splits the grants of new TBs in two, and Hopping has them hop by type 1 or 2.
	Clusters bool
	Hopping  int
	// CyclePrecoders gives the new TBs of uplink transmission mode 2 each rank and precoder in turn, and format 0.
	CyclePrecoders bool
	// Scattered assigns by allocation type 1, or distributed VRBs in the formats without a bitmap.
	Scattered bool
	// CSIOnly asks a UE that has no data for aperiodic CSI reports too.
	CSIOnly bool
	// DRXCommands ends the active time of a UE when nothing is left for it.
	DRXCommands bool
	// OrderMask is the PRACH mask of a dedicated preamble, and DelayMsg3 sets the UL delay of each RAR.
	OrderMask int
	DelayMsg3 bool
	// CycleSCells keeps deactivating, activating, releasing and adding the SCells.
	CycleSCells bool
	// Echo takes the place of RRC and the core: each SDU comes back on its logical channel.
	Echo bool
}

// horizon exceeds the distance from any downlink subframe to the uplink that it causes, and back to its PHICH.
const horizon = 32

// ENB is an eNB with its core. Policy, Faults and Stats are for all of its cells.
type ENB struct {
	Network *network.Network
	// Cells follows Network.Cells.
	Cells  []*Cell
	Policy Policy
	Faults Faults
	Stats  Stats

	aggregation network.Aggregation
	// mixed is set if any SCell's frames differ from the PCell's.
	mixed   bool
	random  *rand.Rand
	scratch scratch
	err     error
}

// Samples holds a subframe of one cell each way, by antenna.
type Samples struct {
	// Uplink is that of lte.ReplyDelay subframes ago, or nil if there was none. In TDD it starts N_TA,offset early.
	Uplink [][]complex64
	// Downlink is filled for each port.
	Downlink [][]complex64
}

// New returns an eNB without UEs.
func New(cfg Config) (*ENB, error) {
	n, err := network.New(cfg.Network)
	if err != nil {
		return nil, err
	}
	e := &ENB{Network: n, Policy: cfg.Policy, aggregation: cfg.Network.Aggregation, random: rand.New(rand.NewPCG(cfg.Seed, 1)), scratch: newScratch()}
	for _, rrc := range n.Cells {
		cell, err := newCell(e, rrc, &cfg)
		if err != nil {
			return nil, err
		}
		e.Cells = append(e.Cells, cell)
	}
	e.linkSCells()
	return e, nil
}

// Subframe makes downlink subframe t of every cell. It is called for each subframe in order, with Samples for each cell.
func (e *ENB) Subframe(t lte.TTI, samples []Samples) error {
	// 1. The latest uplink that this downlink may depend on: preambles, then each UE's PUSCH, PUCCH and SRS.
	for i, c := range e.Cells {
		c.ues.wakeFor(c.own(t) - lte.ReplyDelay)
		c.receiver.demodulate(c.own(t)-lte.ReplyDelay, samples[i].Uplink)
	}
	for i, c := range e.Cells {
		if samples[i].Uplink != nil {
			c.receiver.receive(c.own(t) - lte.ReplyDelay)
		}
	}
	// 2. RLC, PDCP, RRC and the core.
	e.Network.Tick()
	for _, c := range e.Cells {
		c.now = c.own(t)
	}
	e.updateSCells(t)
	e.adaptToTraffic(t)
	// 3. Who waits for what, and a control region to suit.
	for _, c := range e.Cells {
		c.ues.retire(c.phich)
		c.queues.fill(c.ues.active)
		c.control.begin(c.wantedCCEs())
	}
	// 4. Scheduling, the most urgent first. All cells take each step together, since a PCell sends for its SCells.
	for _, step := range schedulingSteps {
		for _, c := range e.Cells {
			if c.hasDownlink() && (!step.common || c.frame.HasDownlink(c.now)) && (!step.dedicated || c.scheduler.hasDownlink()) {
				step.run(c)
			}
		}
	}
	// 5. OFDM.
	for i, c := range e.Cells {
		c.tx.Modulate(samples[i].Downlink)
		for port := 0; e.aggregation.Has(i) && e.Faults.SilentSCells && port < len(samples[i].Downlink); port++ {
			clear(samples[i].Downlink[port])
		}
	}
	return e.err
}

// schedulingSteps has assignments precede grants, since a TDD grant counts them.
// A common step is for UEs without eIMTA too, and a dedicated one needs a PDCCH on the scheduling cell.
var schedulingSteps = [...]struct {
	run               func(*Cell)
	common, dedicated bool
}{
	{run: func(c *Cell) { c.pdsch.begin() }},
	{run: func(c *Cell) { c.downlink.repeat() }},
	{run: (*Cell).sendCommand},
	{run: func(c *Cell) { c.broadcast.send() }, common: true},
	{run: (*Cell).sendRARs, common: true},
	{run: func(c *Cell) { c.multicast.send() }, common: true},
	{run: func(c *Cell) { c.phich.send(c.uplink) }},
	{run: func(c *Cell) { c.downlink.schedule() }, dedicated: true},
	{run: func(c *Cell) { c.control.sendCounted() }},
	{run: func(c *Cell) { c.uplink.schedule() }, dedicated: true},
	{run: func(c *Cell) { c.pdsch.addCSIRS(c.ues) }},
}

// Connected returns the RRC's side of the UE that came last to the first cell, or nil.
func (e *ENB) Connected() *network.UE {
	if u := e.Cells[0].newest(); u != nil {
		ue, _ := u.upper.(*network.UE)
		return ue
	}
	return nil
}

func (c *Cell) newest() *ueContext { return cmp.Or(c.br.newest(), c.ues.newest()) }

// Order sends a PDCCH order to the UE that came last to the first cell, with a dedicated preamble or for contention.
// It reports whether there is such a UE.
func (e *ENB) Order(contention bool) bool {
	c := e.Cells[0]
	u := c.newest()
	if u != nil {
		c.access.order(u, contention)
	}
	return u != nil
}

// MutePBCH leaves the MIB out from now on, for samples that will be played in a loop.
func (e *ENB) MutePBCH() {
	for _, c := range e.Cells {
		c.tx.NoPBCH = true
	}
}
