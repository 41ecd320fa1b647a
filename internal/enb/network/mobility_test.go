package network

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// These make the bench a stack.Mobility, whose neighbours a test dictates.

func (b *bench) Carriers() []int {
	if b.neighbours == nil {
		return nil
	}
	return []int{earfcn, earfcn + 1}
}

func (b *bench) Reaches(carrier, _ int) error {
	if b.neighbours == nil || carrier != earfcn && carrier != earfcn+1 {
		return errNoCarrier
	}
	return nil
}

func (b *bench) Neighbours(carrier int) []lte.Neighbour { return b.neighbours[carrier] }
func (b *bench) Move(to lte.Move)                       { b.moves = append(b.moves, to) }

var errNoCarrier = errors.New("no such carrier")

func (b *bench) hear(carrier int, levels ...float64) {
	if b.neighbours == nil {
		b.neighbours = map[int][]lte.Neighbour{}
	}
	b.neighbours[carrier] = nil
	for i, level := range levels {
		b.neighbours[carrier] = append(b.neighbours[carrier], lte.Neighbour{PCI: 1 + i, RSRP: level, RSRQ: -10})
	}
}

func reported(results msg.MeasResults) (pcis []int) {
	if results.MeasResultNeighCells != nil {
		for _, cell := range results.MeasResultNeighCells.MeasResultListEUTRA {
			pcis = append(pcis, cell.PhysCellId)
		}
	}
	return pcis
}

// The serving cell is at -80.5 dBm, and the hysteresis is 1 dB (TS 36.331 5.5.4.4 to 5.5.4.6).
func TestEventsOfNeighbours(t *testing.T) {
	level := func(dBm int) msg.ThresholdEUTRA { return msg.ThresholdEUTRA{ThresholdRSRP: new(dBm + 140)} }
	a3 := eventID{EventA3: &msg.ReportConfigEUTRATriggerTypeEventEventIdEventA3{A3Offset: 6}}
	a5 := func(serving int) eventID {
		return eventID{EventA5: &msg.ReportConfigEUTRATriggerTypeEventEventIdEventA5{A5Threshold1: level(serving), A5Threshold2: level(-78)}}
	}
	for name, c := range map[string]struct {
		id      eventID
		carrier int
		edit    func(*msg.MeasConfig, *msg.MeasObjectEUTRA)
		want    []int
	}{
		"A3":                 {id: a3, want: []int{3, 2}},
		"A3, other carrier":  {id: a3, carrier: 1, want: []int{3, 2}},
		"A3, offsetFreq":     {id: a3, carrier: 1, edit: func(_ *msg.MeasConfig, o *msg.MeasObjectEUTRA) { o.OffsetFreq = "dB-3" }, want: []int{3}},
		"A3, own offsetFreq": {id: a3, edit: func(_ *msg.MeasConfig, o *msg.MeasObjectEUTRA) { o.OffsetFreq = "dB-3" }, want: []int{3, 2}},
		"A3, cell offset": {id: a3, want: []int{3, 2, 1}, edit: func(_ *msg.MeasConfig, o *msg.MeasObjectEUTRA) {
			o.CellsToAddModList = []msg.CellsToAddMod{{CellIndex: 1, PhysCellId: 1, CellIndividualOffset: "dB1"}}
		}},
		"A3, black list": {id: a3, want: []int{2}, edit: func(_ *msg.MeasConfig, o *msg.MeasObjectEUTRA) {
			o.BlackCellsToAddModList = []msg.BlackCellsToAddMod{{CellIndex: 1, PhysCellIdRange: msg.PhysCellIdRange{Start: 3, Range: "n4"}}}
		}},
		"A3, s-Measure":    {id: a3, edit: func(c *msg.MeasConfig, _ *msg.MeasObjectEUTRA) { c.SMeasure = new(50) }},
		"A4":               {id: eventID{EventA4: &msg.ReportConfigEUTRATriggerTypeEventEventIdEventA4{A4Threshold: level(-72)}}, want: []int{3}},
		"A5":               {id: a5(-79), want: []int{3, 2}},
		"A5, serving good": {id: a5(-80)},
	} {
		t.Run(name, func(t *testing.T) {
			report, b := reportEvent(c.id, 2, "ms100"), newBench(t, nil)
			report.MaxReportCells = 8
			b.network.Faults.Edit = func(r8 *msg.RRCConnectionReconfigurationR8IEs) {
				measuring(report)(r8)
				if c.edit != nil {
					c.edit(r8.MeasConfig, r8.MeasConfig.MeasObjectToAddModList[c.carrier].MeasObject.MeasObjectEUTRA)
				}
			}
			b.stack.Measured(strong)
			b.attach().hear(earfcn+c.carrier, -77, -76, -70)
			b.run(90)
			require.Empty(t, b.ue.Reports(), "the time to trigger")
			b.run(500)
			if c.want == nil {
				require.Empty(t, b.ue.Reports())
				return
			}
			require.Len(t, b.ue.Reports(), 1)
			assert.Equal(t, c.want, reported(b.ue.Reports()[0]))
			assert.Equal(t, 1+c.carrier, b.ue.Reports()[0].MeasId)
		})
	}
}

