package linksim

import (
	"fmt"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/phy"
)

// The figures in this file are those of TS 36.101 V19.6.0, without test tolerances.

// reference is a reference channel of Annex A.3.
type reference struct {
	prb, ports, modulation int
	// bits is the size of a transport block in each subframe.
	bits [10]int
	tdd  bool
}

// fdd has no data in subframe 5.
func fdd(prb, ports, modulation, bits, inSubframe0 int) reference {
	return reference{prb, ports, modulation, [10]int{inSubframe0, bits, bits, bits, bits, 0, bits, bits, bits, bits}, false}
}

// tdd has 10 MHz, uplink-downlink configuration 1, and no data in subframe 5.
func tdd(ports, modulation, bits, inSubframe0, inSpecial int) reference {
	return reference{50, ports, modulation, [10]int{0: inSubframe0, 1: inSpecial, 4: bits, 6: inSpecial, 9: bits}, true}
}

var references = map[string]reference{
	// R.53 has the sizes of R.52, and R.97 those of R.54.
	"R.52":       {prb: 50, ports: 2, modulation: 6, bits: [10]int{14688, 18336, 16416, 18336, 18336, 0, 18336, 16416, 18336, 18336}},
	"R.54":       fdd(50, 2, 4, 11448, 9528),
	"R.2":        fdd(50, 1, 2, 4392, 4392),
	"R.3":        fdd(50, 1, 4, 14112, 12960),
	"R.4":        fdd(6, 1, 2, 408, 152),
	"R.7":        fdd(50, 1, 6, 30576, 28336),
	"R.9":        fdd(100, 1, 6, 61664, 61664),
	"R.10":       fdd(50, 2, 2, 4392, 4392),
	"R.11":       fdd(50, 2, 4, 12960, 12960),
	"R.11-2":     fdd(25, 2, 4, 5736, 4968),
	"R.14-6":     fdd(25, 4, 4, 5736, 4968),
	"R.42-2":     fdd(25, 1, 2, 2216, 1800),
	"R.30-1 TDD": {prb: 100, ports: 2, modulation: 4, bits: [10]int{1: 21384, 4: 25456, 6: 21384, 9: 25456}, tdd: true},
	"R.12":       fdd(6, 4, 2, 408, 152),
	"R.14":       fdd(50, 4, 4, 12960, 11448),
	"R.35":       fdd(50, 2, 6, 19848, 18336),
	"R.36":       fdd(50, 4, 6, 18336, 18336),
	"R.2 TDD":    tdd(1, 2, 4392, 4392, 3240),
	"R.11-1 TDD": tdd(2, 4, 12960, 0, 9528),
	"R.26 TDD":   tdd(1, 4, 12960, 9528, 9528),
	"R.31 TDD":   tdd(2, 2, 3624, 2984, 2664),
	"R.32 TDD":   tdd(2, 4, 11448, 9528, 7736),
	"R.34 TDD":   tdd(2, 6, 18336, 14688, 11832),
	"R.43-1":     fdd(50, 2, 2, 3624, 2984),
	"R.50":       {prb: 50, ports: 2, modulation: 6, bits: [10]int{14688, 18336, 16416, 16416, 18336, 0, 18336, 16416, 16416, 18336}},
	"R.46":       fdd(50, 2, 2, 5160, 5160),
	"R.47":       fdd(50, 2, 4, 8760, 8760),
	"R.48":       fdd(50, 2, 2, 6200, 4968),
	"R.10-3":     fdd(50, 2, 4, 15264, 14112),
	"R.65":       fdd(50, 2, 8, 31704, 0),
	"R.66":       {prb: 50, ports: 2, modulation: 8, bits: [10]int{30576, 36696, 35160, 35160, 36696, 0, 36696, 35160, 35160, 36696}},
	"R.101":      fdd(50, 4, 10, 52752, 0),
	"R.102":      fdd(50, 2, 10, 52752, 0),
	"R.aa":       fdd(50, 2, 2, 7992, 7992),
	"R.bb":       fdd(50, 2, 4, 7992, 7992),
	"R.cc":       fdd(50, 2, 4, 15264, 12576),
	"R.74":       fdd(50, 4, 4, 25456, 22920),
	"R.75":       fdd(50, 2, 4, 25456, 21384),
}

