package misread

import (
	"cmp"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
)

const (
	// clearlyBetter is the ratio of SNRs by which a reading with more changes must win.
	clearlyBetter = 1.25
	// maxDiagnosed bounds the readings that get the thorough search, and are tried at other rates and offsets.
	maxDiagnosed = 3
	mostAntennas = 4
	// mostSamples hold a quick search at any usual rate.
	mostSamples = int(cellsearch.QuickSpan * cellsearch.MaxRate / 4)
)

// search tries readings on some bytes.
type search struct {
	given      Reading
	pcis       []int
	head, body excerpt
}

// encodings returns the given reading and those with another format or alignment that the bytes admit, the likeliest first.
func (s *search) encodings() []Reading {
	readings := []Reading{s.given}
	add := func(f iq.Format, shift int) {
		r := s.given
		r.Format, r.Skip = f, r.Skip+int64(shift)
		r.Skip = headerEnd(s.head, r)
		if !slices.Contains(readings, r) {
			readings = append(readings, r)
		}
	}
	for shift := range 8 {
		evidence := s.evidence(shift)
		if f, found := evidence.Likeliest(); found && shift < f.Width {
			add(f, shift)
		}
		for _, f := range iq.Guessable {
			if shift < f.Width && evidence.Admits(f) {
				add(f, shift)
			}
		}
	}
	// An overdriven receiver of 8 bits looks much the same with either sign.
	if s.given.Format.Width == 1 {
		add(iq.Format{Kind: iq.Signed, Width: 1}, 0)
		add(iq.Format{Kind: iq.Unsigned, Width: 1}, 0)
	}
	return readings
}

// evidence looks at bytes from the middle, clear of any header, that are shifted against the given alignment.
func (s *search) evidence(shift int) *iq.Evidence {
	const enough = 16 << 10
	widest := Reading{Format: iq.Format{Width: 8}, Channels: 1, Skip: s.given.Skip + int64(shift)}
	middle := s.body.cut(int64(len(s.body.bytes)/2), math.MaxInt32).aligned(widest)
	evidence := new(iq.Evidence)
	for block := range slices.Chunk(middle, enough) {
		if evidence.Size() < enough {
			evidence.Collect(block)
		}
	}
	return evidence
}

// newSearcher returns nil for a rate that cannot be searched.
func newSearcher(config cellsearch.Config) *cellsearch.Searcher {
	searcher, _ := cellsearch.New(config)
	return searcher
}

// try searches the bytes under one reading.
func (s *search) try(searcher *cellsearch.Searcher, r Reading, thorough bool) (Finding, bool) {
	span, look := cellsearch.QuickSpan, searcher.Quick
	if thorough {
		span, look = cellsearch.Span, searcher.Best
	}
	x := s.body.samples(r, int(span*r.Rate)+1)
	if searcher == nil || !cellsearch.LongEnough(len(x), r.Rate) {
		return Finding{}, false
	}
	cells, _ := look([][]complex64{x})
	if len(cells) == 0 {
		return Finding{}, false
	}
	return Finding{r, cells[0]}, true
}

// find returns the best reading, which may be the given one. Unless thorough, it finds only a strong cell at the given
// rate and offset.
func (s *search) find(thorough bool) (Finding, bool) {
	encodings := s.encodings()
	searcher := newSearcher(cellsearch.Config{Rate: s.given.Rate, MaxOffset: s.given.MaxOffset})
	f, found := s.first(searcher, encodings)
	if found {
		f = s.refine(f, encodings, false)
	}
	// The cell that was asked for may lie beyond the one that was found.
	if !thorough || found && (f.Reading != s.given || len(s.pcis) == 0) {
		return f, found
	}
	likely := encodings
	if len(likely) > 1 && !s.evidence(0).Admits(s.given.Format) {
		likely = likely[1:]
	}
	for _, r := range likely[:min(len(likely), maxDiagnosed)] {
		f, found = s.diagnose(searcher, r)
		if found {
			return s.deinterleave(s.refine(f, encodings, true)), true
		}
	}
	return Finding{}, false
}

