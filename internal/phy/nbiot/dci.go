package nbiot

import (
	"errors"
	"fmt"
	"slices"
)

// Format is that of a DCI, with its two uses that schedule nothing told apart (TS 36.212 6.4.3).
type Format uint8

// The formats.
const (
	N0 Format = iota
	N1
	// Order is format N1 as an NPDCCH order.
	Order
	N2
	// DirectIndication is format N2 without a paging message.
	DirectIndication
)

func (f Format) String() string { return [...]string{"N0", "N1", "N1", "N2", "N2"}[f] }

// MaxDCIBits is the size of the largest DCI, without its CRC.
const MaxDCIBits = 24

// DCI holds the fields of a message as they are sent. The subframe repetition number follows from At.
type DCI struct {
	Format Format
	RNTI   uint16
	At     Candidate
	// Subcarriers is I_sc, of format N0 and of an order.
	Subcarriers int
	// Resource is I_RU or I_SF.
	Resource, Delay, MCS, Repetition int
	// RV is rv_DCI, 0 or 1.
	RV          int
	NDI         bool
	AckResource int
	Process     int
	// Level is the coverage level that an order starts at.
	Level int
	// Indication is the direct indication's octet.
	Indication int
}

// DCIBits returns the size of the space's DCIs, without the CRC.
func (s SearchSpace) DCIBits() int {
	switch {
	case s.Kind == Paging:
		return 15
	case s.Kind == UESpecific && s.TwoProcesses:
		return MaxDCIBits
	}
	return 23
}

func levelOf(s SearchSpace, repetitions int) int { return slices.Index(s.Levels(), repetitions) }

// field is one of a format's, in the order of sending.
type field struct {
	name  string
	value *int
	width int
}

// layout lists the fields that follow the flags, and returns how many there are.
func (d *DCI) layout(ndi, level *int) (list [8]field, count int) {
	resource, delay, mcs := field{"resource_assignment", &d.Resource, 3}, field{"delay", &d.Delay, 3}, field{"mcs", &d.MCS, 4}
	subcarriers, repetition := field{"subcarrier_indication", &d.Subcarriers, 6}, field{"repetition_number", &d.Repetition, 4}
	newData, number := field{"ndi", ndi, 1}, field{"dci_repetition_number", level, 2}
	switch d.Format {
	case N0:
		delay.width, repetition.width = 2, 3
		return [8]field{subcarriers, resource, delay, mcs, {"rv", &d.RV, 1}, repetition, newData, number}, 8
	case N1:
		return [8]field{delay, resource, mcs, repetition, newData, {"ack_resource", &d.AckResource, 4}, number}, 7
	case Order:
		return [8]field{{"nprach_level", &d.Level, 2}, subcarriers}, 2
	case N2:
		number.width = 3
		return [8]field{resource, mcs, repetition, number}, 4
	case DirectIndication:
	}
	return [8]field{{"direct_indication", &d.Indication, 8}}, 1
}

// Fields tells the raw fields in their order on the air, without the flags that Format stands for.
func (d *DCI) Fields(tell func(name string, value int)) {
	ndi, level := 0, max(levelOf(d.At.Space, d.At.Repetitions), 0)
	if d.NDI {
		ndi = 1
	}
	list, count := d.layout(&ndi, &level)
	for _, f := range list[:count] {
		tell(f.name, *f.value)
	}
	if d.At.Space.DCIBits() == MaxDCIBits && d.Format != Order {
		tell("process", d.Process)
	}
}

// flags holds the first bits of each format.
var flags = [...]fields{N0: {0, 1}, N1: {0b10, 2}, Order: {0b11, 2}, N2: {1, 1}, DirectIndication: {0, 1}}

// Pack returns the message as the low At.Space.DCIBits() of a number.
func (d *DCI) Pack() (uint64, error) {
	space := d.At.Space
	ndi, level := 0, levelOf(space, d.At.Repetitions)
	switch {
	case d.Format > DirectIndication || (d.Format >= N2) != (space.Kind == Paging):
		return 0, errors.New("formats N0 and N1 are not for paging, and N2 is for nothing else")
	case level < 0 || d.At.NCCE != BothNCCEs && (!space.HasSingleNCCEs() || level > 0):
		return 0, fmt.Errorf("a search space with R_max %d has no such candidate of %d repetitions", space.Max, d.At.Repetitions)
	case d.NDI:
		ndi = 1
	}
	w := flags[d.Format]
	list, count := d.layout(&ndi, &level)
	for i, f := range list[:count] {
		if !within(*f.value, 1<<f.width) {
			return 0, fmt.Errorf("field %d of format %v cannot hold %d", i+1, d.Format, *f.value)
		}
		w.put(*f.value, f.width)
	}
	switch rest := space.DCIBits() - w.count; d.Format {
	case Order:
		w.put(-1, rest)
	case N0, N1:
		w.put(d.Process, rest)
	case N2, DirectIndication:
	}
	return w.padded(space.DCIBits()), nil
}

// UnpackDCI reads a message of a space, and fills At.Space. level is the subframe repetition number, or -1 in a message
// that has none. It refuses reserved values that no table of TS 36.213 would.
func UnpackDCI(bits uint64, space SearchSpace) (d DCI, level int, ok bool) {
	r := fields{bits, space.DCIBits()}
	switch first := r.flag(); {
	case space.Kind == Paging && first:
		d.Format = N2
	case space.Kind == Paging:
		d.Format = DirectIndication
	case first && r.flag():
		d.Format = Order
	case first:
		d.Format = N1
	}
	ndi, number := 0, -1
	list, count := d.layout(&ndi, &number)
	for _, f := range list[:count] {
		*f.value = r.take(f.width)
	}
	d.At.Space, d.NDI = space, ndi == 1
	switch rest := r.count; d.Format {
	case Order:
		// Four of the ones may name a carrier instead.
		r.take(4)
		return d, number, r.take(rest-4) == 1<<(rest-4)-1 && d.Level < MaxLevels && d.Subcarriers < narrowSubcarriers
	case N0, N1:
		d.Process = r.take(rest)
	case N2, DirectIndication:
	}
	return d, number, d.MCS < len(downlinkTBS) && (d.Format != N0 || d.Subcarriers < narrowSubcarriers)
}
