package view

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/cmd/lteue/internal/view/viewtest"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

func html(t testing.TB, r *Run) string {
	t.Helper()
	page, err := r.HTML(false)
	require.NoError(t, err)
	return string(page)
}

func noise(n int) []complex64 {
	random, x := rand.New(rand.NewPCG(1, 2)), make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(random.NormFloat64()), float32(random.NormFloat64()))
	}
	return x
}

// widest returns a run on the largest cell, all of whose snapshots are of the given values.
func widest(values []complex64) *Run {
	r := New("lteue run")
	r.Start(rf.Info{Name: "radio", Rate: 30.72e6, Channels: 4})
	r.Add(&event.Cell{Cell: phy.Cell{PCI: 7, Ports: 4, PRB: 100}})
	r.Add(&event.Snapshot{Kind: event.SamplesSnapshot, Columns: 4096, Values: values[:4*4096]})
	r.Add(&event.Snapshot{Kind: event.ChannelSnapshot, PCI: 7, Columns: 200, Values: values[:16*200]})
	for subframe := range 10 {
		at := event.Moment{Time: float64(subframe) / 1000, Subframe: subframe}
		r.Add(&event.Snapshot{Moment: at, Kind: event.GridSnapshot, PCI: 7, Columns: 1200, Values: values[subframe:][:14*1200]})
		for qm := 2; qm <= 8; qm += 2 {
			r.Add(&event.Snapshot{Kind: event.SymbolsSnapshot, PCI: 7, Modulation: qm, Columns: 2048, Values: values[1000*subframe:][:2048]})
		}
	}
	return r
}

// load adds a fully loaded link, with a step of some seconds between its subframes.
func load(r *Run, from, to int, step float64) {
	for i := from; i < to; i++ {
		at, outcome := event.Moment{Time: float64(i) * step}, []event.Outcome{event.Ack, event.Nack, event.Duplicate}[i%3]
		r.Add(&event.Measurement{Moment: at, PCI: 7, Signal: event.Signal{SNR: float64(i % 31), RSRP: -float64(i % 17)}})
		r.Add(&event.HARQ{Moment: at, Process: i % 8, Outcome: outcome, Bytes: 9000})
		r.Add(&event.HARQ{Moment: at, Process: i % 8, Block: 1, Outcome: outcome, Bytes: 9000})
		r.Add(&event.HARQ{Moment: at, Process: i % 8, Uplink: true, Outcome: outcome, Bytes: 6000})
		if i%100 == 0 {
			r.Add(&event.Status{Moment: at, Stage: event.StageData, Timing: event.Timing{Replies: 1, Margin: 1}})
			r.Add(&event.Notice{Moment: at, Code: "dropped", Text: fmt.Sprint("notice ", i)})
			r.Add(&event.Message{Moment: at, Layer: "RRC", Type: "MeasurementReport"})
			r.Add(&event.SystemInformation{Moment: at, PCI: i, Text: strings.Repeat("field: value\n", 100)})
			r.Add(&event.Cell{Cell: phy.Cell{PCI: i, Ports: 1, PRB: 6}})
		}
	}
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func TestPageAndMemoryStayBounded(t *testing.T) {
	r := widest(noise(20000))
	load(r, 0, 30_000, 0.001)
	early := liveHeap()
	load(r, 30_000, 80_000, 0.001)
	load(r, 1, 10_000, 1e4) // three years
	assert.InDelta(t, early, liveHeap(), 512<<10)
	assert.Less(t, len(html(t, r)), 1<<20)
	r.Add(&event.Summary{Moment: event.Moment{Time: 1e8}, Stage: event.StageData})
	page := html(t, r)
	assert.Less(t, len(page), 1<<20)
	for _, kept := range []string{"notice 0<", "notice 9900<", " left out<"} {
		assert.Contains(t, page, kept)
	}
}

func TestExtremeValuesLeaveNoBadNumber(t *testing.T) {
	nan := float32(math.NaN())
	for _, v := range []complex64{0, 1e-30, 1e12, complex(nan, nan), complex(float32(math.Inf(1)), 0)} {
		r := widest(slices.Repeat([]complex64{v}, 20000))
		r.Add(&event.Measurement{Moment: event.Moment{Time: 1e12}, PCI: 7, Signal: event.Signal{SNR: float64(real(v))}})
		r.Add(&event.HARQ{Moment: event.Moment{Time: -0.004}, Uplink: true})
		assert.Empty(t, regexp.MustCompile(`.{9}[ML V"](NaN|[+-]Inf)[ "LMhV]`).FindAllString(html(t, r), 3), v)
	}
}

func TestHostileTextStaysText(t *testing.T) {
	const x = viewtest.Hostile
	r := New("lteue replay")
	r.Start(rf.Info{Name: x, Rate: 1e6, Channels: 1})
	for _, e := range []event.Event{
		&event.SystemInformation{Text: x, Hex: x}, &event.Notice{Code: "nas", Text: x}, &event.Attached{APN: x},
		&event.Message{Layer: "NAS", Type: x}, &event.Summary{Stage: event.StageMIB, Failure: &event.Failure{Evidence: x, Advice: []string{x}}},
	} {
		r.Add(e)
	}
	const places = 8
	check := func(t *testing.T, page string) {
		assert.Equal(t, places, strings.Count(page, "&lt;img src=x onerror=alert(1)&gt;&amp;lt;"))
		for _, live := range []string{"<script", "<img", "\x1b", "\u202e", "\xff"} {
			assert.Equal(t, -1, strings.Index(page, live), "%q", live)
		}
	}
	check(t, html(t, r))
	t.Run("in a browser", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "report.html")
		require.NoError(t, os.WriteFile(path, []byte(html(t, r)), 0o600))
		document := viewtest.Open(t, "file://"+path)
		check(t, document)
		assert.Contains(t, document, "<title>lteue replay: Stopped after mib</title>")
	})
}

