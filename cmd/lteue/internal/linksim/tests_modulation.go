package linksim

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// The tests of 1024QAM and of superposed transmission. The figures are those of TS 36.101 V19.6.0.

// with1024QAM has the most EVM that TS 36.104 allows an eNB for it, the soft buffer of category 20, and one control symbol.
func with1024QAM(l *Link, p *PDSCH) {
	p.Config.SetTable(lte.Table1024)
	l.Channel.EVM, p.Category, p.ControlSymbols = 0.025, 20, 1
}

func qam1024Tests() []*Test {
	tests := []*Test{
		modeTest("8.2.1.4.1A-2", 4, 1, Wideband, "R.101", "EPA5 low", 25.1, with1024QAM),
		modeTest("8.3.1.1-5", 9, 1, 0, "R.102", "EPA5 low", 30.1, with1024QAM, withCSIRS(0), func(l *Link, p *PDSCH) {
			l.Channel.Tx, p.Config.CSIRS.ZeroPower, p.Config.CSIRS.ZeroSubframes = 4, 0, 0
		}),
		sustained1024QAM(),
	}
	for _, test := range tests {
		test.Groups = append(test.Groups, "1024qam")
	}
	return tests
}

// sustained1024QAM is that of two layers on 20 MHz, on the reference channel R.105.
func sustained1024QAM() *Test {
	link := testLink(100, 2, "AWGN", nil)
	load := tm3(&link.Cell)
	link.Load, load.Modulation, load.ByTBs = load, 10, true
	with1024QAM(&link, load)
	for i := range load.Frame {
		load.Frame[i].Bits = 110136
	}
	load.Frame[5] = Allocation{Bits: 105528, Without: 1}
	return &Test{"8.7.16-1024qam", []string{"sustained"}, &sustained{link, 0.85}}
}

// withMUST configures it, and sets its fields in every DCI.
func withMUST(set func(m *dci.Message)) option {
	return func(l *Link, p *PDSCH) {
		p.Config.Modulation.MUST.Layers = 1
		m := &p.Template
		m.Format, m.Modulation = dci.ForMode(p.Config.TransmissionMode), dci.ModulationFieldsOf(&l.Cell, &p.Config)
		set(m)
	}
}

func mustTests() []*Test {
	ratio := func(index int) option { return withMUST(func(m *dci.Message) { m.SetRatio(0, index) }) }
	tests := []*Test{
		modeTest("8.2.1.2.7-1", 2, 1, 0, "R.aa", "EVA5 low", 14.1, ratio(3)),
		modeTest("8.2.1.3.5-1", 3, 2, 0, "R.bb", "EVA5 low", 19.3, ratio(2)),
		modeTest("8.2.1.4.4-1", 4, 2, 0, "R.bb", "EVA5 low", 17.3, ratio(2)),
		modeTest("8.3.1.1I-1", 9, 1, 0, "R.cc", "EPA5 low", 15.2, withCSIRS(3), secondUser,
			withMUST(func(m *dci.Message) { m.SetInterferer(4) }), func(l *Link, _ *PDSCH) { l.Channel.Tx = 4 }),
	}
	for _, test := range tests {
		test.Groups = append(test.Groups, "must")
	}
	return tests
}
