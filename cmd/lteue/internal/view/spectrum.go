package view

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

const (
	spectrumBins = 512
	// spectrumMemory is in snapshots: about a second's worth.
	spectrumMemory = 100
)

// hann is scaled so that the bins add up to the input's power.
var hann = func() (w [spectrumBins]complex64) {
	for i := range w {
		s := math.Sin(math.Pi * float64(i) / spectrumBins)
		w[i] = complex(float32(s*s/spectrumBins/math.Sqrt(3./8)), 0)
	}
	return w
}()

// spectrum is the input's power in each bin, by Welch's method.
type spectrum struct {
	plan     *fft.Plan
	antennas []antennaSpectrum
	count    int
	peak     float64
}

type antennaSpectrum struct {
	whole, recent [spectrumBins]float64
}

func (s *spectrum) add(e *event.Snapshot) {
	segments := 2*e.Columns/spectrumBins - 1
	if segments < 1 {
		return
	}
	if antennas := len(e.Values) / e.Columns; len(s.antennas) != antennas {
		*s = spectrum{plan: fft.Must(spectrumBins), antennas: make([]antennaSpectrum, antennas)}
	}
	s.count++
	s.peak = max(s.peak, float64(vec.Peak(e.Values)))
	var segment [spectrumBins]complex64
	for i := range s.antennas {
		var power [spectrumBins]float32
		for j := range segments {
			vec.Mul(segment[:], hann[:], e.Values[i*e.Columns+j*spectrumBins/2:])
			s.plan.Forward(segment[:], segment[:])
			vec.AddNorm(power[:], segment[:])
		}
		for a, bin := &s.antennas[i], 0; bin < spectrumBins; bin++ {
			p := float64(power[(bin+spectrumBins/2)%spectrumBins]) / float64(segments)
			a.whole[bin] += (p - a.whole[bin]) / float64(s.count)
			a.recent[bin] += (p - a.recent[bin]) / float64(min(s.count, spectrumMemory))
		}
	}
}

// density returns each antenna's spectrum in dBFS/Hz against MHz, and the power of the strongest.
func (s *spectrum) density(radio rf.Info, live bool) (lines [][]plot.Point, power float64) {
	width := radio.Rate / spectrumBins
	for i := range s.antennas {
		bins := &s.antennas[i].whole
		if live {
			bins = &s.antennas[i].recent
		}
		line, sum := make([]plot.Point, spectrumBins), 0.0
		for bin, p := range bins {
			line[bin] = plot.Point{X: (radio.Frequency + float64(bin-spectrumBins/2)*width) / 1e6, Y: units.Decibels(p / width)}
			sum += p
		}
		lines, power = append(lines, line), max(power, sum)
	}
	return lines, power
}

func (s *spectrum) panels(radio rf.Info, cell *event.Cell, live bool) []panel {
	const title, deepest = "Spectrum", 100
	lines, power := s.density(radio, live)
	switch {
	case len(lines) == 0:
		return nil
	case power == 0:
		return []panel{{Title: title, Note: "Every sample that was looked at is zero."}}
	}
	x := plot.Axis{Label: "frequency (MHz)", Min: (radio.Frequency - radio.Rate/2) / 1e6, Max: (radio.Frequency + radio.Rate/2) / 1e6}
	if radio.Frequency == 0 {
		x.Label = "distance from the centre (MHz)"
	}
	y := plot.Fit("density (dBFS/Hz)", 30, lines...)
	y.Min = max(y.Min, y.Max-deepest)
	chart := plot.New(title, halfSize, x, y)
	if cell != nil {
		centre, half := radio.Frequency+cell.Offset, float64(cell.PRB*lte.SubcarriersPerRB+1)*lte.SubcarrierSpacing/2
		name := fmt.Sprint("PCI ", cell.PCI)
		chart.Key("band", name)
		chart.Box("band", plot.Point{X: (centre - half) / 1e6, Y: y.Min}, plot.Point{X: (centre + half) / 1e6, Y: y.Max}, name)
	}
	for i, line := range lines {
		chart.Line(fmt.Sprint("s", i), fmt.Sprint("antenna ", i), line)
	}
	p := newPanel(title, fmt.Sprintf("Mean power %.1f dBFS, highest peak %.1f dBFS. Hann window, bins of %s.",
		units.Decibels(power), units.Decibels(s.peak*s.peak), units.FormatHz(math.Round(radio.Rate/spectrumBins))), chart)
	return []panel{p}
}
