package nbiot

import "math"

// PowerControl holds the parameters of TS 36.213 16.2.1 and 16.3.1, in dBm.
type PowerControl struct {
	// Max is P_CMAX.
	Max float64
	// Nominal is P_O_NPUSCH(1), with the UE's own part.
	Nominal float64
	Alpha   float64
	// Msg3 is preambleInitialReceivedTargetPower plus deltaPreambleMsg3.
	Msg3 float64
}

// NPUSCH returns the power of a transmission, given the path loss in dB.
func (p PowerControl) NPUSCH(g *Grant, pathLoss float64) float64 {
	if g.Repetitions > 2 {
		return p.Max
	}
	target := p.Nominal + p.Alpha*pathLoss
	switch {
	case g.Msg3:
		target = p.Msg3 + pathLoss
	case g.Format == 2:
		target = p.Nominal + pathLoss
	}
	return min(p.Max, target+10*math.Log10(float64(g.Tones)*g.Spacing.Hz()/Spacing15k.Hz()))
}

// NPRACH returns the power of a preamble that is to be received at a target.
func (p PowerControl) NPRACH(level int, target, pathLoss float64) float64 {
	if level > 0 {
		return p.Max
	}
	return min(p.Max, target+pathLoss)
}

// Headroom returns the power headroom in dB.
func (p PowerControl) Headroom(pathLoss float64) float64 { return p.Max - p.Nominal - p.Alpha*pathLoss }
