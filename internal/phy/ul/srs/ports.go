package srs

import "github.com/lteue/lteue/internal/lte"

// shifts is n_SRS^cs,max.
func shifts(fourCombs bool) int {
	if fourCombs {
		return 12
	}
	return 8
}

// portsExist reports whether a configuration's ports, comb and cyclic shift do. Four ports have only two combs (TS 36.213 8.2).
func portsExist(ue *lte.SRSDedicated) bool {
	combs := Transmission{FourCombs: ue.FourCombs}.Spacing()
	return uint(ue.Comb) < uint(combs) && uint(ue.CyclicShift) < uint(shifts(ue.FourCombs)) &&
		(ue.Ports == 0 || ue.Ports == 2 || ue.Ports == 4 && !ue.FourCombs)
}

// PortCount is N_ap.
func (s Transmission) PortCount() int { return max(int(s.Ports), 1) }

// Port returns the first subcarrier of a port, and its cyclic shift in 24ths (TS 36.211 5.5.3.1, 5.5.3.2).
func (s Transmission) Port(port int) (first, shift int) {
	const turn = 24
	first = s.First
	if s.Ports == 4 && s.CyclicShift >= 4 && port%2 == 1 {
		first ^= 1 // the other comb
	}
	return first, (int(s.CyclicShift)*turn/shifts(s.FourCombs) + port*turn/s.PortCount()) % turn
}

// antennas returns the antenna of each port at time n_SRS (TS 36.213 8.2).
func (c *Cell) antennas(ue *lte.SRSDedicated, selection lte.AntennaSelection, n int) (antennas [lte.MaxUplinkAntennas]uint8) {
	for port := range ue.Ports {
		antennas[port] = port
	}
	// K is 1 without hopping.
	widths, hops := c.widths(), 1
	if ue.HoppingBandwidth < ue.Bandwidth {
		hops = widths[ue.HoppingBandwidth] / widths[ue.Bandwidth]
	}
	switch {
	case selection.Pairs == 2 && ue.Ports == 2:
		a := uint8(inTurn(n, hops, 2))
		antennas[0], antennas[1] = 2*a, 2*a+1
	case selection.Pairs == 3 && ue.Ports == 2:
		antennas[1] = uint8(inTurn(n, hops, 3)) + 1
	case ue.Ports > 0:
	case selection.OneOfFour:
		antennas[0] = uint8(oneOfFour(n, hops, ue.HoppingBandwidth == 0 && widths[0] == 2*widths[1] && widths[1] == 2*widths[2]))
	case selection.Enabled:
		antennas[0] = uint8(inTurn(n, hops, 2))
	}
	return antennas
}

// inTurn is a(n_SRS) for so many antennas or pairs, so that each comes to each of K hops.
func inTurn(n, hops, choices int) int {
	switch {
	case hops%(choices*choices) == 0:
		n += n/choices + n/hops
	case hops%choices == 0:
		n += n / choices
	}
	return n % choices
}

// oneOfFour is a(n_SRS) of 1T4R. halved is β: N_1 and N_2 are both 2, where N_bhop counts as 1.
func oneOfFour(n, hops int, halved bool) int {
	if hops%2 == 1 {
		return n % 4
	}
	cycle := max(hops, 4)
	a := n + n/cycle
	if halved {
		a += n / 4 % (cycle / 4)
	}
	return a % 4
}
