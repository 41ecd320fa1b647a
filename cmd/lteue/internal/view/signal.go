package view

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// signal holds what the snapshots have shown.
type signal struct {
	spectrum spectrum
	frames   frames
	channel  event.Snapshot
	// symbols holds the latest of each Q_m.
	symbols [modulation.MaxOrder + 1][]complex64
}

func (s *signal) add(e *event.Snapshot, cell *event.Cell) {
	// One value that is not finite would spoil every average after it.
	if energy := float64(vec.Energy(e.Values)); len(e.Values) == 0 || math.IsNaN(energy) || math.IsInf(energy, 0) {
		return
	}
	switch e.Kind {
	case event.SamplesSnapshot:
		s.spectrum.add(e)
	case event.GridSnapshot:
		s.frames.add(e, shapeOf(e, cell))
	case event.ChannelSnapshot:
		if cell == nil {
			return
		}
		own := s.channel.Values[:0]
		own = append(own, e.Values...)
		s.channel, s.channel.Values = *e, own
	case event.SymbolsSnapshot:
		// Denser constellations need more symbols to show.
		kept := s.symbols[e.Modulation]
		kept = append(kept, e.Values...)
		if e.Modulation == 2 {
			toUnitCircle(kept[len(kept)-len(e.Values):])
		}
		s.symbols[e.Modulation] = slices.Delete(kept, 0, max(len(kept)-4096-32<<e.Modulation, 0))
	}
}

// shapeOf returns the cell of a grid, or for a sidelink one of the same size.
func shapeOf(e *event.Snapshot, cell *event.Cell) *lte.Cell {
	if cell != nil {
		return &lte.Cell{Cell: cell.Cell}
	}
	shape := &lte.Cell{Cell: phy.Cell{PRB: e.Columns / lte.SubcarriersPerRB}}
	if len(e.Values) < lte.MaxSymbols*e.Columns {
		shape.CP = phy.ExtendedCP
	}
	return shape
}

// toUnitCircle scales QPSK, whose power the receiver has no need to learn.
func toUnitCircle(symbols []complex64) {
	powers := make([]float64, len(symbols))
	for i, symbol := range symbols {
		powers[i] = power(symbol)
	}
	if middle := median(powers); middle > 1e-12 {
		vec.Scale(symbols, symbols, complex(float32(1/math.Sqrt(middle)), 0))
	}
}

// median reorders its values.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

func (s *signal) constellations() (panels []panel) {
	for qm, symbols := range s.symbols {
		if len(symbols) > 0 {
			panels = append(panels, constellation(qm, symbols))
		}
	}
	if len(panels)%2 == 1 {
		panels[len(panels)-1].Layout = "quarter widened" // so that the row has no hole
	}
	return panels
}

// constellation counts the symbols in each pixel, which also hides the order in which they came.
func constellation(qm int, symbols []complex64) panel {
	const pixels, reach = 150, 1.5
	var counts [pixels][pixels]uint16
	most := uint16(2)
	for _, symbol := range symbols {
		x, y := (real(symbol)+reach)*pixels/(2*reach), (imag(symbol)+reach)*pixels/(2*reach)
		if x >= 0 && x < pixels && y >= 0 && y < pixels {
			counts[int(x)][int(y)]++
			most = max(most, counts[int(x)][int(y)])
		}
	}
	// A lone symbol takes a middle colour, which shows on light and on dark.
	picture := plot.NewPicture(pixels, pixels, plot.Axis{Min: -0.7, Max: 1.2})
	for x := range pixels {
		for y, count := range counts[x] {
			if count > 0 {
				picture.Set(x, y, math.Log(float64(count))/math.Log(float64(most)))
			}
		}
	}
	name := fmt.Sprint(1<<qm, "QAM")
	if qm == 2 {
		name = "QPSK"
	}
	ticks := []plot.Tick{{At: -1, Text: "−1"}, {At: 0, Text: "0"}, {At: 1, Text: "1"}}
	chart := plot.New(name+" constellation", plot.Size{Width: 274, Height: 266},
		plot.Axis{Label: "I", Min: -reach, Max: reach, Ticks: ticks}, plot.Axis{Label: "Q", Min: -reach, Max: reach, Ticks: ticks})
	chart.Image(picture)
	p := newPanel(name+" constellation", fmt.Sprintf("The latest %d equalised symbols. Median error %.1f %% from the nearest point.", len(symbols), 100*errorVector(qm, symbols)), chart)
	p.Layout = "quarter"
	return p
}

