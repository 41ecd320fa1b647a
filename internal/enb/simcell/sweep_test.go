package simcell_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/phy"
)

var (
	sweepCells      = flag.Int("sweep", 12, "how many random cells to try")
	sweepFrom       = flag.Int("sweep-from", 0, "the seed of the first")
	sweepCarriers   = flag.Bool("sweep-carriers", false, "aggregate carriers in each")
	sweepModulation = flag.Bool("sweep-modulation", false, "use 1024QAM, and most of the features of modulation, in each")
	sweepCodebooks  = flag.Bool("sweep-codebooks", false, "use a later codebook or FD-MIMO in each")
	sweepUpPTS      = flag.Bool("sweep-uppts", false, "use TDD with PUSCH in UpPTS in each")
	sweepUplinkMIMO = flag.Bool("sweep-uplink-mimo", false, "use uplink transmission mode 2 in each")
	sweepLayers     = flag.Bool("sweep-layers", false, "offer five to eight layers in each")
	sweepCrowded    = flag.Bool("sweep-crowded", false, "turn many features on in each, mostly in modes 9 and 10")
	sweepWithout    = flag.String("sweep-without", "", "leave out these features, with commas, to narrow a failure down")
)

// dice makes the choices of one seed.
type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d dice) cell() (cell lte.Cell, mode int) {
	cell.Cell = phy.Cell{
		PCI: d.IntN(504), Duplex: pick(d, phy.FDD, phy.TDD), CP: pick(d, phy.NormalCP, phy.NormalCP, phy.ExtendedCP), Ports: pick(d, 1, 2, 2, 4),
		PRB: pick(d, 6, 6, 6, 15, 15, 15, 25, 25, 50, 75, 100), PHICHSixths: pick(d, 1, 3, 6, 12), PHICHExtended: d.oneIn(4),
	}
	cell.UplinkCP = cell.CP
	if cell.Duplex == phy.FDD && d.oneIn(6) {
		cell.UplinkCP = 1 - cell.CP
	}
	if cell.Duplex == phy.TDD {
		cell.TDD = lte.TDDConfig{Assignment: d.IntN(lte.TDDConfigurations), SpecialSubframe: d.IntN(lte.SpecialSubframeConfigurations(cell.CP))}
	}
	mode = pick(d, 1, 2, 3, 3, 4, 4, 5, 6, 7, 8, 9, 9)
	if cell.Ports == 1 && mode < 7 {
		mode = 1
	}
	if mode == 8 && cell.CP == phy.ExtendedCP { // TS 36.213 7.1
		mode = 9
	}
	return cell, mode
}

func (d dice) common(c *lte.Common, cell *lte.Cell) {
	c.PB = d.IntN(4)
	c.PUSCH.GroupHopping, c.PUSCH.SequenceHopping, c.PUSCH.Enable64QAM = d.oneIn(2), d.oneIn(2), !d.oneIn(4)
	c.PUSCH.GroupAssignment, c.PUSCH.CyclicShift = d.IntN(30), d.IntN(8)
	c.PUCCH.DeltaShift = pick(d, 1, 2, 3)
	if cell.Duplex == phy.TDD && cell.PRB == 6 {
		c.PUCCH.DeltaShift = 1 // or nine subframes' resources would not fit
	}
	c.PUCCH.NCS = pick(d, 0, 6)
	// Indices with few opportunities, so that a narrow cell has room for PUSCH.
	prach := c.PRACH
	prach.ConfigIndex = pick(d, [][]int{phy.FDD: {0, 3, 6, 16, 19, 32, 35, 48, 51}, phy.TDD: {0, 1, 2, 20, 21, 30, 40, 48, 51, 53}}[cell.Duplex]...)
	prach.RootSequence, prach.ZeroCorrelationZone = d.IntN(138), pick(d, 5, 6)
	if _, err := occasion.New(cell, prach); err == nil {
		c.PRACH = prach
	}
	if d.oneIn(2) {
		c.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 7, SubframeConfig: pick(d, 0, 1, 7), SimultaneousAck: d.oneIn(2), MaxUpPTS: d.oneIn(2)}
	}
}

func (d dice) dedicated(ue *lte.Dedicated, cell *lte.Cell, common *lte.Common) {
	ue.QAM256, ue.PA = d.oneIn(3), pick(d, -6.0, -3, -3, 0)
	ue.AckMultiplexing = cell.Duplex == phy.TDD && cell.TDD.Assignment != 5 && d.oneIn(2)
	ue.BetaAck, ue.BetaRI, ue.BetaCQI = 7+d.IntN(4), 5+d.IntN(5), 6+d.IntN(5)
	if common.SRS.Enabled && !d.oneIn(4) {
		ue.SRS = lte.SRSDedicated{
			Enabled: true, Indefinite: !d.oneIn(8), Bandwidth: d.IntN(4), HoppingBandwidth: d.IntN(4), Position: d.IntN(24),
			ConfigIndex: pick(d, [][]int{phy.FDD: {0, 2, 7, 15}, phy.TDD: {0, 2, 11, 12, 17}}[cell.Duplex]...), Comb: d.IntN(2), CyclicShift: d.IntN(8),
		}
	}
}