func TestReportOnLeave(t *testing.T) {
	b := measuringBench(t, reportEvent(eventID{EventA3: &msg.ReportConfigEUTRATriggerTypeEventEventIdEventA3{ReportOnLeave: true}}, 0, "ms0"), strong)
	b.hear(earfcn, -70)
	b.nextReport()
	b.hear(earfcn)
	b.nextReport()
	assert.Equal(t, 71, *b.ue.Reports()[0].MeasResultNeighCells.MeasResultListEUTRA[0].MeasResult.RsrpResult)
	assert.Empty(t, reported(b.ue.Reports()[1]))
}

func idleBench(t *testing.T, info rrc.Reselection) *bench {
	t.Helper()
	b := newBench(t, nil).attach()
	b.ue.Release()
	b.reach(stack.Idle)
	serving := *b.cell.Serving()
	serving.Reselection = &info
	b.hear(earfcn)
	b.stack.Camp(&serving, earfcn)
	b.stack.Measured(strong)
	return b
}

// The serving cell's Srxlev is 39.5 dB (TS 36.304 5.2.4).
func TestReselection(t *testing.T) {
	for name, c := range map[string]struct {
		carrier, priority int
		level             float64
		edit              func(*rrc.Reselection)
		moves             bool
	}{
		"better ranked":             {level: -78, moves: true},
		"within the hysteresis":     {level: -79},
		"above S_IntraSearch":       {level: -70, edit: func(r *rrc.Reselection) { r.IntraSearch = 38 }},
		"cell offset":               {level: -78, edit: func(r *rrc.Reselection) { r.Own.CellOffsets = map[int]int{1: 1} }},
		"equal priority":            {carrier: 1, priority: 3, level: -78, moves: true},
		"higher priority":           {carrier: 1, priority: 4, level: -105, moves: true},
		"higher, below ThreshX":     {carrier: 1, priority: 4, level: -111},
		"lower priority":            {carrier: 1, priority: 2, level: -60},
		"lower, serving cell weak":  {carrier: 1, priority: 2, level: -100, edit: func(r *rrc.Reselection) { r.Weak = 40 }, moves: true},
		"no priority for a carrier": {carrier: 1, priority: -1, level: -60},
	} {
		t.Run(name, func(t *testing.T) {
			info := rrc.Reselection{
				MinLevel: -120, Hysteresis: 2, IntraSearch: 62, OtherSearch: 62, Own: &rrc.Layer{Priority: 3, MinLevel: -120, Time: 1000},
				Others: []rrc.Layer{{EARFCN: earfcn + 1, Priority: c.priority, MinLevel: -120, High: 10, Low: 10, Time: 1000}},
			}
			if c.edit != nil {
				c.edit(&info)
			}
			b := idleBench(t, info)
			b.hear(earfcn+c.carrier, c.level)
			b.run(990)
			require.Empty(t, b.moves, "Treselection")
			b.run(700)
			require.Equal(t, c.moves, len(b.moves) == 1)
			for _, m := range b.moves {
				assert.Equal(t, [2]int{earfcn + c.carrier, 1}, [2]int{m.EARFCN, m.PCI})
			}
		})
	}
}

func TestABarredCellIsLeftAlone(t *testing.T) {
	b := idleBench(t, rrc.Reselection{MinLevel: -120, IntraSearch: 62, Own: &rrc.Layer{MinLevel: -120}})
	b.hear(earfcn, -60)
	b.until("move", func() bool { return len(b.moves) == 1 })
	barred := *b.cell.Serving()
	barred.Cell.PCI, barred.Access.Barred = 1, true
	b.stack.Camp(&barred, earfcn)
	b.run(1)
	require.Len(t, b.moves, 2)
	assert.Equal(t, twoPorts.PCI, b.moves[1].PCI)
	b.stack.Camp(b.cell.Serving(), earfcn)
	b.stack.Measured(strong)
	b.run(5000)
	assert.Len(t, b.moves, 2)
}

