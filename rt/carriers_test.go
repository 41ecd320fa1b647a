package rt_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// twoCarriers returns an eNB of 6 PRB at 2680 MHz and, 1.4 MHz above, another.
func twoCarriers() simcell.Config {
	config := simcell.For(6, 1, 1)
	second := config.Network.CellConfig
	second.Cell.PCI, second.EARFCN = 2, 3364
	config.Network.Neighbours, config.AllCarriers = append(config.Network.Neighbours, second), true
	return config
}

// wide puts the carriers of a simulated eNB side by side in one stream each way, for one antenna.
type wide struct {
	cell   *simcell.Cell
	centre float64
}

func (w *wide) Info() rf.Info {
	info := w.cell.Info()
	info.Frequency = w.centre
	return info
}

func (w *wide) Close() error { return w.cell.Close() }

// shifted moves samples that start at an index from a carrier to its place in the stream, or with a sign of -1 back.
func (w *wide) shifted(samples []complex64, at int64, carrier int, sign float64) []complex64 {
	step := sign * 2 * math.Pi * (w.cell.Carriers()[carrier].Frequency - w.centre) / w.Info().Rate
	out := make([]complex64, len(samples))
	vec.Rotate(out, samples, vec.Rotation{Gain: 1, Phase: math.Mod(step*float64(at), 2*math.Pi), Step: step})
	return out
}

func (w *wide) Read(buffers [][]complex64) (n int, at int64, err error) {
	var each [][]complex64
	for range w.cell.Carriers() {
		each = append(each, make([]complex64, len(buffers[0])))
	}
	n, at, err = w.cell.Read(each)
	sum := buffers[0][:n]
	clear(sum)
	for i := range each {
		vec.Add(sum, sum, w.shifted(each[i][:n], at, i, 1))
	}
	return n, at, err
}

func (w *wide) Write(samples []complex64, at int64, last bool) (err error) {
	for i := 0; err == nil && i < len(w.cell.Carriers()); i++ {
		err = w.cell.WriteCarrier(i, w.shifted(samples, at, i, -1), at, last)
	}
	return err
}

func TestARunOnSeveralStreamsRepeats(t *testing.T) {
	s := newSaved(t)
	live := s.record(t, rt.Run, newCell(t, twoCarriers()), attaching(250))
	require.Equal(t, event.StageAttach, live.Stage)
	file := s.open(t)
	assert.Equal(t, 1, file.Info().Channels)
	assert.Equal(t, []rf.Component{{Frequency: 2680e6, Channels: 1, Transmits: true}, {Frequency: 2681.4e6, Channels: 1, Transmits: true}}, file.Carriers())
	s.repeats(t, live)
}

func TestACarrierOffTheCentreOfAWideStream(t *testing.T) {
	cell, config, s := twoCarriers(), attaching(250), newSaved(t)
	cell.Rate, cell.Link.Offset = 3.84e6, 700
	config.Carriers = []float64{2680e6, 2681.4e6}
	live := s.record(t, rt.Run, &wide{newCell(t, cell), 2680.7e6}, config)
	require.Equal(t, event.StageAttach, live.Stage)
	assert.InDelta(t, -700e3+700, live.Offset, 20)
	assert.Zero(t, live.UplinkRetransmissions)
	assert.Equal(t, live.pdus, s.replay(t, subscriber).pdus)
}

func TestCarriersThatTheRadioCannotHave(t *testing.T) {
	for want, carriers := range map[string][]float64{"lies outside": {2680e6, 2690e6}, "listed twice": {2680e6, 2680.1e6}} {
		_, err := rt.Run(t.Context(), newCell(t, simcell.For(6, 1, 1)), rt.Config{Carriers: carriers})
		require.ErrorContains(t, err, want)
	}
	_, err := rt.Run(t.Context(), newCell(t, twoCarriers()), rt.Config{Carriers: []float64{2680e6}})
	assert.ErrorContains(t, err, "has a stream for each carrier")
}

// aggregating returns a loaded eNB that gives its UE so many SCells, all with an uplink.
func aggregating(t *testing.T, scells int, features ...string) simcell.Config {
	t.Helper()
	config := loaded(6, 1, 1)
	config.Aggregation.SCells, config.Aggregation.Uplinks = scells, scells
	require.NoError(t, config.Enable(features...))
	return config
}

// countCarriers has a run count its dedicated PDUs by direction and carrier, and list its SCells' states.
func countCarriers(config *rt.Config) (pdus map[bool]map[int]int, states *[]event.SCellState) {
	pdus, states = map[bool]map[int]int{false: {}, true: {}}, new([]event.SCellState)
	config.OnEvent = func(e event.Event) {
		switch e := e.(type) {
		case *event.PDU:
			if e.Channel == event.DedicatedChannel {
				pdus[e.Uplink][e.Carrier]++
			}
		case *event.SCell:
			*states = append(*states, e.State)
		}
	}
	return pdus, states
}

func TestAggregationRepeatsOnAnyNumberOfThreads(t *testing.T) {
	config, s := attaching(330), newSaved(t)
	config.UE.Load.Rate, config.Threads.Workers = 8e6, 3
	pdus, states := countCarriers(&config)
	live := s.record(t, rt.Run, newCell(t, aggregating(t, 2, "cross-carrier", "secondary-tags")), config)
	assert.Len(t, pdus[false], 3)
	assert.Len(t, pdus[true], 3)
	assert.Subset(t, *states, []event.SCellState{event.SCellAdded, event.SCellFound, event.SCellActivated, event.SCellReleased})
	s.repeats(t, live)
}

func TestAggregationInOneWideStream(t *testing.T) {
	cell, config, s := aggregating(t, 1, "secondary-tags"), attaching(330), newSaved(t)
	cell.Rate, cell.Network.Ciphering = 3.84e6, 0
	radio := &wide{cell: newCell(t, cell)}
	for _, c := range radio.cell.Carriers() {
		config.Carriers, radio.centre = append(config.Carriers, c.Frequency), radio.centre+c.Frequency/2
	}
	config.UE.Load.Rate = 8e6
	pdus, _ := countCarriers(&config)
	live := s.record(t, rt.Run, radio, config)
	assert.Greater(t, min(pdus[false][1], pdus[true][1]), 20)
	assert.Zero(t, live.UplinkRetransmissions)

	listening := rt.Config{Carriers: config.Carriers}
	overheard, _ := countCarriers(&listening)
	require.Nil(t, observe(t.Context(), rt.Listen, s.open(t), listening).Failure)
	assert.InDelta(t, pdus[false][1], overheard[false][1], 1, "a listener follows the SCell too")
}
