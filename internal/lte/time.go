// Package lte is the plain vocabulary that the layers share: time, the frame
// structure, configuration, and the messages between MAC and PHY. It holds no
// samples and no procedures.
package lte

import "fmt"

// Limits of what a carrier can hold.
const (
	MaxPRB           = 110
	SubcarriersPerRB = 12
	MaxSymbols       = 14
	MaxPorts         = 4
	MaxAntennas      = 8
	MaxLayers        = 8
	MaxCodewords     = 2
)

// Units of TS 36.211 4.
const (
	SubcarrierSpacing = 15e3
	// BasicRate is 1/T_s in Hz.
	BasicRate = 30.72e6
	// SubframeTs is the length of a subframe in T_s.
	SubframeTs = 30720
	// SFNPeriod counts the subframes after which the system frame number wraps.
	SFNPeriod = 10240
)

// ReplyDelay is the fewest subframes between a downlink subframe and any uplink
// that depends on it, so subframe n+ReplyDelay is built once n is decoded.
const ReplyDelay = 4

// TTI counts subframes and never wraps. It is not negative, and modulo SFNPeriod
// it equals 10·SFN + subframe.
type TTI int64

// SFN returns the system frame number.
func (t TTI) SFN() int { return t.InPeriod() / 10 }

// Subframe returns the subframe number, 0 to 9.
func (t TTI) Subframe() int { return int(t % 10) }

// InPeriod returns 10·SFN + subframe, which periodic resources are counted in.
func (t TTI) InPeriod() int { return int(t % SFNPeriod) }

// Next returns the first subframe after t that lies at an offset, which may be negative, in a period that divides SFNPeriod.
func (t TTI) Next(period, offset int) TTI {
	return t + 1 + TTI(((offset-t.InPeriod()-1)%period+period)%period)
}

// Timing places a message between MAC and PHY.
type Timing struct {
	// Cell is the ServCellIndex of TS 36.331: 0 for the primary cell.
	Cell  int
	Start TTI
	// Repetitions counts the subframes that the transmission goes on for after its first.
	Repetitions int
}

// End returns the last subframe, from which the time of a reply is counted.
func (t Timing) End() TTI { return t.Start + TTI(t.Repetitions) }

// IsSIB1 reports whether a subframe is one of SIB1's (TS 36.331 5.2.1.2).
func (t TTI) IsSIB1() bool { return t%20 == 5 }

func (t TTI) String() string { return fmt.Sprintf("%d.%d", t.SFN(), t.Subframe()) }
