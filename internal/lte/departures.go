package lte

// Departures lists where an eNB departs from the specification, so that a UE must do likewise to be understood.
// None of it is signalled. The zero value follows the specification.
type Departures struct {
	// NoPUCCHGroupHopping keeps PUCCH on one sequence group even when group hopping is on (TS 36.211 5.5.1.3).
	NoPUCCHGroupHopping bool
	// UndoubledPUCCHCover leaves n_oc of formats 1 to 1b undoubled with the extended cyclic prefix (TS 36.211 5.4.1).
	UndoubledPUCCHCover bool
	// SequenceWithGroupHopping hops sequences even when group hopping is on (TS 36.211 5.5.1.4).
	SequenceWithGroupHopping bool
	// NormalCPPHICHGroups counts the PHICH groups as if the cyclic prefix were normal (TS 36.213 9.1.2).
	NormalCPPHICHGroups bool
	// CSIWithoutPMI leaves the PMI and the second codeword's CQI out of mode 3-1 when there are no periodic reports,
	// and the second codeword's CQI out of reporting type 1 (TS 36.213 7.2.1, 7.2.2).
	CSIWithoutPMI bool
	// WidebandRIPeriod reports RI as often as if there were no subband reports (TS 36.213 7.2.2).
	WidebandRIPeriod bool
	// AckByPCellMode gives each SCell as many HARQ-ACK bits as the PCell's transmission mode has TBs (TS 36.213 10.1.2).
	AckByPCellMode bool
	// DCIByPCellMode schedules an SCell with the DCI format of the PCell's transmission mode (TS 36.213 7.1).
	DCIByPCellMode bool
	// Format3ShiftsOfFormat2 gives the DMRS of PUCCH format 3 the cyclic shifts of format 2 (TS 36.211 5.5.2.2.1).
	Format3ShiftsOfFormat2 bool
}

// SRSENB returns the departures of srsRAN 4G's eNB.
func SRSENB() Departures {
	return Departures{
		NoPUCCHGroupHopping: true, UndoubledPUCCHCover: true, SequenceWithGroupHopping: true,
		NormalCPPHICHGroups: true, CSIWithoutPMI: true, WidebandRIPeriod: true, AckByPCellMode: true,
		DCIByPCellMode: true, Format3ShiftsOfFormat2: true,
	}
}
