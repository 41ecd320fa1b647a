package ue

import (
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/scenario"
	"github.com/lteue/lteue/internal/ue/trace"
	"github.com/lteue/lteue/internal/ue/verdict"
	api "github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

// Member describes one UE.
type Member struct {
	// Cell indexes Setup.Cells.
	Cell int
	// Delay is how many subframes the UE waits once its cell can be used.
	Delay int
	// Goal is the stage that the UE must reach in a run without Config.Until.
	Goal event.Stage
	// Stack configures the built-in layers above the MAC, and Upper replaces them.
	Stack stack.Config
	Upper api.Upper
	// Traffic, if set, takes the place of the host's IP packets.
	Traffic     *Traffic
	BufferMode  receiver.BufferMode
	Path        uephy.Path
	Provocation Provocation
	// Steps, if any, begin with an attach or hold it back. They need the built-in layers.
	Steps []*scenario.Step
	// Tap, if set, wraps the UE's joints.
	Tap func(*UE, *Joints)
}

// Traffic is the built-in test traffic, which starts at attach. A flow without an address is left out.
type Traffic struct {
	Ping, Load traffic.Flow
}

// UE owns an identity with its stage and counts, a MAC, the layers above, and a PHY on its serving cell.
type UE struct {
	listing listing
	// serving is nil until the UE starts, and while it has no cell.
	serving *servingCell
	mac     *mac.Entity
	joints  Joints
	// ticked is the last subframe that the upper layers have had.
	ticked lte.TTI
	turn   turn

	selection *selection
	index     int
	config    *Member
	progress
	life life

	// dedicated is the PHY's configuration, which outlasts a cell. It is nil for the default one.
	dedicated *lte.Dedicated
	// camped is the latest system information that the UE has had, and cell the one that it came from.
	camped *rrc.Serving
	cell   *Cell

	// move is nil unless the UE is between two cells, and handover unless it is in random access on a target.
	move, handover *move
	// waiting holds the host's packets meanwhile.
	waiting [][]byte

	evidence verdict.Access
	rars     rarWatch
	// requests counts the scheduling requests since the last grant.
	requests int
	told     event.Connection
	// bearers is nil unless the layers above the MAC are lteue's own.
	bearers trace.Bearers
	// steps is nil unless the UE has any.
	steps      *stepper
	impairment Impairment
}

// servingCell is a UE's share of a cell.
type servingCell struct {
	*uephy.UE
	aggregation
	// sizes is that of the PHY's configuration.
	sizes receiver.SizeSet
	// quality is the latest measurement, as the UE's own path leaves it.
	quality  lte.Quality
	measured bool
	// absent counts the measurements in a row that have not found the cell.
	absent  int
	monitor linkMonitor
	// raRNTI is scratch for a BL/CE UE.
	raRNTI [1]lte.RNTI
}

func newUE(e *Engine, index int) (u *UE, err error) {
	config := &e.setup.UEs[index]
	if config.Cell < 0 || config.Cell >= len(e.selections) {
		return nil, fmt.Errorf("cell %d is not among the engine's %d", config.Cell, len(e.selections))
	}
	if err := config.Path.Check(); err != nil {
		return nil, err
	}
	u = &UE{selection: e.selections[config.Cell], index: index, config: config}
	u.progress = progress{run: e.run, stage: event.StageNone, goal: config.Goal, changed: &e.stale}
	if e.setup.Numbered {
		u.number = &u.index
	}
	u.joints = Joints{Control: (*control)(u), Lower: (*lower)(u), Upper: &foreign{Upper: config.Upper, ue: u}}
	if config.Upper == nil {
		u.joints.Upper, err = newBuiltIn(u)
	}
	if err == nil && config.Tap != nil {
		config.Tap(u, &u.joints)
	}
	return u, err
}

// Index returns the UE's place in Setup.UEs.
func (u *UE) Index() int { return u.index }

// Cell returns the cell that the UE is on, or is about to start on.
func (u *UE) Cell() *Cell { return u.selection.cell }

// MAC returns the UE's entity, once it has started.
func (u *UE) MAC() *mac.Entity { return u.mac }

// PHY returns that of the serving cell.
func (u *UE) PHY() *uephy.UE { return u.serving.UE }

// Wake gives the UE a turn in the subframe that is beginning.
func (u *UE) Wake() { u.selection.roster.wake[u.listing.place] = 0 }

// start puts the UE on its cell.
func (u *UE) start() {
	s := u.selection
	s.openUplink()
	u.cell, u.camped = s.cell, s.cell.serving
	if u.cell.unusable != nil {
		u.fail(verdict.BadSystemInformation(u.cell.unusable))
		return
	}
	phy := u.cell.phy.NewUE(u.phyConfig())
	if err := u.campMAC(phy); err != nil {
		phy.Close()
		u.fail(verdict.BadSystemInformation(err))
		return
	}
	u.serving, u.ticked = &servingCell{UE: phy, sizes: phy.Downlink.Sizes()}, s.tti-1
	if u.dedicated != nil {
		_ = u.configurePHY(u.dedicated) // it fails only on another cell, where RRC starts anew
		u.restoreSCells()
	}
	u.life.start(u)
	u.startAccess()
	u.joints.Upper.Camp(u.camped)
}

func (u *UE) campMAC(phy *uephy.UE) error {
	e, cell := u.selection.Engine, u.cell
	if u.mac != nil {
		return u.mac.Camp(&cell.config, cell.phy.Common(), phy)
	}
	entity, err := mac.New(mac.Setup{
		Cell: &cell.config, Common: cell.phy.Common(), Transmitter: phy, Channels: u.joints.Upper, Listener: (*macListener)(u),
		Seed: u.config.Stack.Seed + 1, Scratch: &e.scratch, Aggregator: (*macAggregator)(u), BR: e.BR,
	})
	if err != nil {
		return err
	}
	if len(e.ues) <= fewUEs {
		entity.Reserve()
	}
	u.mac = entity
	return nil
}

// applySystemInformation takes up a change of it.
func (u *UE) applySystemInformation() {
	u.camped = u.cell.serving
	if err := errors.Join(u.cell.unusable, u.mac.CommonChanged()); err != nil {
		u.fail(verdict.BadSystemInformation(err))
		return
	}
	u.serving.CommonChanged()
	u.joints.Upper.Camp(u.camped)
}

// cellLost takes the UE off its cell. Its timers run on.
func (u *UE) cellLost() {
	u.leaveCell()
	u.linkFailed()
}

func (u *UE) leaveCell() {
	if u.serving == nil {
		return
	}
	u.catchUp(u.run.tti + 1)
	u.releaseSCells()
	u.serving.Close()
	u.serving = nil
	u.joints.Upper.CellLost()
	u.selection.roster.update(u)
}

// cellRestarted starts afresh after a jump of the SFN: the eNB has forgotten the UE, and whatever the MAC had planned is void.
func (u *UE) cellRestarted() {
	if u.serving != nil {
		u.cellLost()
		u.joints.Upper.LinkLost(errors.New("the cell's SFN jumped, so the eNB has restarted"))
	}
	u.Wake()
}

// catchUp tells the upper layers of the subframes before t in which the UE had no turn.
func (u *UE) catchUp(t lte.TTI) {
	if skipped := t - 1 - u.ticked; skipped > 0 {
		u.joints.Upper.Skip(int(skipped))
		u.ticked = t - 1
	}
}

// runTimers gives the upper layers of a UE that has started some subframes without a cell.
func (u *UE) runTimers(subframes int) {
	for ; subframes > 0 && u.mac != nil && !u.life.gone; subframes-- {
		u.joints.Upper.AfterReply()
	}
}

func (u *UE) configurePHY(phy *lte.Dedicated) error {
	if err := u.serving.Configure(phy); err != nil {
		return err
	}
	u.dedicated, u.serving.sizes = new(*phy), u.serving.Downlink.Sizes()
	return nil
}

// lower is the UE as Lower.
type lower UE

func (l *lower) Reset() {
	l.handover = nil
	l.mac.Release()
	l.serving.Reset()
	(*UE)(l).releaseSCells()
	l.tellEnd(&l.told)
}

func (l *lower) Configure(phy *lte.Dedicated, main *lte.MACConfig) error {
	if err := (*UE)(l).configurePHY(phy); err != nil {
		return err
	}
	l.mac.Configure((*UE)(l).configureSCells(*main), phy.SR)
	l.mac.ConfigureSPS(&phy.SPS)
	l.mac.ConfigureTiming(phy.Timing)
	l.mac.SRRepetitions, l.mac.UplinkAcks = phy.BR.Format1(), phy.BR.UplinkAcks
	if rnti := l.mac.RNTI(); rnti != 0 {
		l.tellConnection(&l.told, rnti, phy)
	}
	return nil
}

func (l *lower) Open(channel lte.Channel) error { return l.mac.Open(channel) }

func (l *lower) Close(lcid int) { l.mac.Close(lcid) }

// control is the UE as Control.
type control UE

func (c *control) MayStart() bool {
	s := c.selection
	if s.cell.HasSIB2() && s.cell.unusable != nil {
		return s.transmits() // to give the verdict
	}
	return s.cell.phy.Uplink != nil && s.tti >= (*UE)(c).startTime() && !s.setup.Host.Lagging() && (*UE)(c).mayArrive()
}

func (c *control) Leaving() bool { return c.selection.closing || c.selection.setup.Host.Leaving() }

func (c *control) Leave() bool {
	left := c.joints.Upper.WindDown()
	return left || c.life.leaving >= windDownSubframes+windDownEach*(len(c.selection.ues)-1)
}

func (c *control) Monitor() mac.Monitor { return c.mac.Monitor() }

func (c *control) Uplink() *lte.UplinkSubframe { return c.mac.Uplink() }

func (u *UE) startTime() lte.TTI {
	if u.move != nil {
		return 0
	}
	return u.selection.uplink.opened + lte.TTI(u.config.Delay)
}
