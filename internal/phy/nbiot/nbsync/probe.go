package nbsync

import (
	"io"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/sync/stream"
)

// Sighting is an NB-IoT carrier that Probe has seen.
type Sighting struct {
	// PCI is -1 if the samples held an NPSS but no NSSS.
	PCI int
	// Offset is from the centre of the samples, in Hz.
	Offset float64
	// Swapped is set if it is there with I and Q exchanged.
	Swapped bool
	// score is its NPSS's.
	score float64
}

// Probe looks for a carrier in some tens of milliseconds of samples: at their centre, and where they are strongest.
func Probe(x []complex64, rate float64) (Sighting, bool) {
	// A mirrored NPSS is half recognised, and a mirrored NSSS is that of another PCI.
	const doubtful = 70
	seen, ok := probe(x, rate)
	if ok && seen.score > doubtful {
		return seen, true
	}
	swapped := make([]complex64, len(x))
	for i, v := range x {
		swapped[i] = complex(imag(v), real(v))
	}
	if other, found := probe(swapped, rate); found && (!ok || other.score > seen.score) {
		other.Swapped = true
		return other, true
	}
	return seen, ok
}

func probe(x []complex64, rate float64) (Sighting, bool) {
	if seen, ok := probeAt(x, rate, 0); ok {
		return seen, true
	}
	if centre := strongest(x, rate); math.Abs(centre) > DefaultMaxOffset/2 {
		return probeAt(x, rate, centre)
	}
	return Sighting{}, false
}

func probeAt(x []complex64, rate, centre float64) (seen Sighting, ok bool) {
	window := stream.New(rate, 1)
	tr, err := New(window, Config{Centre: centre})
	if err != nil {
		return seen, false
	}
	at := 0
	read := func(buffers [][]complex64) (int, int64, error) {
		if at == len(x) {
			return 0, int64(at), io.EOF
		}
		n := copy(buffers[0], x[at:])
		at += n
		return n, int64(at - n), nil
	}
	for !tr.Ended() && (tr.state < Numbering || tr.strongest == 0) && window.Fill(tr.Need(), read) == nil {
		tr.Step()
		window.Discard(tr.Keep())
	}
	seen = Sighting{PCI: -1, Offset: tr.frequency.offset, score: tr.strongest}
	if tr.state >= Numbering {
		seen.PCI = tr.cell.PCI
	}
	// A third of the NPSS's energy is more than any other signal has in common with it.
	const unmistakable = 40
	return seen, seen.PCI >= 0 || seen.score > unmistakable
}

// strongest returns the centre of the band of a carrier's width that has the most power.
func strongest(x []complex64, rate float64) float64 {
	const size = 4096
	if !(rate >= nbofdm.Bandwidth) {
		return 0
	}
	plan, bins, power := fft.Must(size), make([]complex64, size), make([]float32, size)
	for ; len(x) >= size; x = x[size:] {
		plan.Forward(bins, x)
		vec.AddNorm(power, bins)
	}
	power = slices.Concat(power[size/2:], power[:size/2])
	width := max(int(180e3/rate*size), 1)
	var sum, top, centre float64
	for i, p := range power {
		// Amplitudes, so that a spur or an idle carrier's reference signals do not decide.
		sum += math.Sqrt(float64(p))
		if i >= width {
			sum -= math.Sqrt(float64(power[i-width]))
		}
		if sum > top {
			top, centre = sum, float64(i-width/2-size/2)*rate/size
		}
	}
	return centre
}