// reporting chooses among the modes of TS 36.213 Tables 7.2.1-1 and 7.2.2-1. A cell of 6 PRB has no subbands.
func (d dice) reporting(ue *lte.Dedicated, cell *lte.Cell) {
	periodic := &ue.CSI.Periodic
	periodic.SimultaneousAck = !d.oneIn(4)
	if d.oneIn(2) { // every 10 ms, and the rank in the place of every fourth
		periodic.ConfigIndex = [...]int{phy.FDD: 7 + d.IntN(10), phy.TDD: 6 + 2}[cell.Duplex]
		if periodic.HasRI {
			periodic.RIConfigIndex = 322
		}
	}
	ue.CSI.ReportPMI = ue.CSI.ReportPMI && !d.oneIn(4)
	if ue.TransmissionMode >= 9 {
		ue.CSIRS.Ports, ue.CSIRS.Resource, ue.CSIRS.PC = pick(d, cell.Ports, cell.Ports, 1, 8), d.IntN(4), int(ue.PA)
		periodic.Submode = 1 + d.IntN(2)
	}
	if ue.TransmissionMode != 7 && d.oneIn(4) { // these patterns would take the elements of port 5
		ue.CSIRS.ZeroPower, ue.CSIRS.ZeroSubframes = uint16(d.IntN(256)&d.IntN(256))<<8, 5+d.IntN(30)
	}
	d.reportsOn(ue, cell)
	if cell.PRB > 6 {
		periodic.SubbandCycles = pick(d, 0, 0, 1, 2)
	}
	if d.oneIn(8) {
		*periodic = lte.PeriodicCSI{}
	}
}

// reportsOn allows every precoder of a UE's ports, and chooses an aperiodic mode that suits them.
func (d dice) reportsOn(ue *lte.Dedicated, cell *lte.Cell) {
	network.Unrestrict(cell, ue)
	ue.CSI.Aperiodic = pick(d, append(csi.AperiodicModes(cell, ue), 0)...)
}

// features turns on a few, in two cells of three. Those that the cell cannot have are left out.
func (d dice) features(config *simcell.Config) (names []string) {
	offered := slices.DeleteFunc(simcell.Features(), func(name string) bool { return strings.HasPrefix(name, "ce-") }) // LTE-M has its own sweep
	if config.Aggregation.SCells == 0 {
		offered = slices.DeleteFunc(offered, func(name string) bool { return slices.Contains(aggregationFeatures, name) })
	}
	draws := 2 * d.IntN(3)
	if *sweepCrowded {
		draws = 20
	}
	for range draws {
		name := pick(d, offered...)
		trial, more := *config, append(slices.Clone(names), name)
		refusedLater := name == "pucch-scell" && config.Aggregation.CrossCarrier
		if !slices.Contains(names, name) && !refusedLater && trial.Enable(more...) == nil {
			names = more
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return slices.Contains(strings.Split(*sweepWithout, ","), name) })
	_ = config.Enable(names...) // as tried
	return names
}

// codebooks turns on a later codebook, or a class of FD-MIMO, if the cell can have it.
func (d dice) codebooks(config *simcell.Config) (names []string) {
	trial := *config
	if n := &trial.Network; n.Dedicated.TransmissionMode >= 9 && d.oneIn(2) && trial.SetCSIPorts(32) == nil {
		n.Codebooks.Array = pick(d, codebook.Arrays...)
		a := &n.Codebooks.Array
		a.Config = 1 + d.IntN(4)
		if a.N2 == 1 { // TS 36.213 7.2.4
			a.Config = pick(d, 1, 4)
		}
		*config = trial
	}
	class := pick(d, "class-b", "port-selection", "multi-shot-csi-rs", "aperiodic-csi-rs", "advanced-codebook")
	if class == "multi-shot-csi-rs" && config.Network.Dedicated.TransmissionMode == 10 { // which has none
		class = "two-point-csi"
	}
	for _, name := range []string{class, "four-port-codebook", "sparse-csi-rs"} {
		if trial := *config; (name == class || d.oneIn(3)) && trial.Enable(name) == nil {
			*config, names = trial, append(names, name)
		}
	}
	return names
}

