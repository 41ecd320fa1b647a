package network

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/mac"
)

// Mobility has the UEs report by event A3 on every PCell's carrier, and hands them over to the cell that they report.
type Mobility struct {
	// Offset is the dB by which a neighbour must be stronger.
	Offset int
	// Contention leaves out the dedicated preamble.
	Contention bool
}

// t304 is in subframes.
const t304 = 500

// Reservation is what a cell's MAC sets aside for a UE that is to come by handover.
type Reservation struct {
	UE *UE
	// Preamble is 0 for contention.
	Preamble int
}

// measConfig has an object and a measurement for each carrier.
func (n *Network) measConfig() *msg.MeasConfig {
	const reportID = 1
	report := &msg.ReportConfigEUTRA{TriggerQuantity: "rsrp", ReportQuantity: "both", MaxReportCells: 4, ReportInterval: "ms120", ReportAmount: "infinity"}
	report.TriggerType.Event = &msg.ReportConfigEUTRATriggerTypeEvent{TimeToTrigger: "ms40"}
	report.TriggerType.Event.EventId.EventA3 = &msg.ReportConfigEUTRATriggerTypeEventEventIdEventA3{A3Offset: 2 * n.cfg.Mobility.Offset}
	c := &msg.MeasConfig{
		ReportConfigToAddModList: []msg.ReportConfigToAddMod{{ReportConfigId: reportID, ReportConfig: msg.ReportConfigToAddModReportConfig{ReportConfigEUTRA: report}}},
		QuantityConfig:           &msg.QuantityConfig{QuantityConfigEUTRA: &msg.QuantityConfigEUTRA{FilterCoefficientRSRP: "fc0", FilterCoefficientRSRQ: "fc0"}},
	}
	for i, earfcn := range n.carriers() {
		object := &msg.MeasObjectEUTRA{CarrierFreq: earfcn, AllowedMeasBandwidth: "mbw6", NeighCellConfig: "01"}
		c.MeasObjectToAddModList = append(c.MeasObjectToAddModList, msg.MeasObjectToAddMod{MeasObjectId: i + 1, MeasObject: msg.MeasObjectToAddModMeasObject{MeasObjectEUTRA: object}})
		c.MeasIdToAddModList = append(c.MeasIdToAddModList, msg.MeasIdToAddMod{MeasId: i + 1, MeasObjectId: i + 1, ReportConfigId: reportID})
	}
	return c
}

// addGaps gives measurement gaps to a UE that can measure other carriers, and receives only one at a time.
func (c *connection) addGaps(r8 *msg.RRCConnectionReconfigurationR8IEs) {
	// The gaps miss the default SRs and CSI reports, and have a synchronous cell's PSS in their middle.
	const interFrequencyGroup, offset = 25, 13
	n := c.ue.cell.network
	if n.cfg.Mobility == nil || len(n.carriers()) < 2 || c.claims.Carriers > 1 || !c.claims.hasGroup(interFrequencyGroup) {
		return
	}
	r8.MeasConfig = cmp.Or(r8.MeasConfig, new(msg.MeasConfig))
	r8.MeasConfig.MeasGapConfig = &msg.MeasGapConfig{Setup: new(msg.MeasGapConfigSetup)}
	r8.MeasConfig.MeasGapConfig.Setup.GapOffset.Gp0 = new(offset)
}

// carriers lists the EARFCNs of the cells that can be PCells, each once.
func (n *Network) carriers() []int {
	earfcns := []int{n.cfg.EARFCN}
	for _, c := range n.cfg.Neighbours[n.cfg.Aggregation.SCells:] {
		if !slices.Contains(earfcns, c.EARFCN) {
			earfcns = append(earfcns, c.EARFCN)
		}
	}
	return earfcns
}

