// Package epdcchtest is a slow, literal reading of TS 36.211 6.2.4A, 6.8A and 6.10.3A, for the tests of the EPDCCH and the MPDCCH.
package epdcchtest

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// Element is a resource element (k, l) on antenna port P, with l counted over both slots.
type Element struct{ K, L, P int }

// Channel is one subframe of an EPDCCH.
type Channel struct {
	Cell *lte.Cell
	// Special is the configuration of a special subframe, or -1. Symbols counts those of the downlink.
	Special, Symbols int
	// EREGsPerECCE and Start are N_EREG^ECCE and l_EPDCCHStart. MBSFN leaves out the later cell-specific reference signals.
	EREGsPerECCE, Start int
	MBSFN               bool
	PRBs                []int
	Localised           bool
	// Format5 takes every EREG, whatever the ECCEs.
	Format5      bool
	First, Level int
	// CRNTI picks the port. Subframe and ID go into both values of c_init.
	CRNTI, Subframe, ID int
	// Reserved says which REs of a PRB hold CSI reference signals, if any do.
	Reserved func(k, l int) bool
}

// reference returns the DM-RS of a port in a PRB: for each element its l' and m'.
func (c *Channel) reference(p, prb int) map[Element][2]int {
	found := map[Element][2]int{}
	put := func(ns, l, k, lPrime, mPrime int) {
		l += ns * lte.SlotSymbols(c.Cell.CP)
		if l < c.Symbols {
			found[Element{12*prb + k, l, p}] = [2]int{lPrime, mPrime}
		}
	}
	for lPrime := range 4 {
		if c.Cell.CP == phy.ExtendedCP {
			for mPrime := 0; mPrime < 4 && p <= 108 && (lPrime < 2 || c.Special < 0); mPrime++ {
				put(lPrime/2, lPrime%2+4, 3*mPrime+1+lPrime/2, lPrime, mPrime)
			}
			continue
		}
		for mPrime := range 3 {
			k := 5 * mPrime
			if p <= 108 {
				k++
			}
			switch c.Special {
			case 3, 4, 8, 9:
				put(lPrime/2, lPrime%2+2, k, lPrime, mPrime)
			case 1, 2, 6, 7:
				put(0, lPrime%2+2+3*(lPrime/2), k, lPrime, mPrime)
			default:
				put(lPrime/2, lPrime%2+5, k, lPrime, mPrime)
			}
		}
	}
	return found
}

// isCRS is 6.10.1.2.
func (c *Channel) isCRS(k, symbol int) bool {
	perSlot := lte.SlotSymbols(c.Cell.CP)
	l, ns := symbol%perSlot, symbol/perSlot
	for p := range c.Cell.Ports {
		v := -1
		switch {
		case p < 2 && l == 0:
			v = 3 * p
		case p < 2 && l == perSlot-3:
			v = 3 - 3*p
		case p >= 2 && l == 1:
			v = 3*(p-2) + 3*ns
		}
		if v >= 0 && k%6 == (v+c.Cell.PCI%6)%6 && (!c.MBSFN || symbol < 2) {
			return true
		}
	}
	return false
}

// ereg returns the REs of an EREG in the first PRB, in the order of their numbering.
func (c *Channel) ereg(i int) (elements []Element) {
	taken := map[[2]int]bool{}
	for p := 107; p <= 110; p++ {
		for e := range c.reference(p, 0) {
			taken[[2]int{e.K, e.L}] = true
		}
	}
	number := 0
	for l := range c.Symbols {
		for k := range 12 {
			if taken[[2]int{k, l}] {
				continue
			}
			if number == i {
				elements = append(elements, Element{K: k, L: l})
			}
			number = (number + 1) % 16
		}
	}
	return elements
}

func (c *Channel) meetsCriteria(e Element) bool {
	return e.L >= c.Start && !c.isCRS(e.K, e.L) && (c.Reserved == nil || !c.Reserved(e.K, e.L))
}

// Available returns n_EPDCCH.
func (c *Channel) Available() (count int) {
	for i := range 16 {
		for _, e := range c.ereg(i) {
			if c.meetsCriteria(e) {
				count++
			}
		}
	}
	return count
}

// Turn returns n'.
func (c *Channel) Turn() int {
	perPRB := 16 / c.EREGsPerECCE
	if c.Format5 {
		return c.CRNTI % perPRB
	}
	return c.First%perPRB + c.CRNTI%min(c.Level, perPRB)
}

// port returns that of the i-th RE of an EREG.
func (c *Channel) port(i int) int {
	extended := c.Cell.CP == phy.ExtendedCP
	switch {
	case !c.Localised && extended:
		return []int{107, 108}[i%2]
	case !c.Localised:
		return []int{107, 109}[i%2]
	case !extended && slices.Contains([]int{1, 2, 6, 7, 9}, c.Special):
		return []int{107, 109}[c.Turn()]
	}
	return 107 + c.Turn()
}

// Elements returns those of the data, in the order of their mapping.
func (c *Channel) Elements() (elements []Element) {
	add := func(index, ereg int) {
		for i, e := range c.ereg(ereg) {
			if c.meetsCriteria(e) {
				elements = append(elements, Element{12*c.PRBs[index] + e.K, e.L, c.port(i)})
			}
		}
	}
	perPRB, count := 16/c.EREGsPerECCE, len(c.PRBs)
	for n := c.First; n < c.First+c.Level && !c.Format5; n++ {
		for j := range c.EREGsPerECCE {
			if c.Localised {
				add(n/perPRB, n%perPRB+j*perPRB)
			} else {
				add((n+j*max(1, count/c.EREGsPerECCE))%count, n/count+j*perPRB)
			}
		}
	}
	for i := 0; c.Format5 && i < 16*count; i++ {
		add(i/16, i%16)
	}
	slices.SortFunc(elements, func(a, b Element) int { return (a.L-b.L)*12*lte.MaxPRB + a.K - b.K })
	return elements
}

// Signal returns the value of every element on every port, for a DCI.
func (c *Channel) Signal(payload []byte, rnti lte.RNTI) map[Element]complex128 {
	elements, signal := c.Elements(), map[Element]complex128{}
	b := make([]byte, 2*len(elements))
	conv.Encode(b, crc.CRC16.AppendBits(slices.Clone(payload), uint32(rnti)))
	used := map[[2]int]bool{}
	for i, y := range gridtest.QPSK(gridtest.Scramble(b, c.Subframe*512+c.ID)) {
		signal[elements[i]], used[[2]int{elements[i].P, elements[i].K / 12}] = y, true
	}
	sequence := gridtest.Scramble(make([]byte, 2*16*110), (c.Subframe+1)*(2*c.ID+1)*65536+2)
	r := func(m int) complex128 {
		return complex(1-2*float64(sequence[2*m]), 1-2*float64(sequence[2*m+1])) / math.Sqrt2
	}
	for key := range used {
		p, prb := key[0], key[1]
		for e, primes := range c.reference(p, prb) {
			l, m := primes[0], primes[1]
			if c.Cell.CP == phy.ExtendedCP {
				w := map[int][]complex128{107: {1, 1}, 108: {-1, 1}}[p]
				signal[e] = []complex128{w[l%2], w[1-l%2]}[m%2] * r(4*l*110+4*prb+m)
				continue
			}
			w := map[int][]complex128{107: {1, 1, 1, 1}, 108: {1, -1, 1, -1}, 109: {1, 1, 1, 1}, 110: {1, -1, 1, -1}}[p]
			signal[e] = []complex128{w[l], w[3-l]}[(m+prb)%2] * r(3*l*110+3*prb+m)
		}
	}
	return signal
}
