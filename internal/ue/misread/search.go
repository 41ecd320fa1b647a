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
	// searcher is that of the latest rate and offset.
	searcher *cellsearch.Searcher
	config   cellsearch.Config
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

// try searches the bytes under one reading.
func (s *search) try(r Reading, thorough bool) (Finding, bool) {
	if config := (cellsearch.Config{Rate: r.Rate, MaxOffset: r.MaxOffset}); s.searcher == nil || config.Rate != s.config.Rate || config.MaxOffset != s.config.MaxOffset {
		s.config = config
		s.searcher, _ = cellsearch.New(config)
	}
	span, look := cellsearch.QuickSpan, (*cellsearch.Searcher).Quick
	if thorough {
		span, look = cellsearch.Span, (*cellsearch.Searcher).Best
	}
	x := s.body.samples(r, int(span*r.Rate)+1)
	if s.searcher == nil || !cellsearch.LongEnough(len(x), r.Rate) {
		return Finding{}, false
	}
	cells, _ := look(s.searcher, [][]complex64{x})
	if len(cells) == 0 {
		return Finding{}, false
	}
	return Finding{r, cells[0]}, true
}

// best returns the reading with the cleanest cell. A wrong one may give a MIB too, since it spoils the centre of the band least.
func (s *search) best(readings []Reading, thorough bool) (best Finding, found bool) {
	slices.SortStableFunc(readings, func(a, b Reading) int { return cmp.Compare(a.changes(s.given), b.changes(s.given)) })
	for _, r := range readings {
		if f, ok := s.try(r, thorough); ok && (!found || f.Cell.WideSNR > clearlyBetter*best.Cell.WideSNR) {
			best, found = f, true
		}
	}
	return best, found
}

// pairings returns a reading with each way to tell I from Q: in either order, and from either value on.
func (s *search) pairings(r Reading) (readings []Reading) {
	for _, shift := range []int64{0, int64(r.Format.Width)} {
		for _, swapped := range []bool{false, true} {
			paired := r
			paired.Skip, paired.Swapped = r.Skip+shift, swapped
			readings = append(readings, paired)
		}
	}
	return readings
}

// variants returns the pairings of some encodings, also with fewer channels, at a reading's rate and offset.
func (s *search) variants(encodings []Reading, at Reading) (readings []Reading) {
	for _, r := range encodings {
		r.Rate, r.MaxOffset = at.Rate, at.MaxOffset
		for ; r.Channels > 0; r.Channels /= 2 {
			readings = append(readings, s.pairings(r)...)
		}
	}
	return readings
}

// find returns the best reading, which may be the given one. Unless thorough, it finds only a strong cell at the given
// rate and offset.
func (s *search) find(thorough bool) (Finding, bool) {
	encodings := s.encodings()
	f, found := s.best(s.variants(encodings, s.given), false)
	// The values of two antennas can pass for one sample of a wider format.
	if found && (f.Format != s.given.Format || f.Skip != s.given.Skip) {
		readings := []Reading{f.Reading}
		for _, r := range encodings {
			for r.Channels *= 2; r.Channels <= mostAntennas; r.Channels *= 2 {
				readings = append(readings, s.pairings(r)...)
			}
		}
		f, found = s.best(readings, false)
	}
	if !thorough || found && (f.Reading != s.given || len(s.pcis) == 0) {
		return f, found
	}
	// The given encoding is worth a diagnosis only if the bytes admit it.
	if len(encodings) > 1 && !s.evidence(0).Admits(s.given.Format) {
		encodings = encodings[1:]
	}
	for _, r := range encodings[:min(len(encodings), maxDiagnosed)] {
		if f, found = s.diagnose(r); found {
			return s.refine(f, encodings), true
		}
	}
	return Finding{}, false
}

// diagnose looks for a weak cell in one encoding, or for one at another rate or offset.
func (s *search) diagnose(r Reading) (Finding, bool) {
	if r != s.given {
		if f, found := s.try(r, true); found {
			return f, true
		}
	}
	x := s.body.samples(r, max(mostSamples, int(cellsearch.Span*r.Rate)))
	d, found := cellsearch.Diagnose([][]complex64{x}, cellsearch.Config{Rate: r.Rate, MaxOffset: r.MaxOffset, PCIs: s.pcis})
	r.Rate, r.Swapped, r.MaxOffset = d.Rate, r.Swapped != d.Swapped, max(r.MaxOffset, d.MaxOffset)
	return Finding{r, d.Cell}, found
}

// refine settles what a diagnosis leaves open, since near misses decode a MIB as well.
func (s *search) refine(f Finding, encodings []Reading) Finding {
	if f.MaxOffset != s.given.MaxOffset && len(s.pcis) > 0 {
		return f
	}
	if better, found := s.best(s.variants(encodings, f.Reading), false); found {
		f = better
	} else if better, found = s.best(s.pairings(f.Reading), f.MaxOffset == s.given.MaxOffset); found {
		f = better
	}
	return s.deinterleave(f)
}

// deinterleave tells several antennas from one at a multiple of the rate. Their difference leaves an image of the cell
// at the true rate from it.
func (s *search) deinterleave(f Finding) Finding {
	antennas := math.Round(f.Rate / s.given.Rate)
	if f.Rate != antennas*s.given.Rate || antennas < 2 || antennas*float64(f.Channels) > mostAntennas {
		return f
	}
	searcher, err := cellsearch.New(cellsearch.Config{Rate: f.Rate, MaxOffset: f.MaxOffset, PCIs: []int{f.Cell.PCI}})
	if err != nil {
		return f
	}
	searcher.Aim(s.given.Rate)
	if image, _ := searcher.Quick([][]complex64{s.body.samples(f.Reading, int(cellsearch.QuickSpan*f.Rate))}); len(image) == 0 {
		return f
	}
	r := f.Reading
	r.Rate, r.Channels = s.given.Rate, f.Channels*int(antennas)
	if apart, found := s.best(s.pairings(r), false); found {
		return apart
	}
	return f
}
