package nbiot

import (
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
)

// Assignment describes an NPDSCH.
type Assignment struct {
	RNTI       uint16
	Start, End lte.TTI
	MCS, Bits  int
	// Subframes is N_SF.
	Subframes, Repetitions int
	// Max is R_max of the DCI's search space, which decides whether gaps apply.
	Max         int
	NDI         bool
	Process     int
	AckResource int
	// OverSI is set if it was placed without regard to SI messages: they were not known, or the cell leaves them no room.
	OverSI bool
}

// delays is k0 for format N1, below an R_max of 128 and from there on (TS 36.213 Table 16.4.1-1).
var delays = [2][8]int{{0, 4, 8, 12, 16, 32, 64, 128}, {0, 16, 32, 64, 128, 256, 512, 1024}}

// Assignment returns the NPDSCH that a DCI of format N1 or N2 schedules (16.4.1).
func (c *Cell) Assignment(d *DCI) (Assignment, error) {
	bits := DownlinkTBS(d.MCS, d.Resource)
	switch {
	case d.Format != N1 && d.Format != N2:
		return Assignment{}, errors.New("the DCI schedules no NPDSCH")
	case bits == 0 || !within(d.Delay, len(delays[0])) || !within(d.Repetition, len(DownlinkRepetitions)):
		return Assignment{}, fmt.Errorf("MCS %d, I_SF %d, I_Rep %d or I_Delay %d is reserved", d.MCS, d.Resource, d.Repetition, d.Delay)
	case c.Mode.InBand() && d.MCS > 10:
		return Assignment{}, fmt.Errorf("in-band the MCS ends at 10, and is %d", d.MCS)
	}
	a := Assignment{
		RNTI: d.RNTI, MCS: d.MCS, Bits: bits, Subframes: Units[d.Resource], Repetitions: DownlinkRepetitions[d.Repetition],
		Max: d.At.Space.Max, NDI: d.NDI, Process: d.Process, AckResource: d.AckResource, OverSI: !c.Known || c.NoRoomForSI,
	}
	t := d.At.End + 5
	for left, limit := delays[min(a.Max/128, 1)][d.Delay], t+2*MIBPeriod; left > 0 && t < limit; t++ {
		if c.Valid(t) {
			left--
		}
	}
	a.Start = c.skip(t, 0, a.Max)
	a.End = c.skip(a.Start, a.Subframes*a.Repetitions-1, a.Max)
	if a.End == lte.Never {
		return Assignment{}, errors.New("system information leaves no subframe for the NPDSCH")
	}
	return a, nil
}

// Holds reports whether a subframe between an assignment's start and its end is one of its own.
func (c *Cell) Holds(a *Assignment, t lte.TTI) bool {
	if a.OverSI {
		return c.Valid(t) && !c.inGap(t, a.Max)
	}
	return c.Carries(t, a.Max)
}

// Part says what the ith subframe of an NPDSCH without the BCCH holds: which part of the codeword, and whether the
// scrambling starts anew (TS 36.211 10.2.3.1, 10.2.3.4).
func (a *Assignment) Part(i int) (part int, fresh bool) {
	identical := min(a.Repetitions, 4)
	i %= identical * a.Subframes
	return i / identical, i == 0
}
