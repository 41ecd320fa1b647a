package nbiot

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
)

// NPRACH is the resource of one coverage level (TS 36.211 10.1.6.1).
type NPRACH struct {
	// Period and Start are in subframes.
	Period, Start int
	// Offset is the first of Subcarriers of 3.75 kHz.
	Offset, Subcarriers int
	Repetitions         int
}

// Preamble is one attempt at random access.
type Preamble struct {
	Level int
	// Subcarrier is n_init, counted from the resource's first.
	Subcarrier int
	Start, End lte.TTI
}

// A preamble is made of symbol groups, and pauses for uplinkGap subframes after each groupRun. Times are in units of 16 T_s.
const (
	GroupsPerRepetition = 4
	GroupSymbols        = 5
	// NarrowSymbol is the length of a symbol of 3.75 kHz without its cyclic prefix.
	NarrowSymbol = 512
	// SubframeSamples is the length of a subframe.
	SubframeSamples = lte.SubframeTs / 16
	groupRun        = 64 * GroupsPerRepetition
)

// PreamblePrefix returns the length of a symbol group's cyclic prefix.
func (c *Common) PreamblePrefix() int {
	if c.LongPrefix {
		return NarrowSymbol
	}
	return NarrowSymbol / 4
}

// Group returns where a symbol group begins and ends, counted from the preamble's start.
func (c *Common) Group(i int) (start, end int) {
	length := c.PreamblePrefix() + GroupSymbols*NarrowSymbol
	start = i*length + i/groupRun*uplinkGap*SubframeSamples
	return start, start + length
}

// preambleSubframes counts those that a preamble reaches into, its gap included.
func (c *Common) preambleSubframes(repetitions int) int {
	_, end := c.Group(repetitions*GroupsPerRepetition - 1)
	return (end + SubframeSamples - 1) / SubframeSamples
}

// Occasion returns the start of the last occasion that has begun by t. It is negative if there is none.
func (r NPRACH) Occasion(t lte.TTI) lte.TTI {
	if t < lte.TTI(r.Start) {
		return -1
	}
	return t - lte.TTI((t-lte.TTI(r.Start)).InPeriod()%r.Period)
}

// NextPreamble returns the first preamble of a level that is configured, from a subframe on.
func (c *Common) NextPreamble(level, subcarrier int, from lte.TTI) Preamble {
	r := c.NPRACH[level]
	for r.Occasion(from) != from {
		from++
	}
	return Preamble{Level: level, Subcarrier: subcarrier, Start: from, End: from + lte.TTI(c.preambleSubframes(r.Repetitions)-1)}
}

// meetsNPRACH reports whether the step of an NPUSCH that begins in t has a resource element in any NPRACH resource.
func (c *Common) meetsNPRACH(g *Grant, t lte.TTI) bool {
	width := narrowSubcarriers / g.Spacing.Subcarriers()
	for _, r := range c.Levels() {
		if g.Subcarrier*width >= r.Offset+r.Subcarriers || (g.Subcarrier+g.Tones)*width <= r.Offset {
			continue
		}
		if c.occupies(r, t) || g.Spacing == Spacing3k75 && c.occupies(r, t+1) {
			return true
		}
	}
	return false
}

func (c *Common) occupies(r NPRACH, t lte.TTI) bool {
	start := r.Occasion(t)
	into := int(t - start)
	if start < 0 || into >= c.preambleSubframes(r.Repetitions) {
		return false
	}
	// The gap is no part of the resource.
	resumed, _ := c.Group(groupRun)
	return into < c.preambleSubframes(groupRun/GroupsPerRepetition) || into >= resumed/SubframeSamples
}

func (c *Common) checkNPRACH() error {
	for level, r := range c.Levels() {
		if !within(r.Period-1, 2560) || !within(r.Start, 1025) || !within(r.Repetitions-1, 128) ||
			r.Offset < 0 || r.Subcarriers <= 0 || r.Subcarriers%12 != 0 || r.Offset+r.Subcarriers > narrowSubcarriers {
			return fmt.Errorf("the NPRACH resource of level %d is invalid: %+v", level, r)
		}
	}
	return nil
}
