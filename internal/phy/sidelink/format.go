package sidelink

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

const (
	// MaxDMRS is the most DMRS symbols of a subframe.
	MaxDMRS = 4
	// IDs counts the values of N_ID^SL. The upper half is for UEs out of coverage.
	IDs = 336
	// DiscoverySize is the TB of the PSDCH, in bits.
	DiscoverySize = 232
	// SyncLength counts the subcarriers of the PSSS and SSSS.
	SyncLength = syncsig.Length

	psbchPRBs = 6
	// noCell stands for the cell identity in c_init.
	noCell = 510
	groups = 30
)

// Layout says which symbols of a subframe a channel uses.
type Layout struct {
	CP phy.CyclicPrefix
	// Data lists the columns of the channel interleaver. It may end in the guard period, which is coded and not sent.
	Data, DMRS []int
	// PSSS and SSSS are empty except in the layout of the PSBCH.
	PSSS, SSSS []int
}

// fill gives the data all other symbols below a count.
func (l Layout) fill(symbols int) *Layout {
	for s := range symbols {
		if !slices.Contains(slices.Concat(l.DMRS, l.PSSS, l.SSSS), s) {
			l.Data = append(l.Data, s)
		}
	}
	return &l
}

// The layouts of TS 36.211 9.7 and 9.8.
var (
	normal       = Layout{DMRS: []int{3, 10}}.fill(14)
	extended     = Layout{CP: phy.ExtendedCP, DMRS: []int{2, 8}}.fill(12)
	v2x          = Layout{DMRS: []int{2, 5, 8, 11}}.fill(14)
	rateMatched  = Layout{DMRS: v2x.DMRS}.fill(13)
	normalSync   = Layout{DMRS: normal.DMRS, PSSS: []int{1, 2}, SSSS: []int{11, 12}}.fill(14)
	extendedSync = Layout{CP: phy.ExtendedCP, DMRS: extended.DMRS, PSSS: []int{0, 1}, SSSS: []int{9, 10}}.fill(12)
	v2xSync      = Layout{DMRS: []int{4, 6, 9}, PSSS: normalSync.PSSS, SSSS: normalSync.SSSS}.fill(14)
)

func (m Mode) layouts(cp phy.CyclicPrefix) (shared, sync *Layout) {
	switch {
	case m.V2X():
		return v2x, v2xSync
	case cp == phy.ExtendedCP:
		return extended, extendedSync
	}
	return normal, normalSync
}

// CyclicPrefixes lists those that the mode may have.
func (m Mode) CyclicPrefixes() []phy.CyclicPrefix {
	if m.V2X() {
		return []phy.CyclicPrefix{phy.NormalCP}
	}
	return []phy.CyclicPrefix{phy.NormalCP, phy.ExtendedCP}
}

// Format is one transmission of a physical channel, from its coded bits to the grid.
type Format struct {
	*Layout
	// First and Width are in subcarriers.
	First, Width int
	Qm           int
	// Scrambling is c_init.
	Scrambling uint32
	// Groups holds u for each DMRS symbol, and Shift is n_cs. Alternates negates every second DMRS symbol.
	Groups     [MaxDMRS]int
	Shift      int
	Alternates bool
}

// Bits returns the number of coded bits.
func (f *Format) Bits() int { return len(f.Data) * f.Width * f.Qm }

// Params describes the coding of a TB of size bits in its transmission of this number, from 0 (TS 36.321 5.14.1.2.2).
func (f *Format) Params(size, transmission int) transport.Params {
	return transport.Params{Size: size, G: f.Bits(), Qm: f.Qm, RV: [...]int{0, 2, 3, 1}[transmission%4]}
}

// Reference writes DMRS symbol m.
func (f *Format) Reference(dst []complex64, base *ulseq.Generator, m int) {
	dst = dst[:f.Width]
	base.Generate(dst, f.Groups[m], f.Shift)
	if f.Alternates && m%2 == 1 {
		vec.Scale(dst, dst, -1)
	}
}

func onPRBs(layout *Layout, first, prbs int) Format {
	return Format{Layout: layout, First: first * lte.SubcarriersPerRB, Width: prbs * lte.SubcarriersPerRB, Qm: 2, Scrambling: noCell}
}

// PSCCH returns the format on a PRB. The cyclic shift is 0, or in modes 3 and 4 also 3, 6 or 9.
func (c *Carrier) PSCCH(cp phy.CyclicPrefix, prb, shift int) Format {
	layout, _ := c.Mode.layouts(cp)
	if !c.Mode.V2X() {
		return onPRBs(layout, prb, 1)
	}
	f := onPRBs(layout, prb, pscchPRBs)
	f.Groups, f.Shift = [MaxDMRS]int{8, 8, 8, 8}, shift
	return f
}

// PSDCH returns the format on two PRBs.
func (c *Carrier) PSDCH(cp phy.CyclicPrefix, prb int) Format {
	layout, _ := Mode(2).layouts(cp)
	return onPRBs(layout, prb, 2)
}

// PSBCH returns the format for a sidelink synchronisation identity.
func (c *Carrier) PSBCH(cp phy.CyclicPrefix, id int) Format {
	_, layout := c.Mode.layouts(cp)
	const width = psbchPRBs * lte.SubcarriersPerRB
	u := id / 16 % groups
	return Format{
		Layout: layout, First: (c.Subcarriers() - width) / 2, Width: width, Qm: 2, Scrambling: uint32(id),
		Groups: [MaxDMRS]int{u, u, u}, Shift: id / 2 % 8, Alternates: id%2 == 1,
	}
}

// PSSCH returns the format of an allocation, in the subframe whose number n_ssf in the pool is 0 to 9.
func (c *Carrier) PSSCH(cp phy.CyclicPrefix, a *Allocation, number int) Format {
	layout, _ := c.Mode.layouts(cp)
	if a.RateMatched {
		layout = rateMatched
	}
	f := onPRBs(layout, a.First, a.PRBs)
	f.Qm, f.Scrambling = a.Qm, uint32(a.ID<<14+number<<9+noCell)
	f.Shift, f.Alternates = a.ID/2%8, a.ID%2 == 1
	pattern := a.ID % groups
	if c.Mode.V2X() {
		pattern = a.ID / 16 % groups
	}
	var hops [10 * MaxDMRS / 8]uint64
	gold.Fill(hops[:], uint32(a.ID/groups))
	for m := range layout.DMRS {
		slot := number*len(layout.DMRS) + m
		f.Groups[m] = (int(hops[slot/8]>>(slot%8*8)&0xFF) + pattern) % groups
	}
	return f
}

// SyncFirst returns the lowest subcarrier of the PSSS and SSSS.
func (c *Carrier) SyncFirst() int { return (c.Subcarriers() - SyncLength) / 2 }

// PSSS returns the primary signal of an identity (TS 36.211 9.7.1.1).
func PSSS(id int) (d [SyncLength]complex64) {
	root := [...]int{26, 37}[id/(IDs/2)]
	for i := range d {
		n := i + i/(SyncLength/2)
		d[i] = complex64(cmplx.Rect(1, -math.Pi*float64(root*n*(n+1)%126)/63))
	}
	return d
}

// SSSS returns the secondary signal of an identity (TS 36.211 9.7.2.1).
func SSSS(mode Mode, id int) [SyncLength]float32 {
	half := 0
	if mode.V2X() {
		half = 1
	}
	return syncsig.SSS(id%syncsig.Groups*syncsig.Sectors+id/syncsig.Groups, half)
}
