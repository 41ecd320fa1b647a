// Package nbdl is NB-IoT's downlink on the resource grid, at both ends (TS 36.211 10.2, TS 36.212 6.4).
package nbdl

import (
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

const (
	subcarriers = nbofdm.Subcarriers
	// SyncSymbol is the first symbol of the NPSS, the NSSS and the NPBCH.
	SyncSymbol = 3
	// NPSSLength counts the subcarriers of the NPSS, and also its symbols.
	NPSSLength = 11
	// NSSSLength counts the elements of the NSSS.
	NSSSLength = 132
	// NSSSRoots counts its Zadoff-Chu roots.
	NSSSRoots = 126
	// NSSSShifts counts its cyclic shifts.
	NSSSShifts = 4
)

// NPSSCover is S(l) from SyncSymbol on (10.2.7.1.1).
var NPSSCover = [NPSSLength]complex64{1, 1, 1, 1, -1, -1, 1, 1, 1, -1, 1}

// NPSSBase is the Zadoff-Chu sequence of each of the NPSS's symbols.
var NPSSBase = func() (d [NPSSLength]complex64) {
	for n := range d {
		d[n] = nbofdm.Phasor(-float64(5*n*(n+1)) / 22)
	}
	return d
}()

// PutNPSS writes the NPSS.
func PutNPSS(g *nbofdm.Grid, early bool) {
	for i, cover := range NPSSCover {
		if early && i == NPSSLength-1 {
			cover = -cover
		}
		for k, d := range NPSSBase {
			g.Symbol(SyncSymbol + i)[k] = cover * d
		}
	}
}

// NSSSRoot returns the Zadoff-Chu sequence of a PCI's NSSS (10.2.7.2.1).
func NSSSRoot(pci int) (d [NSSSLength]complex64) {
	for n := range d {
		m := n % 131
		d[n] = nbofdm.Phasor(-float64((pci%NSSSRoots+3)*m*(m+1)%262) / 262)
	}
	return d
}

// NSSSCover returns what multiplies the root: the binary sequence, which is a row of a Hadamard matrix, and the cyclic shift.
func NSSSCover(pci, shift int) (d [NSSSLength]complex64) {
	row := [...]int{0, 31, 63, 127}[pci/NSSSRoots]
	for n := range d {
		d[n] = [...]complex64{1, -1i, -1, 1i}[(shift*n+2*bits.OnesCount(uint(row&n)))%4]
	}
	return d
}

// pilots holds the NRS of a subframe by slot, port and subcarrier, lowest first.
type pilots [2][nbiot.MaxPorts][4]pilot

type pilot struct {
	element int
	value   complex64
}

// nrs returns the NRS of each subframe of a frame (10.2.6).
func nrs(pci int) (frame [10]pilots) {
	for slot := range 20 {
		for l := 5; l < 7; l++ {
			var c [2 * (lte.MaxPRB + 1)]byte
			gold.Bits(c[:], uint32((7*(slot+1)+l+1)*(2*pci+1)<<10+2*pci+1))
			for port := range nbiot.MaxPorts {
				for m := range 2 {
					k := 6*m + (3*(port+l-5)+pci)%6
					frame[slot/2][slot%2][port][k/3] = pilot{(7*(slot%2)+l)*subcarriers + k, qpsk(c[2*(m+lte.MaxPRB-1):])}
				}
			}
		}
	}
	return frame
}

func qpsk(b []byte) complex64 {
	const level = math.Sqrt2 / 2
	return complex(level-2*level*float32(b[0]), level-2*level*float32(b[1]))
}

// isCRS reports whether LTE's CRS on so many ports takes an element (6.10.1.2).
func isCRS(pci, ports, element int) bool {
	l, k := element/subcarriers%7, element%subcarriers
	switch {
	case ports == 1:
		return l == 0 && k%6 == pci%6 || l == 4 && k%6 == (pci+3)%6
	case ports == 0 || k%3 != pci%3:
		return false
	}
	return l == 0 || l == 4 || l == 1 && ports == 4
}

func isNRS(pci, ports, element int) bool {
	l, k := element/subcarriers%7, element%subcarriers
	if ports == 1 {
		return l >= 5 && k%6 == (pci+3*(l-5))%6
	}
	return l >= 5 && k%3 == pci%3
}

// region is what decides which elements a channel has.
type region struct {
	pci, ports, crsPorts, start int
	ncce                        nbiot.NCCE
}

func regionOf(cell *nbiot.Cell, start int, ncce nbiot.NCCE) region {
	return region{cell.PCI, cell.Ports, cell.CRSPorts(), start, ncce}
}

// npbchRegion leaves room for every reference signal that a cell may have (10.2.4.4).
func npbchRegion(pci int) region { return region{pci, nbiot.MaxPorts, 4, SyncSymbol, nbiot.BothNCCEs} }

// regions remembers the elements of a cell's regions.
type regions []mappedRegion

type mappedRegion struct {
	region
	elements []uint8
}

// elements lists a region's in the order of mapping.
func (all *regions) elements(r region) []uint8 {
	for i := range *all {
		if known := &(*all)[i]; known.region == r {
			return known.elements
		}
	}
	var list []uint8
	for e := r.start * subcarriers; e < len(nbofdm.Grid{}); e++ {
		inside := r.ncce == nbiot.BothNCCEs || r.ncce == nbiot.FirstNCCE+nbiot.NCCE(e%subcarriers/6)
		if inside && !isNRS(r.pci, r.ports, e) && !isCRS(r.pci, r.crsPorts, e) {
			list = append(list, uint8(e))
		}
	}
	*all = append(*all, mappedRegion{r, list})
	return list
}

// maxSubframeBits is the most that a subframe carries.
const maxSubframeBits = 2 * len(nbofdm.Grid{})

// The NPBCH has eight blocks, each sent in eight frames.
const (
	npbchElements = 100
	npbchBlocks   = 8
	npbchBits     = 2 * npbchElements * npbchBlocks
	npbchSize     = nbiot.MIBBits + 16
)

// npbchMask returns the CRC's mask (TS 36.212 Table 5.3.1.1-1).
func npbchMask(ports int) uint32 { return 0xFFFF * uint32(ports-1) }

// npbchRotation returns θ_f(i) of a frame (10.2.4.4).
func npbchRotation(pci, frame int) (theta [npbchElements]complex64) {
	var c [2 * npbchElements]byte
	f := frame%8 + 1
	gold.Bits(c[:], uint32((pci+1)*f*f*f<<9+pci))
	for i := range theta {
		theta[i] = [...]complex64{1, -1, 1i, -1i}[2*c[2*i]+c[2*i+1]]
	}
	return theta
}

// controlInit returns c_init of NPDCCH subframes that are scrambled from t on (10.2.5.2). Up to four are alike.
func controlInit(pci int, t lte.TTI) uint32 { return uint32(t.Subframe()<<9 + pci) }

// sharedInit returns c_init of an NPDSCH whose repetition starts in t (10.2.3.1).
func sharedInit(pci int, rnti uint16, t lte.TTI) uint32 {
	return uint32(int(rnti)<<14 + t.SFN()%2<<13 + t.Subframe()<<9 + pci)
}

// broadcastInit is sharedInit for the BCCH.
func broadcastInit(pci int, early bool, t lte.TTI) uint32 {
	if early {
		return sharedInit(pci, nbiot.SIRNTI, t)
	}
	return uint32(nbiot.SIRNTI<<15 + (pci+1)*(t.SFN()%61+1))
}

// spread writes the low bits of a number, the highest first, one in a byte.
func spread(dst []byte, bits uint64) {
	for i := range dst {
		dst[i] = byte(bits >> (len(dst) - 1 - i) & 1)
	}
}

func gather(block []byte) (bits uint64) {
	for _, b := range block {
		bits = bits<<1 | uint64(b)
	}
	return bits
}
