package pdu

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// Groups counts the logical channel groups.
const Groups = 4

// BufferTable holds the upper end of each buffer size level; index 63 is anything above.
type BufferTable [63]int

// BufferSizes returns TS 36.321 Table 6.1.3.1-1, or the extended -2.
func BufferSizes(extended bool) *BufferTable {
	if extended {
		return &extendedLevels
	}
	return &bufferLevels
}

var extendedLevels = BufferTable{
	0, 10, 13, 16, 19, 23, 29, 35, 43, 53, 65, 80, 98, 120, 147, 181,
	223, 274, 337, 414, 509, 625, 769, 945, 1162, 1429, 1757, 2161, 2657, 3267, 4017, 4940,
	6074, 7469, 9185, 11294, 13888, 17077, 20999, 25822, 31752, 39045, 48012, 59039, 72598, 89272, 109774, 134986,
	165989, 204111, 250990, 308634, 379519, 466683, 573866, 705666, 867737, 1067031, 1312097, 1613447, 1984009, 2439678, 3000000,
}

var bufferLevels = BufferTable{
	0, 10, 12, 14, 17, 19, 22, 26, 31, 36, 42, 49, 57, 67, 78, 91,
	107, 125, 146, 171, 200, 234, 274, 321, 376, 440, 515, 603, 706, 826, 967, 1132,
	1326, 1552, 1817, 2127, 2490, 2915, 3413, 3995, 4677, 5476, 6411, 7505, 8787, 10287, 12043, 14099,
	16507, 19325, 22624, 26487, 31009, 36304, 42502, 49759, 58255, 68201, 79846, 93479, 109439, 128125, 150000,
}

func (t *BufferTable) index(bytes int) byte {
	i, _ := slices.BinarySearch(t[:], bytes)
	return byte(i)
}

func (t *BufferTable) bytes(index byte) int { return t[min(int(index&63), len(t)-1)] }

// PutShort fills a short or truncated buffer status report.
func (t *BufferTable) PutShort(payload []byte, group, bytes int) {
	payload[0] = byte(group)<<6 | t.index(bytes)
}

// PutLong fills a long buffer status report.
func (t *BufferTable) PutLong(payload []byte, bytes [Groups]int) {
	var v uint32
	for _, n := range bytes {
		v = v<<6 | uint32(t.index(n))
	}
	payload[0], payload[1], payload[2] = byte(v>>16), byte(v>>8), byte(v)
}

// Read updates each group's bytes from a buffer status report of any form.
func (t *BufferTable) Read(e Element, bytes *[Groups]int) {
	switch p := e.Data; e.LCID {
	case LongBSR:
		v := uint32(p[0])<<16 | uint32(p[1])<<8 | uint32(p[2])
		for group := range bytes {
			bytes[group] = t.bytes(byte(v >> (18 - 6*group)))
		}
	case ShortBSR:
		*bytes = [Groups]int{}
		fallthrough
	case TruncatedBSR:
		bytes[p[0]>>6] = t.bytes(p[0])
	}
}

// HeadroomLevel returns the field for a power headroom in dB (TS 36.133 Table 9.1.8.4-1).
func HeadroomLevel(dB float64) byte { return byte(min(max(math.Floor(dB)+23, 0), 63)) }

// MaxHeadroomBytes is the size of the longest extended report.
const MaxHeadroomBytes = 5 + 2*lte.MaxServingCells

// The V bit of a power headroom, and the dB of the lowest level of that and of P_CMAX,c (TS 36.133 Table 9.6.1-1).
const (
	referenceFormat             = 0x40
	lowestHeadroom, lowestPCMAX = -23, -30
)

// AppendExtendedHeadroom appends the report of TS 36.321 6.1.3.6a.
func AppendExtendedHeadroom(dst []byte, h *lte.ExtendedHeadroom) []byte {
	add := func(dB float64, reference bool, pcmax float64) {
		if reference {
			dst = append(dst, referenceFormat|HeadroomLevel(dB))
		} else {
			dst = append(dst, HeadroomLevel(dB), byte(min(max(math.Floor(pcmax)-lowestPCMAX, 0), 63)))
		}
	}
	bitmap := len(dst)
	dst = append(dst, 0)
	if h.HasType2 {
		add(h.Type2, h.Reference, h.PCMAX)
	}
	for _, s := range h.SCells {
		if s.HasType2 {
			add(s.Type2, s.Reference, s.PCMAX)
		}
	}
	add(h.Type1, h.Virtual, h.PCMAX)
	for index, s := range h.SCells {
		if s.Present {
			dst[bitmap] |= 1 << index
			add(s.Type1, s.Virtual, s.PCMAX)
		}
	}
	return dst
}

// ReadExtendedHeadroom is the reverse, for a UE that reports type 2 or does not. pucchSCell is the index of its PUCCH SCell,
// or 0: while that is activated, both it and the PCell have type 2. What the data lacks stays zero.
func ReadExtendedHeadroom(data []byte, hasType2 bool, pucchSCell int) (h lte.ExtendedHeadroom) {
	if len(data) == 0 {
		return h
	}
	cells, rest := lte.CellSet(data[0]), data[1:]
	next := func(dB *float64, reference *bool, pcmax *float64) bool {
		if len(rest) == 0 {
			return false
		}
		*dB, *reference, rest = float64(rest[0]&63)+lowestHeadroom, rest[0]&referenceFormat != 0, rest[1:]
		if !*reference && len(rest) > 0 {
			*pcmax, rest = float64(rest[0]&63)+lowestPCMAX, rest[1:]
		}
		return true
	}
	twoGroups := pucchSCell > 0 && cells.Has(pucchSCell)
	h.HasType2 = (hasType2 || twoGroups) && next(&h.Type2, &h.Reference, &h.PCMAX)
	if s := &h.SCells[pucchSCell]; twoGroups {
		s.HasType2 = next(&s.Type2, &s.Reference, &s.PCMAX)
	}
	next(&h.Type1, &h.Virtual, &h.PCMAX)
	for index := 1; index < lte.CellIndices; index++ {
		s := &h.SCells[index]
		s.Present = cells.Has(index) && next(&s.Type1, &s.Virtual, &s.PCMAX)
	}
	return h
}

// ReadHeadroom returns the dB of type 1 in a power headroom report of either form, from a UE on one carrier that sends PUSCH.
func ReadHeadroom(e Element) float64 {
	if len(e.Data) == 0 {
		return lowestHeadroom
	}
	return float64(e.Data[max(len(e.Data)-2, 0)]&63) + lowestHeadroom
}
