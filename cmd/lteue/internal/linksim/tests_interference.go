package linksim

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
)

// The tests of enhanced receivers, of 256QAM, and of a front end. The figures are those of TS 36.101 V19.6.0.

// periodicPMI has the precoder follow PUCCH mode 1-1.
func periodicPMI(configIndex int) option {
	return func(_ *Link, p *PDSCH) {
		p.Config.CSI.Aperiodic, p.Config.CSI.Periodic = 0, lte.PeriodicCSI{Enabled: true, ConfigIndex: configIndex}
	}
}

// dominated makes the SNR an SINR, of which the interferers have their DIPs.
func dominated(interferers ...Interferer) option {
	return func(l *Link, _ *PDSCH) { l.SINR, l.Interferers = true, interferers }
}

// with256QAM has the EVM that RAN4 assumes for it, and the soft buffer of category 11.
func with256QAM(l *Link, p *PDSCH) { l.Channel.EVM, p.Config.QAM256, p.Category = 0.03, true, 11 }

func interferenceTests() []*Test {
	tm3, tm4, tm9 := enbtx.Interference{Mode: 3, Load: 1, Rank2: 0.2}, enbtx.Interference{Mode: 4, Load: 1, Rank2: 0.2}, enbtx.Interference{Mode: 9, Load: 1, Rank2: 0.3}
	light := enbtx.Interference{Mode: 4, Load: 0.2, Rank2: 0.2}
	tests := []*Test{
		modeTest("8.2.1.2.4-1", 2, 1, 0, "R.46", "EVA70 low", -1.1,
			dominated(Interferer{Interference: tm3, PCI: 1, Level: -2.23, Delay: 0.33e-3}, Interferer{Interference: tm3, PCI: 2, Level: -8.06, Delay: 0.67e-3})),
		modeTest("8.2.1.4.1B-1", 6, 1, Wideband, "R.47", "EVA5 low", 0.8, periodicPMI(2),
			dominated(Interferer{Interference: tm4, PCI: 1, Level: -1.73}, Interferer{Interference: tm4, PCI: 2, Level: -8.66})),
		modeTest("8.2.1.4.1E-1", 4, 1, Wideband, "R.10-3", "EVA5 low", 10.8, func(l *Link, _ *PDSCH) {
			l.Assisted, l.Channel.Delay, l.Interferers = true, 1e-6, []Interferer{
				{Interference: light, PCI: 1, Level: 10.45, Delay: 3e-6, Offset: 300}, {Interference: light, PCI: 128, Level: 4.6, Delay: -1e-6, Offset: -100},
			}
		}),
		modeTest("8.3.1.1A-1", 9, 1, Wideband, "R.48", "EVA5 low", -1.1, periodicPMI(5), dominated(Interferer{Interference: tm9, PCI: 126, Level: -1.73}),
			func(l *Link, p *PDSCH) {
				l.Channel.Tx, p.Config.CodebookRestriction, p.Config.CSIRS = 4, onlyRank(4, 1), lte.CSIRSConfig{Ports: 4, Subframes: 2, PC: -3}
			}),
		modeTest("8.2.1.3.1B-1", 3, 2, 0, "R.11", "EVA70 medium", 17.8),
		modeTest("8.2.1.4.2A-1", 4, 2, Wideband, "R.11", "ETU70 medium", 18.3),
	}
	asynchronous := func(name, kind string, load Load, share, snr float64) *Test {
		link := testLink(50, 2, "EVA70 low", load)
		link.Interferers = []Interferer{{Interference: tm3, PCI: 1, Level: 13.91, Delay: 0.33e-3}, {Interference: tm3, PCI: 6, Level: 3.34, Delay: 0.67e-3}}
		return &Test{name, []string{"control", kind}, &sensitivity{link, snr, 1 - share, 3200}}
	}
	tests = append(tests,
		asynchronous("8.4.1.2.5-1", "pdcch", PDCCH{Mode: 4, Level: 2, symbols: 3}, 0.01, 16.5), asynchronous("8.5.1.2.5-1", "phich", ThreeUsers, 0.001, 17.9))
	for _, test := range tests {
		test.Groups = append(test.Groups, "interference")
	}
	return tests
}

func qam256Tests() []*Test {
	tests := []*Test{
		modeTest("8.2.1.4.2-3", 4, 2, Subbands, "R.65", "EVA5 low", 25.3, with256QAM, func(_ *Link, p *PDSCH) { p.ControlSymbols = 1 }),
		modeTest("8.3.1.1-3", 9, 1, 0, "R.66", "EPA5 low", 24.3, with256QAM, withCSIRS(0)),
		sustained256QAM(),
	}
	for _, test := range tests {
		test.Groups = append(test.Groups, "256qam")
	}
	return tests
}

// sustained256QAM is test 1 of Table 8.7.1-6, on the reference channel R.68.
func sustained256QAM() *Test {
	link := testLink(100, 2, "AWGN", nil)
	load := tm3(&link.Cell)
	link.Load, load.Modulation, load.ControlSymbols, load.ByTBs = load, 8, 1, true
	with256QAM(&link, load)
	for i, bits := range [...]int{84760, 84760, 84760, 97896, 97896, 81176, 84760, 84760, 97896, 97896} {
		load.Frame[i].Bits = bits
	}
	load.Frame[5].Without = 1
	return &Test{"8.7.1-256qam", []string{"sustained"}, &sustained{link, 0.85}}
}

const frontEndRow = "8.2.1.3.1-radio"

// frontEndTest is 8.2.1.3.1 test 3, whose 64QAM on two layers needs the cleanest samples of the tests with a narrow interval.
func frontEndTest() *Test {
	return modeTest(frontEndRow, 3, 2, 0, "R.35", "EVA200 low", 20.2, func(l *Link, _ *PDSCH) { l.FrontEnd = &usualRadio })
}
