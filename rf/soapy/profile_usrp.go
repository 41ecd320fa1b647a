package soapy

import (
	"math"
	"time"

	"github.com/lteue/lteue/rf"
)

var (
	uhdSteps      = []step{stepClock, stepRate, stepFrequency, stepGain, stepAntenna}
	uhdConnectors = [2][]connector{rf.Receive: {{math.MaxFloat64, "RX2"}}, rf.Transmit: {{math.MaxFloat64, txrxConnector}}}
)

var usrpProfiles = []profile{
	usrp(profile{
		name: "USRP B2xx", marks: []string{"b200"}, rates: threeQuarterRates,
		clocks: []float64{23.04e6, 30.72e6}, anyClock: 30.72e6, fastest: 61.44e6,
		makeArgs:   map[string]string{"num_recv_frames": "256", "num_send_frames": "64"},
		connectors: uhdConnectors, delay: b2xxDelay, offsetsLO: true, pairsChannels: true,
	}),
	usrp(profile{
		name: "USRP X3xx", marks: []string{"x300"}, rates: threeQuarterRates, clocks: []float64{184.32e6},
		connectors: uhdConnectors, delay: fixedDelay(45), offsetsLO: true, onEthernet: true, timedSettling: 300 * time.Microsecond,
	}),
	usrp(profile{
		name: "USRP N32x", marks: []string{"n320"}, rates: standardRates, clocks: []float64{245.76e6},
		connectors: uhdConnectors, offsetsLO: true, onEthernet: true,
	}),
	usrp(profile{
		name: "USRP N3xx", marks: []string{"n3xx"}, rates: standardRates, clocks: []float64{122.88e6},
		connectors: uhdConnectors, offsetsLO: true, onEthernet: true,
	}),
	usrp(profile{name: "USRP", marks: []string{"uhd"}, rates: standardRates, onEthernet: true}),
}

// usrp adds what holds for every device of UHD.
func usrp(p profile) profile {
	p.steps, p.timedStart, p.switchesTXRX = uhdSteps, true, true
	return p
}

// b2xxDelay adds the AD9361's filters, which take a number of master clocks, to the FPGA's, which depend on
// the decimation. The parts are fitted to srsRAN's figures for clocks of 23.04 and 61.44 MHz.
func b2xxDelay(rate, clock float64) int {
	const shorterFiltersFrom = 41e6
	chipClocks := 160.0
	if clock >= shorterFiltersFrom {
		chipClocks = 112
	}
	decimation := max(int(math.Round(clock/rate)), 1)
	var fpgaSamples int
	switch {
	case decimation == 2:
		fpgaSamples = 40
	case decimation == 4:
		fpgaSamples = 52
	case decimation%4 == 0: // both half-band filters, and the CIC filter
		fpgaSamples = 44
	case decimation%2 == 0: // one half-band filter, and the CIC filter
		fpgaSamples = 33
	}
	return int(math.Round(chipClocks/float64(decimation))) + fpgaSamples
}