// manyLayers gives a cell eight CSI-RS ports, and the UE the antennas for five to eight layers.
func (d dice) manyLayers(config *simcell.Config) {
	ue := &config.Network.Dedicated
	config.Antennas, ue.CSIRS.Ports = pick(d, 5, 6, 7, 8, 8, 8), 8
	d.reportsOn(ue, &config.Network.Cell)
}

var aggregationFeatures = []string{
	"cross-carrier", "scell-cycle", "scell-dormancy", "secondary-tags",
	"pucch-format4", "pucch-format5", "dai-codebook", "spatial-bundling", "ack-with-csi", "pucch-scell", "harq-timing-tdd",
}

// aggregation adds carriers to a cell.
func (d dice) aggregation(cell *lte.Cell) (a network.Aggregation) {
	a.SCells = pick(d, 1, 1, 1, 2, 2, 3, 4)
	if cell.Duplex == phy.TDD && cell.TDD.Assignment == 5 {
		a.SCells = 1
	}
	a.Uplinks = d.IntN(a.SCells + 1)
	a.CrossCarrier, a.SecondaryTAGs = d.oneIn(3), a.Uplinks > 0 && d.oneIn(3)
	if d.oneIn(3) { // configurations 0, 1, 2 and 6 never make 5 the reference, which is for two cells only
		for i := range a.SCells {
			a.Structures[i] = pick(d, lte.FDDStructure, lte.TDDStructure(pick(d, 0, 1, 2, 6)))
		}
		if cell.TDD.Assignment == 3 || cell.TDD.Assignment == 4 {
			a.SCells, a.Uplinks = 1, min(a.Uplinks, 1)
			clear(a.Structures[1:])
		}
	}
	return a
}

func (d dice) link() simcell.Link {
	link := simcell.Link{SNR: 45, Delay: 3e-6 * d.Float64(), ClockPPM: 6*d.Float64() - 3}
	link.Offset = -2600 * link.ClockPPM
	if d.oneIn(3) {
		link.SNR, link.Model, link.Doppler = 15+15*d.Float64(), pick(d, channel.EPA, channel.EVA, channel.ETU), pick(d, 5.0, 30, 70)
	}
	return link
}