// scheme is how a test's TBs are sent: it makes a PDSCH load without sizes.
type scheme func(*lte.Cell) *PDSCH

func inMode(mode, layers int, reports lte.CSIMode) scheme {
	return func(cell *lte.Cell) *PDSCH {
		load, err := NewPDSCH(cell, mode, layers, reports)
		if err != nil {
			panic(err)
		}
		return load
	}
}

var tm1, tm2, tm3 = inMode(1, 1, 0), inMode(2, 1, 0), inMode(3, 2, 0)

func pdschTests() []*Test {
	return []*Test{
		throughput("8.2.1.1.1-1", tm1, "R.2", "EVA5 low", 0.7, -1.0),
		throughput("8.2.1.1.1-2", tm1, "R.2", "ETU70 low", 0.7, -0.4),
		throughput("8.2.1.1.1-3", tm1, "R.2", "ETU300 low", 0.7, 0.0),
		throughput("8.2.1.1.1-4", tm1, "R.2", "HST", 0.7, -2.4),
		throughput("8.2.1.1.1-5", tm1, "R.4", "EVA5 low", 0.7, 0.0),
		throughput("8.2.1.1.1-6", tm1, "R.3", "EVA5 low", 0.7, 6.7),
		throughput("8.2.1.1.1-7", tm1, "R.3", "ETU70 low", 0.3, 1.4),
		throughput("8.2.1.1.1-8", tm1, "R.3", "ETU300 high", 0.7, 9.4),
		throughput("8.2.1.1.1-11", tm1, "R.7", "EVA5 low", 0.7, 17.7),
		throughput("8.2.1.1.1-15", tm1, "R.9", "EVA5 low", 0.7, 17.6),
		throughput("8.2.1.2.1-1", tm2, "R.11", "EVA5 medium", 0.7, 6.8),
		throughput("8.2.1.2.1-2", tm2, "R.10", "HST", 0.7, -2.3),
		throughput("8.2.1.2.2-1", tm2, "R.12", "EPA5 medium", 0.7, 0.6),
		throughput("8.2.1.3.1-1", tm3, "R.11", "EVA70 low", 0.7, 13.0),
		throughput("8.2.1.3.1-3", tm3, "R.35", "EVA200 low", 0.7, 20.2),
		throughput("8.2.1.3.2-1", tm3, "R.14", "EVA70 low", 0.7, 14.3),
		throughput("8.2.1.4.1-1", inMode(4, 1, Subbands), "R.10", "EVA5 low", 0.7, -2.5),
		throughput("8.2.1.4.1-2", inMode(4, 1, Wideband), "R.10", "EPA5 high", 0.7, -2.3),
		throughput("8.2.1.4.2-1", inMode(4, 2, Wideband), "R.35", "EPA5 low", 0.7, 18.9),
		throughput("8.2.1.4.2-2", inMode(4, 2, Wideband), "R.11", "ETU70 low", 0.7, 14.3),
		throughput("8.2.1.4.3-1", inMode(4, 2, Subbands), "R.36", "EPA5 low", 0.7, 14.7),
		throughput("8.2.2.1.1-2", tm1, "R.2 TDD", "ETU70 low", 0.7, -0.6),
		throughput("8.2.2.3.1-1", tm3, "R.11-1 TDD", "EVA70 low", 0.7, 13.1),
	}
}

// throughput makes a test that requires a share of the most that a reference channel carries.
func throughput(name string, s scheme, referenceName, propagation string, share, snr float64) *Test {
	ref := references[referenceName]
	link := testLink(ref.prb, ref.ports, propagation, nil)
	load := s(&link.Cell)
	link.Load, load.Modulation = load, ref.modulation
	for i, bits := range ref.bits {
		load.Frame[i].Bits = bits
	}
	groups := []string{"pdsch", fmt.Sprint("tm", load.Config.TransmissionMode)}
	if ref.tdd {
		link.Cell.Duplex, link.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 1, SpecialSubframe: 4}
		groups = append(groups, "tdd")
	}
	// What limits the precision is how many fades are met, in time and across the band.
	subframes := 1600
	switch slow := link.Channel.Model.Fades() && link.Channel.Doppler < 10; {
	case slow && ref.prb == 6:
		subframes = 16_000
	case slow && link.Channel.Model == channel.EPA:
		subframes = 6400
	case slow:
		subframes = 3840 * 50 / ref.prb
	case link.Channel.Model == channel.HST:
		subframes = 3520 // from one mast to the next
	}
	return &Test{name, groups, &sensitivity{link, snr, share, subframes}}
}

