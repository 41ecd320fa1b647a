package nbiot

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

const (
	// MIBBits is the size of the MIB-NB.
	MIBBits = 34
	// MIBInterval counts the subframes over which one MIB-NB is sent.
	MIBInterval = 640
	// MIBPeriod counts the subframes after which the time in the MIB-NB repeats: four hyper-frames.
	MIBPeriod = 4 * lte.SFNPeriod
)

// Mode is the deployment of a carrier, numbered as operationModeInfo.
type Mode uint8

// The deployments.
const (
	InBandSamePCI Mode = iota
	InBandDifferentPCI
	GuardBand
	Standalone
)

// InBand reports whether the carrier is a PRB of an LTE cell.
func (m Mode) InBand() bool { return m <= InBandDifferentPCI }

func (m Mode) String() string {
	return [...]string{"inband-same-pci", "inband-different-pci", "guardband", "standalone"}[m&3]
}

// MIB is MasterInformationBlock-NB without its time (TS 36.331 6.7.2).
type MIB struct {
	Mode Mode
	// SIB1 is schedulingInfoSIB1.
	SIB1     int
	ValueTag int
	Barring  bool
	// CRSSequence is eutra-CRS-SequenceInfo, for InBandSamePCI.
	CRSSequence int
	// FourCRSPorts is for InBandDifferentPCI.
	FourCRSPorts bool
	// Raster is how far the carrier lies above the 100 kHz raster, in Hz: 0 if standalone, else ±2500 or ±7500.
	// With InBandSamePCI it is RasterOf(CRSSequence).
	Raster int
}

var rasters = []int{-7500, -2500, 2500, 7500}

// RasterOf returns the raster offset that eutra-CRS-SequenceInfo implies (TS 36.213 Table 16.8-1).
func RasterOf(crsSequence int) int {
	switch {
	case crsSequence < 7:
		return -7500
	case crsSequence < 14:
		return 7500
	case crsSequence < 23:
		return 2500
	}
	return -2500
}

func (m *MIB) check() error {
	switch {
	case m.Mode > Standalone || !within(m.SIB1, sib1Schedules) || !within(m.ValueTag, 32) || !within(m.CRSSequence, 32):
		return fmt.Errorf("a field of the MIB-NB is out of range: %+v", *m)
	case m.Mode == Standalone && m.Raster != 0,
		m.Mode != Standalone && !slices.Contains(rasters, m.Raster),
		m.Mode == InBandSamePCI && m.Raster != RasterOf(m.CRSSequence):
		return fmt.Errorf("a raster offset of %d Hz does not fit this %v carrier", m.Raster, m.Mode)
	}
	return nil
}

// Pack returns the MIB-NB that is sent in subframe t, as the low bits of a number.
func (m *MIB) Pack(t lte.TTI) uint64 {
	var w fields
	w.put(t.SFN()>>6, 4)
	w.put(int(t/lte.SFNPeriod), 2)
	w.put(m.SIB1, 4)
	w.put(m.ValueTag, 5)
	w.putFlag(m.Barring)
	w.put(int(m.Mode), 2)
	switch raster := slices.Index(rasters, m.Raster); m.Mode {
	case InBandSamePCI:
		w.put(m.CRSSequence, 5)
	case InBandDifferentPCI:
		w.putFlag(m.FourCRSPorts)
		w.put(raster, 2)
	case GuardBand:
		w.put(raster, 2)
	case Standalone:
	}
	return w.padded(MIBBits)
}

// UnpackMIB returns a MIB-NB and the first subframe of its interval, modulo MIBPeriod.
// It is plain if no spare bit is set, as in every release so far.
func UnpackMIB(bits uint64) (m MIB, start lte.TTI, plain bool) {
	r := fields{bits, MIBBits}
	start = lte.TTI(r.take(4) * MIBInterval)
	start += lte.TTI(r.take(2) * lte.SFNPeriod)
	m = MIB{SIB1: r.take(4), ValueTag: r.take(5), Barring: r.flag(), Mode: Mode(r.take(2))}
	spare := 0
	switch m.Mode {
	case InBandSamePCI:
		m.CRSSequence = r.take(5)
		m.Raster = RasterOf(m.CRSSequence)
	case InBandDifferentPCI:
		m.FourCRSPorts, m.Raster, spare = r.flag(), rasters[r.take(2)], r.take(2)
	case GuardBand:
		m.Raster, spare = rasters[r.take(2)], r.take(3)
	case Standalone:
		spare = r.take(5)
	}
	r.take(5) // of Releases 15 to 17
	return m, start, spare == 0 && r.take(6) == 0 && m.SIB1 < sib1Schedules
}

// fields writes or reads a message of up to 64 bits, its first bit highest.
type fields struct {
	bits  uint64
	count int
}

func (f *fields) put(value, width int) {
	f.bits, f.count = f.bits<<width|uint64(value)&(1<<width-1), f.count+width
}

func (f *fields) putFlag(set bool) {
	f.put(0, 1)
	if set {
		f.bits |= 1
	}
}

func (f *fields) padded(size int) uint64 { return f.bits << (size - f.count) }

func (f *fields) take(width int) int {
	f.count -= width
	return int(f.bits >> f.count & (1<<width - 1))
}

func (f *fields) flag() bool { return f.take(1) == 1 }