// errorVector returns the median distance from a symbol to the nearest point. A mean would show only the deepest fade.
func errorVector(qm int, symbols []complex64) float64 {
	step, outermost := float64(modulation.Step(qm)), float64(int(1)<<(qm/2)-1)
	squares := make([]float64, len(symbols))
	for i, symbol := range symbols {
		for _, part := range [2]float32{real(symbol), imag(symbol)} {
			level := math.Abs(float64(part)) / step
			miss := level - min(2*math.Floor(level/2)+1, outermost)
			squares[i] += miss * miss
		}
	}
	return step * math.Sqrt(median(squares))
}

// channelPanels shows the latest estimate against frequency and against delay.
func (s *signal) channelPanels(cell *event.Cell) []panel {
	h, n := &s.channel, s.channel.Columns
	if n == 0 {
		return nil
	}
	spacing, shift := crs.Spacing*lte.SubcarrierSpacing, float64(h.PCI%crs.Spacing)
	if cell.NBIoT != nil {
		spacing, shift = lte.SubcarrierSpacing, 0.5
	}
	var responses [][]plot.Point
	for path := range slices.Chunk(h.Values, n) {
		line := make([]plot.Point, n)
		for k, v := range path {
			line[k] = plot.Point{X: (float64(k-n/2)*spacing + shift*lte.SubcarrierSpacing) / 1e6, Y: units.Decibels(power(v))}
		}
		responses = append(responses, line)
	}
	half := float64(n) / 2 * spacing / 1e6
	y := plot.Fit("magnitude (dBFS)", 20, responses...)
	y.Min = max(y.Min, y.Max-60)
	response := plot.New("Channel response", halfSize, plot.Axis{Label: "distance from the carrier (MHz)", Min: -half, Max: half}, y)
	// Up to four paths have a colour each; more share their antenna's.
	for i, line := range responses {
		if antenna := i / cell.Ports; len(responses) > 4 {
			response.Line(fmt.Sprint("s", antenna), fmt.Sprint("antenna ", antenna), line)
		} else {
			response.Line(fmt.Sprint("s", i), fmt.Sprintf("port %d, ant. %d", i%cell.Ports, antenna), line)
		}
	}
	if cell.NBIoT != nil { // 180 kHz tell no delays apart
		return []panel{newPanel("Channel response", fmt.Sprintf("The estimate of PCI %d at %.3f s, for each port.", h.PCI, h.Time), response)}
	}
	profile := delayProfile(h.Values, n, spacing)
	delay := plot.New("Delay profile", halfSize,
		plot.Axis{Label: "delay (µs)", Min: profile[0].X, Max: profile[len(profile)-1].X}, plot.Axis{Label: "power (dB below the peak)", Min: -50})
	delay.Line("s0", "", profile)
	when := fmt.Sprintf("PCI %d at %.3f s", h.PCI, h.Time)
	return []panel{
		newPanel("Channel response", "The estimate of "+when+", for each port and antenna.", response),
		newPanel("Delay profile", "The same estimate against delay from the receiver's timing, summed over ports and antennas.", delay),
	}
}

// delayProfile returns the power of some paths, each of n points so many Hz apart, in dB from its peak against µs.
func delayProfile(paths []complex64, n int, spacing float64) []plot.Point {
	const size, early = 512, 128
	plan, sum := fft.Must(size), make([]float64, size)
	for path := range slices.Chunk(paths, n) {
		var taps [size]complex64
		for k, v := range path[:min(n, size)] {
			s := math.Sin(math.Pi * (float64(k) + 0.5) / float64(n))
			taps[k] = v * complex(float32(s*s), 0)
		}
		plan.Inverse(taps[:], taps[:])
		for i, tap := range taps {
			sum[(i+early)%size] += power(tap)
		}
	}
	points, peak := make([]plot.Point, size), units.Decibels(slices.Max(sum))
	for i, p := range sum {
		points[i] = plot.Point{X: float64(i-early) / size / spacing * 1e6, Y: units.Decibels(p) - peak}
	}
	return points
}

func power(v complex64) float64 { return real(complex128(v) * cmplx.Conj(complex128(v))) }
