package sidelink

import (
	"errors"
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
)

// SCI is sidelink control information: format 1 in modes 3 and 4, and otherwise format 0 (TS 36.212 5.4.3.1).
type SCI struct {
	MCS, RIV int
	// These are of format 0. With hopping, RIV starts with the hopping bits.
	Hopping, TRP, TimingAdvance, Group int
	// These are of format 1. Reserved holds the bits that follow the transmission format.
	Priority, Reservation, Gap, Retransmission, TransmissionFormat, Reserved int
}

// MaxMessage bounds the bits of an SCI or a MIB-SL, with its CRC.
const MaxMessage = 64

type field struct {
	value *int
	bits  int
}

func pack(dst []byte, fields []field) []byte {
	for _, f := range fields {
		for bit := f.bits - 1; bit >= 0; bit-- {
			dst = append(dst, byte(*f.value>>bit&1))
		}
	}
	return dst
}

func unpack(src []byte, fields []field) {
	for _, f := range fields {
		*f.value = 0
		for _, bit := range src[:f.bits] {
			*f.value = *f.value<<1 | int(bit&1)
		}
		src = src[f.bits:]
	}
}

func rivBits(n int) int { return lte.CeilLog2(n * (n + 1) / 2) }

// Span returns the run of PRBs or subchannels among n that a RIV stands for.
func Span(n, riv int) (start, length int, ok bool) {
	start, length = riv%n, riv/n+1
	if start+length > n {
		start, length = n-1-start, n+2-length
	}
	return start, length, riv < n*(n+1)/2
}

// SCIBits returns the size of an SCI, without its CRC.
func (c *Carrier) SCIBits() int {
	if c.Mode.V2X() {
		return 32
	}
	return 32 + rivBits(c.PRB)
}

func (c *Carrier) fields(s *SCI) [8]field {
	if !c.Mode.V2X() {
		none := field{&s.Reserved, 0}
		return [8]field{{&s.Hopping, 1}, {&s.RIV, rivBits(c.PRB)}, {&s.TRP, 7}, {&s.MCS, 5}, {&s.TimingAdvance, 11}, {&s.Group, 8}, none, none}
	}
	riv := rivBits(c.Subchannels.Count)
	return [8]field{
		{&s.Priority, 3}, {&s.Reservation, 4}, {&s.RIV, riv}, {&s.Gap, 4}, {&s.MCS, 5}, {&s.Retransmission, 1}, {&s.TransmissionFormat, 1}, {&s.Reserved, 14 - riv},
	}
}

// AppendSCI appends the SCIBits bits of an SCI, one in a byte.
func (c *Carrier) AppendSCI(dst []byte, s SCI) []byte {
	fields := c.fields(&s)
	return pack(dst, fields[:])
}

// ParseSCI reads SCIBits bits.
func (c *Carrier) ParseSCI(src []byte) (s SCI) {
	fields := c.fields(&s)
	unpack(src, fields[:])
	return s
}

// ReservationPeriod returns the resource reservation interval in ms, or 0 for none (TS 36.213 Table 14.2.1-2).
func (s *SCI) ReservationPeriod() int { return reservations[s.Reservation&15] }

var reservations = [16]int{0, 100, 200, 300, 400, 500, 600, 700, 800, 900, 1000, 50, 20}

// ReservationField returns the field for an interval in ms, or -1 if there is none.
func ReservationField(period int) int { return slices.Index(reservations[:], period) }

// Allocation is what an SCI says of its PSSCH.
type Allocation struct {
	First, PRBs int
	// Size is that of the TB, in bits.
	Qm, Size int
	// ID is n_ID^SA or n_ID^X.
	ID          int
	RateMatched bool
	// Subchannels counts those of format 1, and Other is the first of the TB's other transmission.
	Subchannels, Other int
}

// The faults of an SCI that has passed its CRC.
var (
	ErrAllocation = errors.New("its allocation does not fit the pool")
	ErrMCS        = errors.New("its MCS is reserved")
	ErrTRP        = errors.New("its time resource pattern is reserved")
)