// sib5 names the other carriers, all of one priority. It is nil without any, or without Mobility.
func (c *Cell) sib5() *msg.SystemInformationBlockType5 {
	var sib msg.SystemInformationBlockType5
	for _, earfcn := range c.network.carriers() {
		if earfcn != c.cfg.EARFCN && c.network.cfg.Mobility != nil {
			sib.InterFreqCarrierFreqList = append(sib.InterFreqCarrierFreqList, msg.InterFreqCarrierFreqInfo{
				DlCarrierFreq: earfcn, QRxLevMin: -70, TReselectionEUTRA: 1, AllowedMeasBandwidth: "mbw6", NeighCellConfig: "01",
				CellReselectionPriority: &sib3().CellReselectionServingFreqInfo.CellReselectionPriority,
			})
		}
	}
	return either(sib.InterFreqCarrierFreqList == nil, nil, &sib)
}

// decideHandover follows a measurement report.
func (c *connection) decideHandover(results *msg.MeasResults) {
	n := c.ue.cell.network
	if n.cfg.Mobility == nil || n.Faults.NoNeighbours || results.MeasResultNeighCells == nil {
		return
	}
	for _, reported := range results.MeasResultNeighCells.MeasResultListEUTRA {
		if target := n.cell(reported.PhysCellId); target != nil && c.ue.HandOver(target) {
			return
		}
	}
}

// HandOver sends the UE to a cell, which may be its own, and reports false if either is not ready for that.
func (u *UE) HandOver(to *Cell) bool {
	c, n := u.connection, u.cell.network
	if c == nil || c.guard > 0 || !u.hasDataBearer() || to.Reserve == nil || to.pucch.full() || to.isSCell() {
		return false
	}
	reserved := to.Reserve(n.cfg.Mobility != nil && n.cfg.Mobility.Contention)
	target := reserved.UE
	to.connect(target) // there is room
	d, main := c.claims.limit(to.pucch.assign(target.pucchIndex, to.cfg.Dedicated, to.cfg.MAC))
	d = c.coordinate(to, 0, d)
	c.aggregate(&d, &main)
	r8 := &msg.RRCConnectionReconfigurationR8IEs{
		MobilityControlInfo:          to.mobilityControl(reserved),
		RadioResourceConfigDedicated: radioResources(&to.cfg.Cell, &u.confirmed, &d, &main),
		SecurityConfigHO:             new(msg.SecurityConfigHO),
	}
	// Every other handover takes a fresh NH, as after a path switch (TS 33.401 7.2.8.4).
	target.keys = c.nextKeys(&to.cfg, n.Handovers%2 == 1)
	r8.SecurityConfigHO.HandoverType.IntraLTE = &msg.SecurityConfigHOHandoverTypeIntraLTE{NextHopChainingCount: target.keys.count}
	c.addGaps(r8)
	c.signalSCells(r8, target, &d, &main)
	if n.Faults.EditHandover != nil {
		n.Faults.EditHandover(r8)
	}
	config, _ := u.confirmed.Reconfigure(u.cell.Serving(), r8)
	target.confirmed, target.source, target.life = config, u, t304+answerTimeout
	u.target = target
	c.send(reconfiguration(c.ask(), r8))
	c.guard = recoveryTimeout // a UE that fails comes back by re-establishment
	return true
}

// chain is a KeNB, with the latest NH and its chaining count.
type chain struct {
	key, nextHop security.Key
	count        int
}

func (c *connection) nextKeys(cell *CellConfig, fresh bool) chain {
	next := chain{c.bearers.Keys.KeNB, c.chain.nextHop, c.chain.count}
	if fresh {
		next.nextHop, next.count = c.core.NextHop(next.nextHop), (next.count+1)%8
		next.key = next.nextHop
	}
	next.key = security.KeNBStar(next.key, cell.Cell.PCI, cell.EARFCN)
	return next
}

