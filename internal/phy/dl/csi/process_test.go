package csi

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// withProcesses returns mode 10 with so many processes on one resource of two ports. Process i measures on CSI-IM i, and
// answers every request. Each has wideband reports every 10 ms, in subframe 0.
func withProcesses(count int) (*lte.Cell, *lte.Dedicated) {
	cell, d := configured(25, 2, 10)
	d.CoMP = &lte.CoMP{NZP: [lte.MaxNZPResources]lte.NZPCSIRS{{Ports: 2, Subframes: 1, ScramblingID: 300}}}
	d.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: 7}
	for i := range count {
		d.CoMP.IM[i] = lte.CSIIM{Enabled: true, Resource: 1 + i, Subframes: 1}
		s := lte.ProcessSet{IM: i + 1, CodebookRestriction: 0b111111, Triggers: 0b1110}
		d.CoMP.Processes[i] = lte.CSIProcess{NZP: 1, CSI: lte.CSIConfig{ReportPMI: true, Aperiodic: 31}, HasPeriodic: true, Periodic: i, Sets: [2]lte.ProcessSet{s, s}}
		if i > 0 {
			d.CoMP.Periodic[i-1] = d.CSI.Periodic
		}
	}
	return cell, d
}

// reporting lists ten times the process of each report, plus its set.
func reporting(l *Link, t lte.TTI, p *lte.PUSCH) (list []int) {
	for link := range l.Reporting(t, p) {
		id, set := link.Process()
		list = append(list, 10*id+set)
	}
	return list
}

func asking(field int) *lte.PUSCH {
	return &lte.PUSCH{Grant: lte.Grant{CSIRequest: true, CSIField: field}, Granted: true}
}

// TS 36.213 7.2.2: in a cell RI goes first, and then the lowest process. Between cells it is the type, the process, the cell.
func TestCollisionsOfProcesses(t *testing.T) {
	cell, d := withProcesses(3)
	d.CSI.Periodic.SubbandCycles = 1                                       // wideband every 30 ms
	d.CoMP.Periodic[1].HasRI, d.CoMP.Periodic[1].RIConfigIndex = true, 322 // every 40 ms
	link := linkFor(cell, d, 2)
	for tti, want := range map[lte.TTI][]int{10: {10}, 30: {10}, 40: {30}, 41: nil} {
		assert.Equal(t, want, reporting(link, tti, nil), tti)
	}
	assert.Equal(t, lte.TTI(50), link.NextDue(41))

	_, second := withProcesses(2)
	second.CoMP.Processes[0].HasPeriodic = false
	_, first := withProcesses(1)
	_, old := configured(25, 2, 4)
	old.CSI.Periodic = first.CSI.Periodic
	for _, c := range []struct {
		lower, higher *lte.Dedicated
		want          lte.CellSet
	}{{second, first, 2}, {first, second, 1}, {second, second, 1}, {second, old, 2}, {old, first, 1}, {first, old, 1}, {d, second, 2}} {
		serving := Serving{linkFor(cell, c.lower, 2), linkFor(cell, c.higher, 2)}
		cells, _ := serving.Due(10, 0, nil)
		assert.Equal(t, c.want, cells)
	}
}

