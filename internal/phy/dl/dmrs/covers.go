package dmrs

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// firstPort is the first that has a cover, and firstLongPort the first whose cover spans both slots.
const firstPort, firstLongPort = 7, 11

// covers is TS 36.211 Table 6.10.3.2-1, by the port less firstPort.
var covers = [lte.MaxLayers][maxRows]float32{
	{+1, +1, +1, +1}, {+1, -1, +1, -1}, {+1, +1, +1, +1}, {+1, -1, +1, -1},
	{+1, +1, -1, -1}, {-1, -1, +1, +1}, {+1, -1, -1, +1}, {-1, +1, +1, -1},
}

// groupOf returns 0 for the ports that lie on port 7's subcarriers, and 1 for those on port 9's.
func groupOf(port int) int {
	if port == 9 || port == 10 || port == 12 || port == 14 {
		return 1
	}
	return 0
}

// twins has, for each of ports 7 to 10, the one whose cover differs from it only between the slots.
var twins = [...]int{11, 13, 12, 14}

// cover returns w_p(l') for the m-th reference signal of a PRB.
func (s *Signal) cover(port, row, prb, m int) float32 {
	switch {
	case port == 5:
		return 1
	case s.cell.CP == phy.ExtendedCP && port == 8 && s.inverted(row, prb, m):
		return -1
	case s.cell.CP == phy.ExtendedCP:
		return 1
	case (m+prb)%2 == 1:
		row = maxRows - 1 - row
	}
	return covers[port-firstPort][row]
}

// separateSlots takes the samples of one of ports 7 to 10, which hold its twin's too, and leaves each its own. Both slots
// get the same value, which the filter then averages as it would two.
func (s *Signal) separateSlots(port int, own, twin vec.Planar) {
	const perSlot = 3
	for i, prb := range s.prbs {
		for m := range perSlot {
			first, second := 2*perSlot*i+m, 2*perSlot*i+perSlot+m
			sign := s.cover(port, 0, prb, m) * s.cover(twins[port-firstPort], 0, prb, m)
			sum, difference := (own.At(first)+own.At(second))*0.5, (own.At(first)-own.At(second))*complex(sign/2, 0)
			own.Set(first, sum)
			own.Set(second, sum)
			twin.Set(first, difference)
			twin.Set(second, difference)
		}
	}
}