func TestSweep(t *testing.T) {
	// In 5042 a grant for CSI alone always lies ahead of the scheduling request. 5201 has reports on narrow grants.
	// 7148 has little room for a configured assignment, and 7171 reports alone under Δ_TF. In 7173 nine
	// acknowledgements are bundled on a configured grant, and in 7208 sixteen overwrite a narrow one.
	// In 8237 a report would fill a grant of MCS 0, and 9010 can grant no bundle where the first would start.
	// In 10337 the cell misses a single sounding, and in 11664 aperiodic ones follow it.
	seeds := []int{5042, 5201, 7148, 7171, 7173, 7208, 8237, 9010, 10337, 11664}
	if *sweepFrom != 0 {
		seeds = nil
	}
	for i := range *sweepCells {
		seeds = append(seeds, *sweepFrom+i)
	}
	for _, seed := range seeds {
		if !testenv.Due(t, seed == 5042 || seed < 3 || testenv.FlagGiven("sweep", "sweep-from", "sweep-carriers")) {
			continue
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			d := dice{rand.New(rand.NewPCG(uint64(seed), 0))}
			cell, mode := d.cell()
			if *sweepCodebooks || *sweepLayers || *sweepCrowded && seed%3 != 0 {
				mode = 9
			}
			layers := dice{rand.New(rand.NewPCG(uint64(seed), 8))}
			manyLayers := mode == 9 && cell.CP == phy.NormalCP && (layers.oneIn(4) && seed < 5000 || *sweepLayers)
			if manyLayers || *sweepCrowded { // or it takes too long
				cell.PRB = min(cell.PRB, pick(layers, 15, 15, 25))
			}
			if mode >= 8 && seed%2 == 0 { // not by the dice, which leave each seed its cell
				mode = 10
			}
			special := dice{rand.New(rand.NewPCG(uint64(seed), lte.SSP10))}
			if cell.Duplex == phy.TDD && cell.CP == phy.NormalCP && special.oneIn(3) && seed < 5000 || *sweepUpPTS {
				cell.Duplex, cell.CP, cell.UplinkCP = phy.TDD, phy.NormalCP, phy.NormalCP
				cell.TDD = lte.TDDConfig{Assignment: special.IntN(lte.TDDConfigurations), SpecialSubframe: pick(special, 0, 5), SSP10: true}
			}
			config := simcell.ForCell(cell, mode)
			n := &config.Network
			d.common(&n.Common, &n.Cell)
			d.dedicated(&n.Dedicated, &n.Cell, &n.Common)
			d.reporting(&n.Dedicated, &n.Cell)
			n.Ciphering = security.Ciphering(d.IntN(4))
			config.Link, config.Seed, config.Start = d.link(), uint64(seed), lte.TTI(d.IntN(lte.SFNPeriod))
			config.Antennas = max(config.Antennas, pick(d, 1, 1, 2, 4))
			if manyLayers {
				layers.manyLayers(&config)
			}
			t.Logf("%+v %+v, mode %d, %d antennas, %+v, %+v", n.Cell.Cell, n.Cell.TDD, n.Dedicated.TransmissionMode, config.Antennas, n.Common.PRACH, config.Link)

			// Dice of their own leave each seed its cell.
			if *sweepCarriers {
				config.Aggregation = dice{rand.New(rand.NewPCG(uint64(seed), 2))}.aggregation(&n.Cell)
			}
			if mimo := (dice{rand.New(rand.NewPCG(uint64(seed), 5))}); mimo.oneIn(4) && seed < 5000 || *sweepUplinkMIMO {
				config.EnableUplinkMIMO(pick(mimo, 2, 2, 4), mimo.oneIn(2) && !n.Common.SRS.Enabled)
				config.Policy.CyclePrecoders = mimo.oneIn(2)
				t.Logf("%+v, cycling %t", n.Dedicated.PUSCH, config.Policy.CyclePrecoders)
			}
			modulation := dice{rand.New(rand.NewPCG(uint64(seed), 1024))}
			if n.Dedicated.QAM256 && modulation.oneIn(2) && seed < 5000 || *sweepModulation {
				n.Dedicated.SetTable(lte.Table1024)
				for _, name := range []string{"ul-256qam", "alt-tbs", "alt-mcs", "must"} {
					t.Log(name, !modulation.oneIn(3) && config.Enable(name) == nil)
				}
			}
			if later := (dice{rand.New(rand.NewPCG(uint64(seed), 32))}); later.oneIn(2) && seed < 5000 || *sweepCodebooks {
				t.Log(later.codebooks(&config), n.Codebooks)
			}
			features := dice{rand.New(rand.NewPCG(uint64(seed), 1))}.features(&config)
			if cell.TDD.SSP10 && !n.Dedicated.Timing.UpPTS.Enabled() && !n.MAC.Bundling && n.Dedicated.EIMTA.RNTI == 0 && n.Dedicated.SRS.ExtraUpPTS == 0 {
				features = append(features, pick(special, "uppts-pusch", "uppts-pusch-short"))
				assert.NoError(t, config.Enable(features[len(features)-1]))
			}
			t.Logf("%v %+v", features, config.Aggregation)
			if *sweepCarriers && (n.Cell.PRB > 25 || n.MAC.Bundling || n.Dedicated.PUCCH.Repetitions > 0) {
				return // too slow, or not with SCells
			}
			up := 4 + n.Cell.PRB/2
			if n.MAC.Bundling {
				up = 2
			}

			r := newRun(t, config)
			r.config.Duration = time.Minute // the narrowest TDD cells carry 40 kb/s
			if config.Antennas == 4 && d.oneIn(2) {
				r.config.Category = 5
			}
			r.config.Category = pick(d, 4, 4, 4, 5, 5, 3, 2, 1)
			if n.Dedicated.Modulation.QAM1024 && !modulation.oneIn(4) {
				r.config.Category = 20
			}
			if d.oneIn(3) {
				r.ENB.Faults.BLER, r.ENB.Faults.LostGrants = 0.1, 0.02
			}
			cells := 1 + config.Aggregation.SCells
			if *sweepCarriers {
				r.config.Category = 0
			}
			if manyLayers {
				r.config.Category = 8
			}
			r.transfer((20+2*n.Cell.PRB)*cells*cells, up*cells*cells).play()
			assert.GreaterOrEqual(t, r.ENB.Stats.Aggregation.Activated, cells-1, r)
			assert.Zero(t, r.summary.Dropped, r)
			// The precoders that four ports cycle through leave no good second layer in the static channel.
			clean := config.Link.Model == channel.Static && r.ENB.Faults.BLER == 0 && (n.Cell.Ports < 4 || n.Dedicated.TransmissionMode != 3)
			if s := &r.ENB.Stats; clean {
				assert.LessOrEqual(t, s.Downlink.First-s.Downlink.FirstOK, 2+s.Downlink.First/50, r)
				assert.LessOrEqual(t, s.Uplink.First-s.Uplink.FirstOK, 1+s.Uplink.First/50, r)
				assert.Equal(t, 1, s.Accesses-s.Aggregation.Alignments, r)
			}
		})
	}
}