func (c *Cell) mobilityControl(reserved Reservation) *msg.MobilityControlInfo {
	cfg, sib1 := &c.cfg, c.sib1()
	common := radioResourcesCommon(&cfg.Cell, &cfg.Common)
	m := &msg.MobilityControlInfo{
		TargetPhysCellId: cfg.Cell.PCI, CarrierFreq: &msg.CarrierFreqEUTRA{DlCarrierFreq: cfg.EARFCN},
		CarrierBandwidth: &msg.CarrierBandwidthEUTRA{DlBandwidth: named("n", cfg.Cell.PRB), UlBandwidth: named("n", cfg.Cell.ULPRB())},
		T304:             named("ms", t304), NewUEIdentity: uper.BitsOf(uint64(reserved.UE.RNTI), 16),
		RadioResourceConfigCommon: msg.RadioResourceConfigCommon{
			RachConfigCommon: &common.RachConfigCommon, PdschConfigCommon: &common.PdschConfigCommon, PuschConfigCommon: common.PuschConfigCommon,
			PrachConfig:       msg.PRACHConfig{RootSequenceIndex: common.PrachConfig.RootSequenceIndex, PrachConfigInfo: &common.PrachConfig.PrachConfigInfo},
			PucchConfigCommon: &common.PucchConfigCommon, SoundingRSULConfigCommon: &common.SoundingRSULConfigCommon,
			UplinkPowerControlCommon: &common.UplinkPowerControlCommon, UplinkPowerControlCommonV1020: common.UplinkPowerControlCommonV1020,
			AntennaInfoCommon: &msg.AntennaInfoCommon{AntennaPortsCount: named("an", cfg.Cell.Ports)}, PMax: sib1.PMax, TddConfig: sib1.TddConfig,
			UlCyclicPrefixLength: common.UlCyclicPrefixLength, PuschConfigCommonV1270: common.PuschConfigCommonV1270,
		},
	}
	if later := sib1.NonCriticalExtension; later != nil && later.NonCriticalExtension != nil {
		m.RadioResourceConfigCommon.TddConfigV1130 = later.NonCriticalExtension.NonCriticalExtension.TddConfigV1130
	}
	m.RadioResourceConfigCommon.TddConfigV1430, m.RadioResourceConfigCommon.TddConfigV1450 = ssp10(cfg.Cell.TDD)
	if reserved.Preamble != 0 {
		m.RachConfigDedicated = &msg.RACHConfigDedicated{RaPreambleIndex: reserved.Preamble}
	}
	return m
}

// Awaited reports whether the C-RNTI is set aside for a handover, and its UE has not come yet.
func (u *UE) Awaited() bool { return u.source != nil }

// Arrive moves the connection to an awaited C-RNTI, whose random access the MAC has seen.
func (u *UE) Arrive() {
	source := u.source
	c := source.connection
	u.source, source.target = nil, nil
	source.abandon()
	u.connection, c.ue, u.channels.Set, u.life = c, u, c.bearers, 0
	u.offered, c.guard, c.failed, c.dedicated = new(u.confirmed), answerTimeout, false, u.cell.cfg.Dedicated
	c.bearers.Suspend()
	c.bearers.Keys.KeNB, c.chain = u.keys.key, u.keys
	u.cell.network.Handovers++
	u.wake()
	if c.bearers.Resume(mac.MaxLCID) != nil || c.bearers.Configure(&u.confirmed) != nil {
		u.Drop()
	}
}

// cancelHandover parts a C-RNTI that is given up from the other one of its handover.
func (u *UE) cancelHandover() {
	if target := u.target; target != nil {
		u.target, target.source = nil, nil
		target.abandon()
	}
	if u.source != nil {
		u.source.target, u.source = nil, nil
	}
}

// holds reports whether a channel's SDUs wait for the target, since the UE may have left.
func (u *UE) holds(lcid int) bool { return lcid > rrc.SRB2 && u.target != nil }

// Redirect releases the UE to a carrier.
func (u *UE) Redirect(earfcn int) {
	if u.connection != nil {
		u.connection.redirection = &msg.RedirectedCarrierInfo{Eutra: &earfcn}
		u.connection.release()
	}
}