// TS 36.213 Tables 7.2.1-1B and -1C, and 8.6.2.
func TestTriggersOfProcesses(t *testing.T) {
	cell, d := withProcesses(4)
	for i, triggers := range []uint8{0b0110, 0b1000, 0b0100, 0} {
		d.CoMP.Processes[i].Sets[0].Triggers, d.CoMP.Processes[i].Sets[1].Triggers = triggers, 0
	}
	link := linkFor(cell, d, 2)
	for field, want := range [][]int{{10}, {10}, {10, 30}, {20}} { // a field of one bit counts as 01
		assert.Equal(t, want, reporting(link, 25, asking(field)), field)
	}

	// The PCell is in mode 4. The trigger's bit for a cell in mode 10 counts for nothing.
	_, pcell := configured(25, 2, 4)
	pcell.CSI.Triggers = [2]lte.CellSet{0b0001, 0b1000}
	triggers := lte.TriggersOf(pcell, 0xff, &lte.SCell{Index: 1, Dedicated: *d}, &lte.SCell{Index: 3, Dedicated: lte.Dedicated{TransmissionMode: 10}})
	for field, want := range []struct {
		cells lte.CellSet
		alone bool
	}{{0, false}, {0, false}, {0b11, true}, {0b10, false}} {
		g := lte.Grant{MCS: 29, Length: 20}
		triggers.Request(&g, field, d)
		assert.Equal(t, want.cells, g.CSICells, field)
		assert.Equal(t, want.alone, g.ControlOnly(), field)
	}

	// With the sets of Release 10 the subframe of the request chooses, and with those of Release 12 the trigger.
	d.CoMP.Processes[0].HasSets = true
	d.CSI.Sets = [2]lte.SubframeSet{{Period: 40, Bits: [2]uint64{1 << 21}}, {Period: 40, Bits: [2]uint64{1 << 22}}}
	link.Configure(d, 2)
	for tti, want := range map[lte.TTI][]int{25: {10, 30}, 26: {11, 30}, 27: {30}} {
		assert.Equal(t, want, reporting(link, tti, asking(2)), tti)
	}
	d.CSI.Sets[0].Period, d.CSI.Sets[1].Period, d.CoMP.Processes[0].Sets[1].Triggers = 10, 10, 0b1000
	link.Configure(d, 2)
	assert.Equal(t, []int{10, 30}, reporting(link, 27, asking(2)))
	assert.Equal(t, []int{11, 20}, reporting(link, 27, asking(3)))
}

// hearPoint sends the first CSI-RS and, on each CSI-IM resource, interference of some amplitude.
func (b *bench) hearPoint(d *lte.Dedicated, subframes int, amplitudes ...float64) {
	schedule := csirs.Schedule{Cell: b.cell}
	for range subframes {
		b.now++
		for port, g := range b.grids {
			g.Clear()
			b.table.Put(g, port, b.now.Subframe(), b.cell.Symbols())
		}
		schedule.PutSignals(b.grids, b.now, new(d.CoMP.Signals(1)), 0)
		for i, amplitude := range amplitudes {
			if amplitude > 0 {
				other := lte.CSIRSConfig{Ports: 4, Resource: d.CoMP.IM[i].Resource, Subframes: 1}
				schedule.PutSignals(b.grids, b.now, &other, 20*math.Log10(amplitude))
			}
		}
		b.meter.estimator.Update(b.air.Carry(b.grids, b.now))
		b.meter.Update()
	}
}

func TestEachProcessHasItsOwnInterferenceAndTheENBReadsThemInOrder(t *testing.T) {
	cell, d := withProcesses(4)
	d.CoMP.Processes[0].Reference = 4
	b, eNB := newBench(cell, d, 2, gridtest.Config{Antennas: 2, SNR: 35, Delays: multipath, Seed: 3}), linkFor(cell, d, 2)
	b.hearPoint(d, 22, 3, 3, 0.3, 0)
	sent := b.Report(b.now+lte.ReplyDelay, asking(2))
	b.Sent()
	ri, cqi := sent.RI[:sent.RIBits], sent.CQI[:sent.CQIBits]
	var reports []Report
	for link := range eNB.Reporting(b.now+lte.ReplyDelay, asking(2)) {
		part, byRI, _ := link.Expect(b.now+lte.ReplyDelay, asking(2))
		ri = ri[copy(part.RI[:1], ri):]
		cqi = cqi[copy(part.CQI[:byRI[part.RI[0]]], cqi):]
		reports = append(reports, link.Read(b.now+lte.ReplyDelay, asking(2), &part))
		assert.Equal(t, b.reporters[len(reports)-1].report, reports[len(reports)-1])
	}
	require.Len(t, reports, 4)
	assert.Empty(t, cqi)
	// The first has the interference of the second, and the rank of the last.
	assert.Equal(t, [3]int{2, 1, 2}, [3]int{reports[0].Rank, reports[1].Rank, reports[3].Rank})
	assert.Greater(t, reports[2].CQI[0], reports[1].CQI[0]+2)
	assert.Greater(t, reports[3].CQI[0], reports[2].CQI[0]+2)

	b.Configure(new(lte.DefaultDedicated(2)), 2)
	assert.Empty(t, b.meter.signals)
	assert.Empty(t, b.meter.ims)
}