// testLink reads a propagation condition such as "EVA70 low".
func testLink(prb, ports int, propagation string, load Load) Link {
	name, level, _ := strings.Cut(propagation, " ")
	model, doppler, err := channel.ParseModel(name)
	if err != nil {
		panic(err)
	}
	correlation := map[string]channel.Correlation{"medium": channel.Medium, "high": channel.High}[level]
	return Link{
		Cell:    lte.Cell{Cell: phy.Cell{PRB: prb, Ports: ports, PHICHSixths: 6}},
		Channel: channel.Config{Rx: 2, Model: model, Doppler: doppler, Correlation: correlation, EVM: TransmitterEVM},
		Load:    load,
	}
}

// ThreeUsers is the PHICH of reference channels R.18 and R.19.
var ThreeUsers = PHICH{Powers: []float64{-4, 0, -3}}

func controlTests() []*Test {
	misses := func(name string, load Load, prb, ports int, propagation string, share, snr float64, subframes int) *Test {
		kind := strings.ToLower(strings.Fields(load.String())[0])
		return &Test{name, []string{"control", kind}, &sensitivity{testLink(prb, ports, propagation, load), snr, 1 - share, subframes}}
	}
	return []*Test{
		misses("8.4.1.1-1", PDCCH{Mode: 1, Level: 8}, 50, 1, "ETU70 low", 0.01, -1.7, 6400),
		misses("8.4.1.2.1-1", PDCCH{Mode: 4, Level: 4}, 50, 2, "EVA70 low", 0.01, -0.6, 6400),
		misses("8.4.1.2.2-1", PDCCH{Mode: 4, Level: 2}, 25, 4, "EPA5 medium", 0.01, 6.3, 24_000),
		misses("8.5.1.1-1", ThreeUsers, 50, 1, "ETU70 low", 0.001, 5.5, 6400),
		misses("8.5.1.1-2", PHICH{Powers: []float64{3, 0}}, 50, 1, "ETU70 low", 0.001, 0.6, 6400),
		misses("8.5.1.2.1-1", ThreeUsers, 50, 2, "EVA70 low", 0.001, 4.4, 6400),
		misses("8.6.1.1-1", PBCH{}, 6, 1, "ETU70 low", 0.01, -6.1, 48_000),
		misses("8.6.1.2.1-1", PBCH{}, 6, 2, "EPA5 low", 0.01, -4.8, 48_000),
		misses("8.6.1.2.2-1", PBCH{}, 6, 4, "EVA5 medium", 0.01, -3.5, 48_000),
	}
}

// sustainedTests are those of 8.7.1, on the reference channels R.31 of Table A.3.9.1-1.
func sustainedTests() []*Test {
	rate := func(category, prb, ports int, s scheme, usual, inSubframe5 Allocation, share float64) *Test {
		link := testLink(prb, ports, "AWGN", nil)
		load := s(&link.Cell)
		link.Load = load
		load.Modulation, load.ControlSymbols, load.Category, load.ByTBs = 6, 1, category, true
		for i := range load.Frame {
			load.Frame[i] = usual
		}
		load.Frame[5] = inSubframe5
		return &Test{fmt.Sprint("8.7.1-", category), []string{"sustained"}, &sustained{link, share}}
	}
	const twoClusters = 0b11111_000_11 // leaves PRB 6 to 14 and 30 to 49
	return []*Test{
		rate(1, 50, 1, tm1, Allocation{Bits: 10296, Without: twoClusters}, Allocation{Bits: 10296, Without: twoClusters}, 0.95),
		rate(2, 50, 2, tm3, Allocation{Bits: 25456}, Allocation{Bits: 25456, Without: 1}, 0.95),
		rate(3, 100, 2, tm3, Allocation{Bits: 51024}, Allocation{Bits: 51024, Without: 1}, 0.95),
		rate(4, 100, 2, tm3, Allocation{Bits: 75376}, Allocation{Bits: 71112, Without: 1}, 0.85),
	}
}
