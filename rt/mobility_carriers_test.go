package rt_test

import (
	"cmp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// journey is a handover under load in some kind of network.
type journey struct {
	tdd, otherCarrier, asynchronous, retuned bool
	prb, scells, ues                         int
}

func (j journey) make(t *testing.T) {
	t.Helper()
	cell := lte.Cell{Cell: phy.Cell{PCI: 1, PRB: j.prb, Ports: 1, PHICHSixths: 6}}
	if j.tdd {
		cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Assignment: 1, SpecialSubframe: 7}
	}
	setup, config := simcell.ForCell(cell, 1), attaching(700)
	setup.Load, setup.Aggregation = 150e3*float64(j.prb*(1+j.scells)), network.Aggregation{SCells: j.scells, Uplinks: j.scells}
	config.UE.Load.Rate, config.UE.QueueDelay, config.StartInterval = 200e3, -1, -1
	if j.ues > 1 {
		require.NoError(t, setup.Network.Dimension(j.ues))
		for _, s := range simcell.Subscribers(j.ues) {
			config.UEs = append(config.UEs, rt.Member{Subscriber: rt.Subscriber{IMSI: s.IMSI, K: simcell.K, OPc: simcell.OPc}})
		}
	}
	setup.AddRoute(j.otherCarrier)
	setup.Route.Dwell, setup.Route.Turns = 400, 1
	if j.asynchronous {
		setup.Desynchronise()
	}
	// Each UE's downlink TBs since its handover, by serving cell.
	since := map[int]*[lte.CellIndices]int{}
	config.OnEvent = func(e event.Event) {
		number := func(ue *int) int { return *cmp.Or(ue, new(0)) }
		switch e := e.(type) {
		case *event.Handover:
			assert.Equal(t, 2, e.PCI)
			since[number(e.UE)] = new([lte.CellIndices]int)
		case *event.PDU:
			if tbs := since[number(e.UE)]; tbs != nil && !e.Uplink && e.Channel == event.DedicatedChannel {
				tbs[e.Carrier]++
			}
		}
	}
	var radio rf.Radio = newCell(t, setup)
	if j.retuned {
		radio = retuned(radio.(*simcell.Cell), &config)
	}
	s := newSaved(t)
	live := s.record(t, rt.Run, radio, config)
	require.Len(t, since, j.ues)
	for ue, tbs := range since {
		assert.NotContains(t, tbs[:1+j.scells], 0, "UE %d", ue)
	}
	assert.Zero(t, live.Received.Lost+live.Received.Duplicated+live.Received.Reordered)
	assert.NotContains(t, live.notices, "enb-fault")
	o := s.replay(t, rt.Subscriber{})
	require.Nil(t, o.Failure)
	assert.Equal(t, live.pdus, o.pdus)
}

func TestAHandoverKeepsTheSCells(t *testing.T) { journey{prb: 6, scells: 1, ues: 1}.make(t) }

func TestSlowHandoversInEveryKindOfNetwork(t *testing.T) {
	testenv.OnlySlow(t)
	for name, j := range map[string]journey{
		"TDD":                    {tdd: true, prb: 6, ues: 1},
		"TDD, retuned":           {tdd: true, otherCarrier: true, asynchronous: true, retuned: true, prb: 6, ues: 1},
		"TDD, SCells":            {tdd: true, otherCarrier: true, prb: 6, scells: 2, ues: 1},
		"asynchronous":           {asynchronous: true, prb: 6, ues: 1},
		"asynchronous, many UEs": {otherCarrier: true, asynchronous: true, prb: 6, ues: 5},
		"SCells, many UEs":       {otherCarrier: true, prb: 15, scells: 1, ues: 6},
	} {
		t.Run(name, j.make)
	}
}

// The SCell sinks beside another cell of its carrier, which passes it after 400 ms (TS 36.331 5.5.4.6a).
func TestEventA6(t *testing.T) {
	const crossing, neighbour = 400, 9
	setup := simcell.For(6, 1, 1)
	require.NoError(t, setup.Network.Aggregate(network.Aggregation{SCells: 1}))
	other := setup.Network.Neighbours[0]
	other.Cell.PCI = neighbour
	setup.Network.Neighbours = append(setup.Network.Neighbours, other)
	setup.AllCarriers, setup.Route = true, &simcell.Route{Dwell: crossing, Depth: 10, Turns: 1, First: 1}
	cell := newCell(t, setup)
	report := &msg.ReportConfigEUTRA{TriggerQuantity: "rsrp", ReportQuantity: "both", MaxReportCells: 4, ReportInterval: "ms120", ReportAmount: "r1"}
	report.TriggerType.Event = &msg.ReportConfigEUTRATriggerTypeEvent{TimeToTrigger: "ms0"}
	report.TriggerType.Event.EventId.EventA6R10 = &msg.ReportConfigEUTRATriggerTypeEventEventIdEventA6R10{A6OffsetR10: 6}
	object := &msg.MeasObjectEUTRA{CarrierFreq: other.EARFCN, AllowedMeasBandwidth: "mbw6", NeighCellConfig: "01"}
	cell.ENB.Network.Faults.Edit = func(r8 *msg.RRCConnectionReconfigurationR8IEs) {
		r8.MeasConfig = &msg.MeasConfig{
			MeasObjectToAddModList:   []msg.MeasObjectToAddMod{{MeasObjectId: 1, MeasObject: msg.MeasObjectToAddModMeasObject{MeasObjectEUTRA: object}}},
			ReportConfigToAddModList: []msg.ReportConfigToAddMod{{ReportConfigId: 1, ReportConfig: msg.ReportConfigToAddModReportConfig{ReportConfigEUTRA: report}}},
			MeasIdToAddModList:       []msg.MeasIdToAddMod{{MeasId: 1, MeasObjectId: 1, ReportConfigId: 1}},
			QuantityConfig:           &msg.QuantityConfig{QuantityConfigEUTRA: &msg.QuantityConfigEUTRA{FilterCoefficientRSRP: "fc0"}},
		}
	}
	var first lte.TTI
	var results msg.MeasResults
	cell.OnSubframe = func(now lte.TTI) {
		if u := cell.ENB.Connected(); first == 0 && u != nil && len(u.Reports()) > 0 {
			first, results = now, u.Reports()[0]
		}
	}
	_, err := rt.Run(t.Context(), cell, rt.Config{Duration: 700 * time.Millisecond, UE: rt.UE{Subscriber: subscriber}})
	require.NoError(t, err)
	require.Greater(t, first, lte.TTI(crossing))
	reported := results.MeasResultNeighCells.MeasResultListEUTRA
	require.Len(t, reported, 1)
	assert.Equal(t, neighbour, reported[0].PhysCellId)
	assert.InDelta(t, 4, *reported[0].MeasResult.RsrpResult-results.MeasResultServFreqListR10[0].MeasResultSCellR10.RsrpResultSCellR10, 1.5, "the offset is 3 dB")
}
