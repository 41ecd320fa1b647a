// Package prach generates random access preambles (TS 36.211 5.7).
package prach

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
)

const (
	// Count is the number of preambles in a cell.
	Count = 64
	// LongLength is N_ZC for formats 0 to 3.
	LongLength = 839
	// ShortLength is N_ZC for format 4.
	ShortLength = 139
	// shortLead is how long before the end of UpPTS format 4 starts, in T_s.
	shortLead = 4832
)

// formats is Tables 5.7.1-1, 5.7.2-1 and 5.7.3-1. guard is φ.
var formats = [...]struct{ begin, cpLength, period, repeats, length, guard int }{
	{0, 3168, 24576, 1, LongLength, 7},
	{0, 21024, 24576, 1, LongLength, 7},
	{0, 6240, 24576, 2, LongLength, 7},
	{0, 21024, 24576, 2, LongLength, 7},
	{lte.SubframeTs - shortLead, 448, 4096, 1, ShortLength, 2},
}

// Preamble is a cyclic shift of a Zadoff-Chu sequence.
type Preamble struct {
	// Root is u, Shift is C_v, and Doppler is d_u.
	Root, Shift, Doppler int
}

// Channel is the random access channel of a cell.
type Channel struct {
	*occasion.Schedule
	Span scfdma.Span
	// Length is N_ZC and Zone is N_CS.
	Length, Zone int
	Restricted   bool
	Preambles    [Count]Preamble

	cell  lte.Cell
	roots []complex64
}

// New derives a cell's preambles.
func New(cell *lte.Cell, config lte.PRACHConfig) (*Channel, error) {
	schedule, err := occasion.New(cell, config)
	if err != nil {
		return nil, err
	}
	f := formats[schedule.Format]
	c := &Channel{Schedule: schedule, Length: f.length, cell: *cell, roots: ulseq.UnitRoots(f.length)}
	body := f.begin + f.cpLength
	c.Span = scfdma.Span{Begin: f.begin, Body: body, End: body + f.repeats*f.period, Period: f.period}
	zones := unrestrictedZones
	if c.Format == occasion.ShortFormat {
		zones = shortZones
	} else if config.HighSpeed {
		zones, c.Restricted = restrictedZones, true
	}
	if uint(config.ZeroCorrelationZone) >= uint(len(zones)) || uint(config.RootSequence) >= uint(c.Length-1) {
		return nil, fmt.Errorf("preamble format %d has no root %d with zeroCorrelationZoneConfig %d: check the cell's SIB2",
			c.Format, config.RootSequence, config.ZeroCorrelationZone)
	}
	c.Zone = zones[config.ZeroCorrelationZone]
	for n, logical := 0, config.RootSequence; n < Count; logical++ {
		n += c.shift(c.Preambles[n:], c.physicalRoot(logical%(c.Length-1)))
	}
	return c, nil
}

// physicalRoot is Tables 5.7.2-4 and 5.7.2-5.
func (c *Channel) physicalRoot(logical int) int {
	u := logical/2 + 1
	if c.Length == LongLength {
		u = int(longRoots[logical/2])
	}
	if logical%2 == 1 {
		return c.Length - u
	}
	return u
}

// inverse returns the p for which p·u is 1 modulo N_ZC.
func (c *Channel) inverse(u int) int {
	p := 1
	for p*u%c.Length != 1 {
		p++
	}
	return p
}

// shift writes as many of a root's preambles as fit, and returns how many (5.7.2).
func (c *Channel) shift(dst []Preamble, root int) int {
	n, zone, p := c.Length, c.Zone, c.inverse(root)
	d := min(p, n-p)
	var perGroup, spacing, groups, extra int
	switch {
	case zone == 0:
		perGroup, groups = 1, 1
	case !c.Restricted:
		perGroup, groups = n/zone, 1
	case zone <= d && 3*d < n:
		perGroup = d / zone
		spacing = 2*d + perGroup*zone
		groups = n / spacing
		extra = max(n-2*d-groups*spacing, 0) / zone
	case 3*d >= n && 2*d <= n-zone:
		perGroup = (n - 2*d) / zone
		spacing = n - 2*d + perGroup*zone
		groups = d / spacing
		extra = min((d-groups*spacing)/zone, perGroup)
	}
	count := min(perGroup*groups+extra, len(dst))
	for v := range count {
		dst[v] = Preamble{root, spacing*(v/perGroup) + v%perGroup*zone, d}
	}
	return count
}

// Spectrum writes the Length subcarriers of a preamble, each of unit power.
func (c *Channel) Spectrum(dst []complex64, p Preamble) {
	// The transform of a Zadoff-Chu sequence of prime length is its own conjugate, reordered, times its sum.
	n := c.Length
	var sum complex64
	for m := range n {
		sum += c.roots[p.Root*(m*(m+1)/2)%n]
	}
	norm := float32(1 / math.Sqrt(float64(n)))
	sum = complex(real(sum)*norm, -imag(sum)*norm)
	for m := range n {
		k := p.Root * m % n
		dst[k] = sum * c.roots[(p.Root*(m*(m+1)/2)+k*p.Shift)%n]
	}
}

// Lowest returns the distance of a preamble's first subcarrier from the carrier, in its own subcarriers.
func (c *Channel) Lowest(o occasion.Opportunity) float64 {
	ratio := float64(c.Span.Period / scfdma.SymbolTs)
	return float64(formats[c.Format].guard) + ratio*scfdma.Frequency(&c.cell, o.FirstPRB*lte.SubcarriersPerRB)
}