func peakOf(line []plot.Point) plot.Point {
	return slices.MaxFunc(line, func(a, b plot.Point) int { return int(math.Copysign(1, a.Y-b.Y)) })
}

func tone(n int, amplitude, cyclesPerPoint float64) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(amplitude, 2*math.Pi*cyclesPerPoint*float64(i)))
	}
	return x
}

func TestSpectrumHasTheRightPlaceAndLevel(t *testing.T) {
	radio := rf.Info{Rate: 5.12e6, Frequency: 800e6}
	var s spectrum
	s.add(&event.Snapshot{Columns: 1 << 16, Values: slices.Concat(tone(1<<16, 0.1, -1e6/radio.Rate), noise(1<<16))})
	lines, power := s.density(radio, false)
	assert.InDelta(t, 799, peakOf(lines[0]).X, 1e-9)
	assert.InDelta(t, -20-units.Decibels(1.5*10e3), peakOf(lines[0]).Y, 0.01, "a Hann window is 1.5 bins wide")
	assert.InDelta(t, 2, power, 0.05)
	assert.InDelta(t, units.Decibels(2/radio.Rate), lines[1][100].Y, 1)
}

func TestDelayProfileShowsALatePathLate(t *testing.T) {
	const spacing, delay = 90e3, 3e-6
	assert.InDelta(t, 3, peakOf(delayProfile(tone(100, 1, -spacing*delay), 100, spacing)).X, 0.03)
}

func TestErrorVectorIsTheMedianMiss(t *testing.T) {
	a := float32(1 / math.Sqrt(10))
	assert.InDelta(t, 0.05, errorVector(4, []complex64{complex(3*a+0.03, -a+0.04), complex(-a, a), 100}), 1e-6)
}

func TestThroughputAndBLERSurviveMerging(t *testing.T) {
	r := widest(noise(20000))
	load(r, 0, 60_000, 0.001)
	for _, live := range []bool{false, true} {
		s, down := newSpan(60, live), &r.link.directions[0]
		rates := s.rate(&down.bytes)
		require.Greater(t, len(rates), 300)
		assert.InDelta(t, s.Min, rates[0].X, 0.2)
		for _, p := range rates {
			assert.InDelta(t, 2*9000*8e-3/3, p.Y, 1.5)
		}
		assert.InDelta(t, 50, s.of(&down.failed).points(mean)[200].Y, 2)
	}
}

func TestTimelineKeepsTheWorstStretch(t *testing.T) {
	var l timeline
	for i := range 5000 {
		h := event.HARQ{Moment: event.Moment{Time: float64(i) / 1000}, Outcome: event.Ack}
		if i%150 == 0 || i > 3000 && i <= 3020 {
			h.Outcome = event.Nack
		}
		l.add(&h)
	}
	panels := l.panels(false, false, false)
	require.Len(t, panels, 2)
	assert.Equal(t, 22, strings.Count(string(panels[1].Chart), ": NACK"))
}

func TestStagesMarkWhereARunStopped(t *testing.T) {
	r := New("lteue scan")
	r.Add(&event.Reached{Stage: event.StageSamples})
	r.Add(&event.Summary{Stage: event.StageLevel, Failure: &event.Failure{Cause: "no-cell"}})
	assert.Equal(t, []stageMark{{"passed", "samples", "0.000 s"}, {"implied", "level", "not seen"}, {"failed", "PSS", "failed"}, {"", "SSS", ""}}, r.stages()[:4])
}

func BenchmarkPage(b *testing.B) {
	r := widest(noise(20000))
	load(r, 0, 60_000, 0.001)
	b.ReportAllocs()
	for b.Loop() {
		html(b, r)
	}
}
