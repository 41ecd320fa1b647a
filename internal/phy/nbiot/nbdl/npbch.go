package nbdl

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// MIBReading is what the NPBCH tells.
type MIBReading struct {
	nbiot.MIB
	// Bits is the message as it was sent.
	Bits uint64
	// TTI numbers the subframe in which it was decoded, modulo nbiot.MIBPeriod.
	TTI   lte.TTI
	Ports int
	// Early is set if the symbols were not rotated.
	Early bool
}

// MIBReceiver combines the frames of the NPBCH. The zero value is ready for use.
type MIBReceiver struct {
	// rings is indexed by the rotation's absence, the ports less one, and the block that the subframes' numbers are behind by.
	rings [2][nbiot.MaxPorts][npbchBlocks][3 * npbchSize]float32
	soft  softBits
	grid  nbofdm.Grid
	// read is set once Follow has had the present interval's MIB-NB.
	read bool
}

// Reset forgets the frames so far.
func (r *MIBReceiver) Reset() { clear(r.rings[:]) }

// Search takes a subframe 0 whose frame number is right modulo 8, and tries every block, both numbers of ports, and the
// NPBCH of early Release 13.
func (r *MIBReceiver) Search(sf *Subframe) (MIBReading, bool) {
	var found MIBReading
	var best float32
	for _, early := range [...]bool{false, true} {
		for ports := 1; ports <= nbiot.MaxPorts; ports++ {
			r.equalise(sf, early, ports)
			for behind := range npbchBlocks {
				reading := MIBReading{TTI: (sf.TTI + lte.TTI(80*behind)) % nbiot.MIBInterval, Ports: ports, Early: early}
				if cosine := r.decode(sf, &reading, r.combine(sf, &reading, behind)); cosine > best {
					found, best = reading, cosine
				}
			}
		}
	}
	return found, best > 0
}

// Follow takes each subframe 0 of a known cell, and returns the MIB-NB at most once in its interval.
func (r *MIBReceiver) Follow(sf *Subframe) (MIBReading, bool) {
	reading := MIBReading{TTI: sf.TTI % nbiot.MIBInterval, Ports: sf.Cell.Ports, Early: sf.Cell.EarlyNPBCH}
	if r.read && reading.TTI != 0 {
		return reading, false
	}
	r.equalise(sf, reading.Early, reading.Ports)
	r.read = r.decode(sf, &reading, r.combine(sf, &reading, 0)) > 0
	return reading, r.read
}

func (r *MIBReceiver) equalise(sf *Subframe, early bool, ports int) {
	elements := sf.regions.elements(npbchRegion(sf.Cell.PCI))
	r.grid = *sf.Grid
	if !early {
		for i, theta := range npbchRotation(sf.Cell.PCI, sf.TTI.SFN()) {
			r.grid[elements[i]] = mulConj(r.grid[elements[i]], theta)
		}
	}
	sf.equalise(&r.soft, &r.grid, elements, ports)
}

func (r *MIBReceiver) combine(sf *Subframe, reading *MIBReading, behind int) []float32 {
	ring := r.rings[0][reading.Ports-1][behind][:]
	if reading.Early {
		ring = r.rings[1][reading.Ports-1][behind][:]
	}
	if reading.TTI == 0 {
		clear(ring)
	}
	sf.combine(ring, r.soft.values, int(reading.TTI/80), uint32(sf.Cell.PCI))
	return ring
}

// decode completes a reading, and returns how well it fits, or 0.
func (r *MIBReceiver) decode(sf *Subframe, reading *MIBReading, ring []float32) float32 {
	block := sf.decodeShort(ring)
	if block == nil || crc.CRC16.Mask(block) != npbchMask(reading.Ports) {
		return 0
	}
	reading.Bits = gather(block[:nbiot.MIBBits])
	mib, start, plain := nbiot.UnpackMIB(reading.Bits)
	// Among so many attempts noise passes the CRC now and then. The spare bits tell it, unless the signal is beyond doubt.
	const possible, certain = 0.62, 0.76
	_, cosine := agreement(block, ring)
	if cosine < possible || !plain && cosine < certain {
		return 0
	}
	reading.MIB, reading.TTI = mib, start+reading.TTI
	return cosine
}
