package linksim

import (
	"slices"
	"strings"
)

// FrontEndNote says what the simulations assume of the radio.
const FrontEndNote = "The front end is ideal, except in " + frontEndRow + "."

// clauses lists those of TS 36.101 V19.6.0 that have requirements, as far down as the tests differ in kind.
var clauses = [][2]string{
	{"6.2", "transmit power"}, {"6.3", "power dynamics"}, {"6.5", "signal quality"}, {"6.6", "spectrum emissions"}, {"6.7", "intermodulation"},
	{"7", "the receiver's RF"},
	{"8.2.1.2.3", "almost blank subframes"}, {"8.2.1.2.5", "type B receivers"},
	{"8.2.1.7", "carriers of unequal power"}, {"8.2.1.8", "carriers with a timing offset"}, {"8.2.1.9", "HST-SFN"},
	{"8.2.3", "TDD with FDD"}, {"8.2.4", "LAA"}, {"8.3.1.3", "TM10"},
	{"8.4.2", "PDCCH in TDD"}, {"8.5.2", "PHICH in TDD"}, {"8.6.1.2.3", "PBCH under interferers"}, {"8.6.2", "PBCH in TDD"},
	{"8.8.1", "distributed EPDCCH"}, {"8.8.2", "localised EPDCCH"}, {"8.8.3", "EPDCCH in TM10"},
	{"8.9", "one antenna"}, {"8.10", "four antennas"}, {"8.11", "coverage enhancement"}, {"8.12", "NB-IoT"},
	{"8.12.1.1.4", "NB-IoT with interleaved TBs"}, {"8.12.1.1.5", "NB-IoT with 16QAM"}, {"8.12.1.2", "NB-IoT in TDD"},
	{"8.13", "aggregation on four antennas"}, {"8.14", "short TTI"}, {"8.15", "eight antennas"},
	{"9.2.2", "CQI of two codewords"}, {"9.2.3", "CQI on CSI-RS"}, {"9.3.3", "CQI under selective interference"}, {"9.3.4", "UE-selected subbands"},
	{"9.2.4", "CQI of one CSI process"}, {"9.3.6", "several CSI processes"}, {"9.5.5", "RI of CSI processes"},
	{"9.4.2", "subband PMI"}, {"9.5.2", "RI on CSI-RS"}, {"9.7", "CSI on one antenna"}, {"9.8", "CSI in coverage enhancement"},
	{"9.9", "CSI on four antennas"}, {"9.10", "CRI"}, {"9.11", "hybrid CSI"}, {"9.12", "CSI with short TTI"}, {"9.13", "CSI on eight antennas"},
	{"9.14", "CSI of NB-IoT"}, {"10.3", "FeMBMS"}, {"10.4", "terrestrial broadcast"},
	{"11", "sidelink discovery"}, {"12", "sidelink communication"}, {"14", "V2X"},
	{"14.9", "V2X beside a downlink"}, {"14.10", "V2X soft buffers with aggregation"}, {"14.11", "V2X decoding with aggregation"},
}

// LeftOut names the clauses of TS 36.101 that have no test.
func LeftOut() (names []string) {
	// The measurements are numbered as in TS 36.133.
	tests := slices.DeleteFunc(Tests(), func(t *Test) bool { return t.Groups[0] == "measurement" })
	for _, clause := range clauses {
		if !slices.ContainsFunc(tests, func(t *Test) bool { return t.answersTo(clause[0]) }) {
			names = append(names, clause[0]+" ("+clause[1]+")")
		}
	}
	return names
}

// Scope says what a pass does not cover.
func Scope() string {
	return FrontEndNote + " Left out of TS 36.101: " + strings.Join(LeftOut(), ", ") + ". Of its other clauses, only the listed tests are run."
}