// Allocate applies TS 36.213 14.1.1 to an SCI, which in modes 3 and 4 came on PSCCH resource m. With hopping, First is the VRB.
func (c *Carrier) Allocate(s SCI, m int) (a Allocation, err error) {
	var ok bool
	if c.Mode.V2X() {
		a.Other, a.Subchannels, ok = Span(c.Subchannels.Count, s.RIV)
		if !ok || m+a.Subchannels > c.Subchannels.Count {
			return a, ErrAllocation
		}
		a.First, a.PRBs = c.Subchannels.PSSCH(m, a.Subchannels)
		var message [MaxMessage]byte
		a.ID, a.RateMatched = int(crc.CRC16.SumBits(c.AppendSCI(message[:0], s))), s.TransmissionFormat == 1
	} else {
		_, riv := c.splitHopping(s)
		a.First, a.PRBs, ok = Span(c.PRB, riv)
		if !ok || !fft.Supported(a.PRBs) {
			return a, ErrAllocation
		}
		if TRP(s.TRP) == 0 {
			return a, ErrTRP
		}
		a.ID = s.Group
	}
	qm, index, _ := tbs.Uplink(s.MCS)
	switch {
	case index == tbs.Implicit && !a.RateMatched:
		return a, ErrMCS
	case index == tbs.Implicit:
		qm, index = 6, [...]int{30, 31, 33}[s.MCS-29] // Table 14.1.1-2
	}
	a.Qm, a.Size = min(qm, 4), tbs.Size(index, a.PRBs, 1)
	if a.RateMatched {
		a.Qm, a.Size = qm, tbs.Size(index, max(a.PRBs*8/10, 1), 1)
	}
	return a, nil
}

// hoppingBits is N_SL_hop (TS 36.213 Table 8.4-1).
func (c *Carrier) hoppingBits() int { return 1 + min(c.PRB/50, 1) }

// splitHopping takes the hopping bits, if there are any, off the RIV of format 0.
func (c *Carrier) splitHopping(s SCI) (hop, riv int) {
	rest := rivBits(c.PRB) - s.Hopping*c.hoppingBits()
	return s.RIV >> rest, s.RIV & (1<<rest - 1)
}

// WithHopping returns an SCI format 0 with a value of the hopping bits, unless its RIV leaves no room for them.
func (c *Carrier) WithHopping(s SCI, hop int) (hopping SCI, ok bool) {
	rest := rivBits(c.PRB) - c.hoppingBits()
	ok = s.RIV>>rest == 0 && hop>>c.hoppingBits() == 0
	s.Hopping, s.RIV = 1, s.RIV|hop<<rest
	return s, ok
}

// patterns is TS 36.213 Table 14.1.1.1.1-1, which lists the bitmaps by their weight k_TRP and then by value, with b'_0 lowest.
var patterns = func() (table []uint8) {
	for _, weight := range []int{1, 2, 4, 8} {
		for bitmap := range 256 {
			if bits.OnesCount(uint(bitmap)) == weight {
				table = append(table, uint8(bitmap))
			}
		}
	}
	return table
}()

// Pattern is a subframe indicator bitmap of N_TRP = 8.
type Pattern uint8

// TRP returns the time resource pattern of an index, or 0 if that is reserved.
func TRP(index int) Pattern {
	if uint(index) >= uint(len(patterns)) {
		return 0
	}
	return Pattern(patterns[index])
}

// Uses reports whether subframe j of the pool carries the PSSCH.
func (p Pattern) Uses(j int) bool { return p>>(j%8)&1 == 1 }

// Before counts the transmissions before subframe j of the pool. Each TB has four.
func (p Pattern) Before(j int) int {
	return j/8*bits.OnesCount8(uint8(p)) + bits.OnesCount8(uint8(p)&(1<<(j%8)-1))
}
