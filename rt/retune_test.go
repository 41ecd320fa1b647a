package rt_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// retuned returns a radio that has one of a cell's carriers at a time, and gives a run the others.
func retuned(cell *simcell.Cell, config *rt.Config) *simcell.Tuner {
	tuner := simcell.NewTuner(cell)
	config.RetuneEARFCNs = tuner.EARFCNs()[1:]
	return tuner
}

// untimed is a tuner that cannot be told when.
type untimed struct {
	rf.Radio
	rf.Transmitter
	rf.Tuner
}

func TestARadioWithOneCarrierIsHandedOver(t *testing.T) {
	setup := simcell.For(6, 1, 1)
	setup.Load, setup.Link.Offset, setup.Link.ClockPPM = 1e6, 5400, 2
	setup.AddRoute(true)
	setup.Desynchronise()
	setup.Route.Dwell = 350
	config := attaching(950)
	config.UE.Load.Rate = 200e3
	pcis, s := arrivals(&config), newSaved(t)
	tuner := retuned(newCell(t, setup), &config)
	live := s.record(t, rt.Run, tuner, config)
	require.Equal(t, []int{2, 1}, *pcis, "the second needs gaps in the target too")
	assert.Equal(t, live.DownlinkFirst, live.DownlinkBlocks, "no TB is lost to a gap")
	assert.Zero(t, live.UplinkRetransmissions+live.Gaps)
	assert.Zero(t, live.Received.Lost)
	s.repeats(t, live)
}

func TestARadioWithOneCarrierFindsTheOtherByItself(t *testing.T) {
	redirect := func(u *network.UE) { u.Redirect(3150) }
	for name, c := range map[string]struct {
		route      simcell.Route
		inactivity int
		act        func(*network.UE)
		untimed    bool
		duration   time.Duration
	}{
		"reselection":         {route: simcell.Route{Dwell: 400, Depth: 10, Turns: 1}, inactivity: 100, duration: 2600},
		"redirection":         {route: simcell.Route{Dwell: 400}, act: redirect, duration: 500},
		"untimed redirection": {route: simcell.Route{Dwell: 400}, act: redirect, untimed: true, duration: 500},
		"untimed, cell lost":  {route: simcell.Route{Dwell: 300, Depth: 100, Turns: 1}, untimed: true, duration: 1800},
	} {
		t.Run(name, func(t *testing.T) {
			setup := simcell.For(6, 1, 1)
			setup.AddRoute(true)
			setup.Link.SNR, *setup.Route, setup.Network.Inactivity, setup.Network.Neighbours[0].TAC = 20, c.route, c.inactivity, 9
			cell := newCell(t, setup)
			cell.OnSubframe = func(now lte.TTI) {
				if now == 250 && c.act != nil {
					c.act(cell.ENB.Connected())
				}
			}
			var frequencies []float64
			updates := 0
			config := rt.Config{Duration: c.duration * time.Millisecond, UE: rt.UE{Subscriber: subscriber}, OnEvent: func(e event.Event) {
				switch e := e.(type) {
				case *event.Cell:
					frequencies = append(frequencies, e.Frequency)
				case *event.TAU:
					updates++
				}
			}}
			tuner := retuned(cell, &config)
			var radio rf.Radio = tuner
			if c.untimed {
				radio = untimed{tuner, tuner, tuner}
			}
			o := observe(t.Context(), rt.Run, radio, config)
			require.Nil(t, o.Failure)
			assert.Equal(t, []float64{2680e6, 2660e6}, frequencies)
			assert.Equal(t, 1, updates, "the other cell is in another tracking area, and must hear the UE")
			assert.Equal(t, c.untimed, slices.Contains(o.notices, "untimed-retuning"))
		})
	}
}

func TestRetuningIsRefusedWhereItCannotWork(t *testing.T) {
	cell := newCell(t, simcell.For(6, 1, 1))
	for says, config := range map[string]rt.Config{
		"in no LTE band":           {RetuneEARFCNs: []int{99999}},
		"LTE-M":                    {RetuneEARFCNs: []int{3150}, RAT: rt.LTEM},
		"has no uplink":            {RetuneEARFCNs: []int{9700}},
		"more than the 8":          {RetuneEARFCNs: make([]int, 9)},
		"many UEs cannot share":    {RetuneEARFCNs: []int{3150}, UEs: make([]rt.Member, 2)},
		"several carriers at once": {RetuneEARFCNs: []int{3150}, Carriers: []float64{2680.1e6}},
	} {
		_, err := rt.Run(t.Context(), simcell.NewTuner(cell), config)
		require.ErrorContains(t, err, says)
	}
	_, err := rt.Run(t.Context(), cell, rt.Config{RetuneEARFCNs: []int{3150}})
	require.ErrorContains(t, err, "cannot be tuned")
}
