package misread

import (
	"bytes"
	"io"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
)

const (
	// maxKept holds a quick search of floats at 61.44 Msps on two antennas.
	maxKept = 12 << 20
	// A silence beyond longSilence is not kept, since it would push out the signal.
	longSilence = maxKept / 8
	headBytes   = 64 << 10
	// maxThorough bounds the thorough searches of a recording, each of which costs some hundred quick ones.
	maxThorough = 6
)

// Watch keeps the latest bytes of a recording until that has shown a cell, and tries other readings on them.
type Watch struct {
	given Reading
	pcis  []int
	head  []byte
	// ring holds the file's bytes from the place first up to end, each at its distance from first modulo maxKept.
	ring       []byte
	first, end int64
	// written is the place after the last byte that was written, and heard that after the last that was no silence.
	written, heard int64
	closed         bool

	// searched is what heard was at the latest thorough search.
	searched int64
	searches int
	finding  *Finding
}

// NewWatch returns a Watch that is written the bytes from the given Skip on. pcis, unless empty, lists the wanted cells.
func NewWatch(given Reading, pcis []int) *Watch {
	at := given.Skip
	return &Watch{given: given, pcis: pcis, first: at, end: at, written: at, heard: at, searched: at}
}

// Given returns the reading that is in use.
func (w *Watch) Given() Reading { return w.given }

// Full reports whether more bytes would only replace others.
func (w *Watch) Full() bool { return len(w.ring) == maxKept }

// Write implements io.Writer. It fails once a cell has been found.
func (w *Watch) Write(raw []byte) (int, error) {
	if w.closed {
		return 0, io.ErrClosedPipe
	}
	w.head = append(w.head, raw[:min(len(raw), headBytes-len(w.head))]...)
	at, size := w.written, len(raw)
	w.written += int64(size)
	switch silent := size > 2 && bytes.Equal(raw[2:], raw[:size-2]); {
	case silent && (len(w.ring) == 0 || at-w.heard > longSilence):
		return size, nil
	case silent:
	case at != w.end:
		w.ring, w.first, w.end, w.heard = w.ring[:0], at, at, w.written
	default:
		w.heard = w.written
	}
	for len(raw) > 0 {
		n := min(len(raw), maxKept-len(w.ring))
		w.ring = append(w.ring, raw[:n]...)
		if n == 0 {
			n = copy(w.ring[(w.end-w.first)%maxKept:], raw)
		}
		raw, w.end = raw[n:], w.end+int64(n)
	}
	return size, nil
}

// kept returns the bytes in order, without the silence at their end.
func (w *Watch) kept() excerpt {
	e := excerpt{w.ring, w.end - int64(len(w.ring))}
	if w.Full() {
		oldest := (w.end - w.first) % maxKept
		e.bytes = append(append(make([]byte, 0, maxKept), w.ring[oldest:]...), w.ring[:oldest]...)
	}
	return e.cut(0, max(w.heard-e.at, 0))
}

// Best returns the reading with the cleanest cell, which may be the given one, or nil.
func (w *Watch) Best() *Finding { return w.search(maxKept, true) }

// other returns a finding unless it is the given reading.
func (w *Watch) other(f *Finding) *Finding {
	if f == nil || f.Reading == w.given {
		return nil
	}
	return f
}

// search tries readings on the latest bytes, up to so many.
func (w *Watch) search(latest int64, thorough bool) *Finding {
	kept := w.kept()
	s := search{given: w.given, pcis: w.pcis, head: excerpt{w.head, w.given.Skip}, body: kept.cut(max(int64(len(kept.bytes))-latest, 0), latest)}
	if f, found := s.find(thorough); found {
		return &f
	}
	return nil
}

// Find returns another reading under which a cell is found, or nil. It searches again once the bytes have trebled, since
// the samples may be wider or faster than was said, or if told to insist, for a signal that has only just begun.
func (w *Watch) Find(insist bool) *Finding {
	span := int64(cellsearch.Span*w.given.Rate) * w.given.frameBytes()
	fresh, before := w.heard-w.searched, w.searched-w.given.Skip
	if w.closed || w.finding != nil || fresh == 0 || w.searches == maxThorough {
		return w.finding
	}
	latest := int64(maxKept)
	switch {
	case insist && before > 0 && fresh >= span/2:
		latest = span
	case fresh < 2*before, before >= maxKept && w.Apparent() == w.given.Format:
		return nil
	}
	w.searched = w.heard
	w.searches++
	w.finding = w.other(w.search(latest, true))
	return w.finding
}

// Apparent returns the format that the bytes look like, which is the given one unless they contradict that.
func (w *Watch) Apparent() iq.Format {
	if f, wrong := w.evidence().Contradiction(w.given.Format); wrong {
		return f
	}
	return w.given.Format
}

// CellFound ends the watch. It returns a reading under which the cell is clearly better, or nil.
func (w *Watch) CellFound() *Finding {
	if w.closed {
		return nil
	}
	w.finding = nil
	// Bytes of the wrong sign still have some of the signal in them.
	if !w.evidence().Fits(w.given.Format) || w.Apparent() != w.given.Format {
		w.finding = w.other(w.search(maxKept, false))
	}
	w.closed, w.ring, w.head = true, nil, nil
	return w.finding
}

func (w *Watch) evidence() *iq.Evidence { return (&search{given: w.given, body: w.kept()}).evidence(0) }

// WatchFile returns a Watch that a recording writes its bytes to. swapped and maxOffset are those of the Reading.
func WatchFile(file iq.Tapped, swapped bool, maxOffset float64, pcis []int) *Watch {
	s := iq.StoredAs(file)
	w := NewWatch(Reading{Format: s.Format, Skip: s.Skip, Channels: s.Channels, Rate: s.Rate, Swapped: swapped, MaxOffset: maxOffset}, pcis)
	iq.Tee(file, w)
	return w
}