// first returns any finding of a quick search, with I and Q in either order and no more channels than were given.
func (s *search) first(searcher *cellsearch.Searcher, encodings []Reading) (Finding, bool) {
	for _, r := range encodings {
		for ; r.Channels > 0; r.Channels /= 2 {
			for _, swapped := range []bool{s.given.Swapped, !s.given.Swapped} {
				r.Swapped = swapped
				if f, found := s.try(searcher, r, false); found {
					return f, true
				}
			}
		}
	}
	return Finding{}, false
}

// refine returns the reading under which a finding's cell is cleanest. A near miss gives a MIB too, since it spoils the
// centre of the band least: the values of two antennas pass for a wider format, and a shift by one value for a swap.
func (s *search) refine(f Finding, encodings []Reading, mayBeWeak bool) Finding {
	var readings []Reading
	for _, r := range encodings {
		r.Rate, r.MaxOffset = f.Rate, f.MaxOffset
		readings = append(readings, pairings(r)...)
		for r.Channels = 1; r.Channels <= mostAntennas; r.Channels *= 2 {
			if r.Channels != s.given.Channels {
				readings = append(readings, pairings(r)...)
			}
		}
	}
	best, found := s.cleanest(readings, f.Cell, false)
	if !found && mayBeWeak {
		best, found = s.cleanest(pairings(f.Reading), f.Cell, true)
	}
	if !found {
		return f
	}
	return best
}

// cleanest compares readings of one rate on a cell that has been seen, where it was or in the mirror image of that.
func (s *search) cleanest(readings []Reading, cell cellsearch.Result, thorough bool) (best Finding, found bool) {
	const reach = 2e3 // Hz
	searcher := newSearcher(cellsearch.Config{Rate: readings[0].Rate, MaxOffset: reach, PCIs: []int{cell.PCI}})
	if searcher == nil {
		return best, false
	}
	offsets := []float64{cell.Offset}
	if math.Abs(cell.Offset) > reach/2 {
		offsets = append(offsets, -cell.Offset)
	}
	slices.SortStableFunc(readings, func(a, b Reading) int { return cmp.Compare(a.changes(s.given), b.changes(s.given)) })
	for _, r := range readings {
		for _, offset := range offsets {
			searcher.Aim(offset)
			if f, ok := s.try(searcher, r, thorough); ok && (!found || f.Cell.WideSNR > clearlyBetter*best.Cell.WideSNR) {
				best, found = f, true
			}
		}
	}
	return best, found
}

// pairings returns a reading with each way to tell I from Q: in either order, and from either value on.
func pairings(r Reading) (readings []Reading) {
	for _, shift := range []int64{0, int64(r.Format.Width)} {
		for _, swapped := range []bool{false, true} {
			paired := r
			paired.Skip, paired.Swapped = r.Skip+shift, swapped
			readings = append(readings, paired)
		}
	}
	return readings
}

// diagnose looks for a weak cell in one encoding, or for one at another rate or offset.
func (s *search) diagnose(searcher *cellsearch.Searcher, r Reading) (Finding, bool) {
	if r != s.given {
		if f, found := s.try(searcher, r, true); found {
			return f, true
		}
	}
	x := s.body.samples(r, max(mostSamples, int(cellsearch.Span*r.Rate)))
	d, found := cellsearch.Diagnose([][]complex64{x}, cellsearch.Config{Rate: r.Rate, MaxOffset: r.MaxOffset, PCIs: s.pcis})
	r.Rate, r.Swapped, r.MaxOffset = d.Rate, r.Swapped != d.Swapped, max(r.MaxOffset, d.MaxOffset)
	return Finding{r, d.Cell}, found
}

// deinterleave tells several antennas from one at a multiple of the rate. Their difference leaves an image of the cell
// at the true rate from it.
func (s *search) deinterleave(f Finding) Finding {
	antennas := math.Round(f.Rate / s.given.Rate)
	if f.Rate != antennas*s.given.Rate || antennas < 2 || antennas*float64(f.Channels) > mostAntennas {
		return f
	}
	image := f.Cell
	image.Offset += s.given.Rate
	if _, found := s.cleanest([]Reading{f.Reading}, image, false); !found {
		return f
	}
	r := f.Reading
	r.Rate, r.Channels = s.given.Rate, f.Channels*int(antennas)
	if apart, found := s.cleanest(pairings(r), f.Cell, false); found {
		return apart
	}
	return f
}