// A process whose RI gives way to that of its RI-reference goes on with that one's, at both ends (TS 36.213 7.2.2).
func TestADisplacedRIIsTakenFromTheReference(t *testing.T) {
	cell, d := withProcesses(2)
	d.CSI.Periodic.HasRI, d.CSI.Periodic.RIConfigIndex = true, 322
	d.CoMP.Periodic[0] = lte.PeriodicCSI{Enabled: true, ConfigIndex: 7 + 5, HasRI: true, RIConfigIndex: 322 + 5}
	for reference, want := range []int{4 + 2, 4 + 3 + 1} { // TS 36.212 Table 5.2.3.3.1-2
		d.CoMP.Processes[1].Reference = reference
		b, eNB := newBench(cell, d, 2, gridtest.Config{Antennas: 2, SNR: 35, Delays: multipath, Seed: 3}), linkFor(cell, d, 2)
		b.hearPoint(d, 36)
		require.Equal(t, []int{10}, reporting(eNB, 40, nil))
		eNB.processes[0].Read(40, nil, b.Report(40, nil))
		require.Equal(t, 2, b.Sent().Rank)
		sizes, _, _ := eNB.processes[1].Expect(45, nil)
		assert.Equal(t, [2]int{want, want}, [2]int{b.Report(45, nil).CQIBits, sizes.CQIBits})
	}
}

func TestARestrictedCSIIMForgets(t *testing.T) {
	var cqis [2]int
	for i, restricted := range []bool{false, true} {
		cell, d := withProcesses(1)
		d.CoMP.IM[0].Restricted = restricted
		b := newBench(cell, d, 1, gridtest.Config{Antennas: 2, SNR: 25, Seed: 1})
		b.hearPoint(d, 18, 3)
		b.hearPoint(d, 4)
		cqis[i] = b.ask().CQI[0]
	}
	assert.Greater(t, cqis[1], cqis[0]+5)
}

// TS 36.101 8.3.1.3 has the second point from 0.5 µs early to 2 µs late.
func TestTheCSIRSGiveAPointsDelay(t *testing.T) {
	for _, delay := range []float64{-0.5e-6, 0, 2e-6, 3e-6} {
		cell, d := withProcesses(1)
		d.CoMP.QCL, d.CoMP.Mappings[0][0].NZP = lte.QCLTypeB, 1
		b, random := newBench(cell, d, 2, gridtest.Config{Antennas: 2, SNR: 10, Seed: 1}), rand.New(rand.NewPCG(1, 1))
		slope := -2 * math.Pi * lte.SubcarrierSpacing * delay
		for b.now = 1; b.now < 40; b.now++ {
			phase := 2 * math.Pi * random.Float64()
			for port, g := range b.grids {
				g.Clear()
				if port == 0 {
					csirs.Schedule{Cell: cell}.PutSignals(b.grids[:1], b.now, new(d.CoMP.Signals(1)), 0)
				}
				for _, symbol := range g {
					for k := range symbol.Re {
						symbol.Set(k, symbol.At(k)*complex64(cmplx.Rect(1, phase+slope*float64(k))))
					}
				}
				b.table.Put(g, port, b.now.Subframe(), cell.Symbols())
			}
			b.meter.estimator.Update(b.air.Carry(b.grids, b.now))
			b.meter.Update()
		}
		found, _ := b.Point(1).Slopes()
		assert.InDelta(t, 1e6*delay, -1e6*found/(2*math.Pi*lte.SubcarrierSpacing), 0.05)
		assert.Nil(t, b.Point(2))
	}
}