// A UE that finds no target goes back with the source's keys and C-RNTI (TS 36.331 5.3.5.6).
func TestT304LeadsBackToTheSource(t *testing.T) {
	b := newBench(t, func(n *Config, _ *stack.Config) {
		n.Neighbours = []CellConfig{n.CellConfig}
		n.Neighbours[0].Cell.PCI = 1
	}).attach()
	b.hear(earfcn)
	target := b.network.Cells[1]
	target.Reserve = func(bool) Reservation { return Reservation{UE: target.Admit(500), Preamble: 60} }
	require.True(t, b.ue.HandOver(target))
	b.until("move", func() bool { return len(b.moves) == 1 })
	command, err := uper.Decode[msg.MobilityControlInfo](b.moves[0].Command)
	require.NoError(t, err)
	assert.Equal(t, 60, command.RachConfigDedicated.RaPreambleIndex)

	b.run(t304 - 5)
	require.Empty(t, b.failures)
	b.run(10)
	require.Len(t, b.failures, 1)
	assert.EqualValues(t, "handover-failed", b.failures[0].Cause)
	b.stack.Camp(b.cell.Serving(), earfcn)
	b.reach(stack.Reestablished)
	b.ping()
	assert.Nil(t, target.UE(500))
}

func TestAHandoverToACarrierThatTheRadioLacksIsRefused(t *testing.T) {
	b := newBench(t, nil).attach()
	b.cell.Reserve = func(bool) Reservation { return Reservation{UE: b.cell.Admit(500)} }
	b.network.Faults.EditHandover = func(m *msg.RRCConnectionReconfigurationR8IEs) { m.MobilityControlInfo.CarrierFreq.DlCarrierFreq = 1850 }
	require.True(t, b.ue.HandOver(b.cell))
	b.reach(stack.Reestablished)
	require.ErrorContains(t, b.failures[0].Err, "a handover to cell 77 on EARFCN 1850 is not supported")
	b.ping()
}

// threeCarriers is a stack.Radio that notes the PCell's EARFCN in each check.
type threeCarriers struct{ primaries []int }

func (*threeCarriers) Carriers() []stack.Carrier {
	return []stack.Carrier{{Band: 7, Frequency: 2630e6, Transmits: true}, {Band: 7, Frequency: 2660e6}, {Band: 7, Frequency: 2685e6}}
}

func (r *threeCarriers) CheckSCells(_ *rrc.Config, earfcn int) error {
	r.primaries = append(r.primaries, earfcn)
	return nil
}

// A handover may make the source's carrier that of an SCell, so the SCells are checked beside the target.
func TestAHandoverChecksTheSCellsBesideItsTarget(t *testing.T) {
	radio := new(threeCarriers)
	b := newBench(t, func(n *Config, s *stack.Config) {
		n.Neighbours, s.Radio = []CellConfig{n.CellConfig}, radio
		n.Neighbours[0].Cell.PCI = 1
		require.NoError(t, n.Aggregate(Aggregation{SCells: 1}))
		n.EARFCN, n.Neighbours[1].EARFCN = earfcn, earfcn+1
	}).attach()
	b.hear(earfcn)
	b.run(50)
	target := b.network.Cells[2]
	target.Reserve = func(bool) Reservation { return Reservation{UE: target.Admit(500)} }
	require.True(t, b.ue.HandOver(target))
	b.until("move", func() bool { return len(b.moves) == 1 })
	assert.Equal(t, []int{earfcn, earfcn + 1}, radio.primaries)
}

func TestAHandoverReleasesTheGaps(t *testing.T) {
	b := newBench(t, nil).attach()
	config := b.ue.confirmed
	config.MAC.Gaps = lte.Gaps{Period: 40}
	config, err := config.Reconfigure(b.cell.Serving(), &msg.RRCConnectionReconfigurationR8IEs{
		MobilityControlInfo: b.cell.mobilityControl(Reservation{UE: b.ue}),
		SecurityConfigHO:    &msg.SecurityConfigHO{HandoverType: msg.SecurityConfigHOHandoverType{IntraLTE: new(msg.SecurityConfigHOHandoverTypeIntraLTE)}},
	})
	require.NoError(t, err)
	assert.Zero(t, config.MAC.Gaps, "TS 36.331 5.5.6.1")
}
