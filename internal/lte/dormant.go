package lte

// SCellState is one of TS 36.321 5.13 and 5.22.
type SCellState uint8

// The states. A Dormant cell has periodic CSI reports, and nothing else.
const (
	Deactivated SCellState = iota
	Activated
	Dormant
)

// DirectActivationDelay leads from the RRC message that gives an SCell its state to the effect of that (TS 36.213 4.3).
const DirectActivationDelay = 20

// DormantTimers is dormantStateTimers, in subframes. One that is 0 is not configured.
type DormantTimers struct{ Hibernation, Deactivation int }

// DormantCSI is CQI-ReportPeriodicSCell-r15.
type DormantCSI struct {
	CSITiming
	// These are as in PeriodicCSI.
	SubbandCycles, Submode, PeriodicityFactor int
	// Only the first of Sets is reported on.
	Sets [2]SubframeSet
}

// WhileDormant returns the configuration that the cell's CSI then follows (TS 36.213 7.2, 7.2.2). The reports keep the PUCCH
// resource of the activated cell. In modes 9 and 10 they are for port 0 or transmit diversity, on the CRS (Table 7.2.3-0).
func (s *SCell) WhileDormant() *Dedicated {
	d, c := s.Dedicated, &s.DormantCSI
	if d.TransmissionMode >= 9 {
		d.TransmissionMode, d.CSIRS, d.CoMP = min(s.Cell.Ports, 2), CSIRSConfig{}, nil
	}
	mode, usual := d.TransmissionMode, &s.Dedicated.CSI
	d.CSI = CSIConfig{EPREOffset: usual.EPREOffset, ReportPMI: mode == 8 && usual.ReportPMI, FourPortsR12: mode == 8 && usual.FourPortsR12, Sets: c.Sets}
	d.SetChoice = CSISetChoice{}
	if c.Enabled && usual.Periodic.Enabled {
		d.CSI.Periodic = PeriodicCSI{
			Enabled: true, Resource: usual.Periodic.Resource, SimultaneousAck: usual.Periodic.SimultaneousAck,
			ConfigIndex: c.ConfigIndex, SubbandCycles: c.SubbandCycles, Submode: c.Submode, PeriodicityFactor: c.PeriodicityFactor,
			HasRI: c.HasRI && (mode == 3 || mode == 4 || d.CSI.ReportPMI), RIConfigIndex: c.RIConfigIndex,
		}
	}
	return &d
}
