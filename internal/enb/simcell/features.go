package simcell

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/phy"
)

// The PUCCH resources of format 1 below this one are left to scheduling requests.
const spareResource = 4

// features holds the procedures that can be turned on by name, each with values that suit any cell that can have it.
var features = map[string]func(c *Config, d *lte.Dedicated, tdd bool) error{
	"ul-256qam":      enableUplink256QAM,
	"alt-tbs":        enableAlternativeTBS,
	"alt-mcs":        enableWideMCS,
	"alt-cqi-by-set": enableCQITableBySet,
	"must":           enableMUST,

	"mbms":               enableMBSFN,
	"mbms-areas":         enableTwoAreas,
	"four-port-codebook": enableFourPortCodebook,
	"advanced-codebook":  enableAdvancedCodebook,
	"class-a":            enableClassA,
	"class-b":            enableCRI,
	"two-point-csi":      enableTwoPointCSI,
	"port-selection":     enablePortSelection,
	"multi-shot-csi-rs":  enableMultiShot,
	"aperiodic-csi-rs":   enableAperiodicCSIRS,
	"sparse-csi-rs":      enableSparseCSIRS,

	"qcl-type-a":       enableQCLTypeA,
	"qcl-type-c":       enableQCLTypeC,
	"csi-processes":    enableFourProcesses,
	"discovery-zp":     enableDiscoveryZP,
	"aperiodic-zp":     enableAperiodicZP,
	"sc-ptm":           enableSCPTM,
	"ul-precoders":     cyclePrecoders,
	"dmrs-occ":         enableOCC,
	"dmrs-ifdma":       enableIFDMA,
	"no-group-hopping": disableGroupHopping,

	"pucch-two-ports":        enableSecondPort,
	"srs-ports":              enableSRSPorts,
	"srs-four-combs":         enableFourCombs,
	"srs-uppts":              enableUpPTS,
	"srs-1t4r":               enable1T4R,
	"srs-2t4r":               enable2T4R,
	"antenna-selection":      enableClosedLoop,
	"antenna-selection-open": enableOpenLoop,
	"virtual-cell":           enableVirtualCell,

	"crs-less-dwpts":    enableCRSLessDwPTS,
	"uppts-pusch":       enablePUSCHInUpPTS(0),
	"uppts-pusch-short": enablePUSCHInUpPTS(2),

	"ce-hopping":        forLTEM(func(c *network.BRConfig) { c.Hopping = true }, overSixPRB),
	"ce-bitmaps":        forLTEM(func(c *network.BRConfig) { c.Bitmaps = true }),
	"ce-large-tbs":      forLTEM(func(c *network.BRConfig) { c.Options.LargeTBs = true }, withModeA),
	"ce-ten-processes":  forLTEM(func(c *network.BRConfig) { c.Options.TenProcesses = true }, withModeA, onFDD),
	"ce-ack-delay":      forLTEM(func(c *network.BRConfig) { c.Options.AckDelays = 2 }, withModeA, onFDD),
	"ce-long-ack-delay": forLTEM(func(c *network.BRConfig) { c.Options.AckDelays = 1 }, withModeA, onFDD),
	"ce-ack-bundling":   forLTEM(func(c *network.BRConfig) { c.Options.AckBundling = true }, withModeA, onFDD),
	"ce-enhancement":    forLTEM(func(c *network.BRConfig) { c.Options.Enhanced = true }, withModeA),
	"ce-long-pucch":     forLTEM(func(c *network.BRConfig) { c.Options.LongPUCCH = 64 }, withModeB),
	"ce-virtual-pucch":  forLTEM(func(c *network.BRConfig) { c.VirtualPUCCH = true }),
	"ce-sps":            forLTEM(func(c *network.BRConfig) { c.SPS = true }, withModeA),
	"ce-tm9":            forLTEM(func(c *network.BRConfig) { c.Mode9 = true }, withNormalCP),
	"ce-64qam":          forLTEM(func(c *network.BRConfig) { c.Options.QAM64 = true }, withModeA),
	"ce-alt-cqi":        forLTEM(func(c *network.BRConfig) { c.Options.AlternativeCQI = true }, withModeA),
	"ce-flexible-pdsch": forLTEM(func(c *network.BRConfig) { c.Options.FlexiblePDSCH = true }, overSixPRB),
	"ce-flexible-pusch": forLTEM(func(c *network.BRConfig) { c.Options.FlexiblePUSCH, c.Options.PUSCHOffset = true, 3 }, overSixPRB),
	"ce-sub-prb":        forLTEM(enableSubPRB, withNormalCP),
	"ce-uplink-acks":    forLTEM(func(c *network.BRConfig) { c.Options.UplinkAcks = true }),

	"sps": func(c *Config, d *lte.Dedicated, tdd bool) error {
		const rnti, interval = 0x3F00, 20
		d.SPS = lte.SPSConfig{
			RNTI: rnti, Indexed: d.SPS.Indexed,
			Downlink: lte.SPSDownlink{Interval: interval, Processes: 2, Resources: fourResources(spareResource)},
			Uplink:   lte.SPSUplink{Interval: interval, ReleaseAfter: 3, TwoIntervals: tdd, HasP0: true, P0Nominal: c.Network.Common.Power.P0PUSCH + 1},
		}
		return nil
	},
	"sps-v-rnti": func(c *Config, d *lte.Dedicated, _ bool) error {
		const rnti = 0x3F02
		d.SPS.Indexed = &lte.IndexedSPS{RNTI: rnti, Uplink: [lte.MaxSPSIndex]lte.SPSUplink{
			1: {Interval: 10, ReleaseAfter: 2, HasP0: true, P0Nominal: c.Network.Common.Power.P0PUSCH + 1}, 6: {Interval: 50, ReleaseAfter: 2},
		}}
		return needs(!c.Network.BR.Enabled, "a cell without LTE-M")
	},
	"sps-short": func(c *Config, d *lte.Dedicated, _ bool) error {
		const rnti = 0x3F00
		d.SPS.RNTI, d.SPS.Uplink, c.Network.MAC.Skip.SPS = rnti, lte.SPSUplink{Interval: 5, ReleaseAfter: 2}, true
		return needs(!c.Network.BR.Enabled, "a cell without LTE-M")
	},
	"skip-uplink": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Network.MAC.Skip = lte.SkipUplink{SPS: true, Dynamic: true}
		return needs(!c.Network.BR.Enabled, "a cell without LTE-M")
	},
	"tti-bundling": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Network.MAC.Bundling, c.Network.MAC.MaxTransmissions = true, 4*lte.BundleSize
		return needs(c.Network.Cell.Frame().HasBundling(), "FDD, or TDD configuration 0, 1 or 6")
	},
	"enhanced-bundles": func(c *Config, _ *lte.Dedicated, tdd bool) error {
		c.Network.MAC.EnhancedBundles = true
		return needs(c.Network.MAC.Bundling && !tdd, "FDD, and tti-bundling before it")
	},
	"long-covers": func(c *Config, d *lte.Dedicated, _ bool) error {
		d.LongCovers = true
		return needs(d.TransmissionMode >= 9 && c.Network.Cell.CP == phy.NormalCP && !c.Network.BR.Enabled, "transmission mode 9 or 10, and the normal cyclic prefix")
	},
	"blind-repetitions": func(c *Config, d *lte.Dedicated, _ bool) error {
		d.Blind = lte.BlindRepetitions{Enabled: true, Max: 6, Cycling: true, RestrictedMCS: true}
		return needs(!c.Network.BR.Enabled, "a cell without LTE-M")
	},
	"semi-static-cfi": func(c *Config, d *lte.Dedicated, _ bool) error {
		d.CFI, c.Policy.ControlSymbols = network.LongestControl(&c.Network.Cell), network.PDSCHStart(&c.Network.Cell)
		return needs(!c.Network.BR.Enabled, "a cell without LTE-M")
	},
	"scell-dormancy": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Aggregation.Dormancy = true
		return needs(c.Aggregation.SCells > 0, "several carriers")
	},
	"ack-repetition": func(_ *Config, d *lte.Dedicated, tdd bool) error {
		d.PUCCH.Repetitions, d.PUCCH.RepetitionResource = 4, spareResource
		if tdd {
			d.PUCCH.Repetitions = 2
		}
		return needs(!d.AckMultiplexing, "bundled acknowledgements")
	},
	"aperiodic-srs": func(c *Config, d *lte.Dedicated, tdd bool) error {
		subframes, index := 0, 2+1 // every 5 ms, in subframe 1 of FDD and 2 of TDD
		if tdd {
			subframes, index = 1, 10+2
		}
		common := &c.Network.Common
		common.SRS = cmp.Or(common.SRS, lte.SRSCommon{Enabled: true, BandwidthConfig: 7, SubframeConfig: subframes, SimultaneousAck: true})
		for i := range d.AperiodicSRS {
			d.AperiodicSRS[i] = lte.SRSDedicated{Enabled: true, ConfigIndex: index, HoppingBandwidth: rrc.NoHopping, Bandwidth: i, Position: 1, Comb: i, CyclicShift: 2 + 3*i}
		}
		d.Power.AperiodicSRSOffset = 1
		return nil
	},
	"clusters": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Policy.Clusters = true
		return nil
	},
	"pucch-with-pusch": func(c *Config, d *lte.Dedicated, _ bool) error {
		d.PUCCH.SimultaneousPUSCH, c.Network.MAC.PHR.Extended = true, true
		return nil
	},
	"drx": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Network.MAC.DRX = lte.DRXConfig{OnDuration: 10, Inactivity: 20, Retransmission: 8, LongCycle: 80, ShortCycle: 20, ShortCycles: 2}
		c.Policy.DRXCommands = true
		return nil
	},
	"pucch-format3": func(c *Config, d *lte.Dedicated, tdd bool) error {
		if !tdd {
			c.Aggregation.Format3 = true
			return needs(c.Aggregation.SCells > 0, "TDD, or several carriers")
		}
		const secondBlock = 5 // the first has the reports
		common := &c.Network.Common
		common.PUCCH.CQIPRBs, common.Power.DeltaFFormat3, d.PUCCH.Format3 = 2, 1, fourResources(secondBlock)
		return nil
	},
	"channel-selection": func(c *Config, d *lte.Dedicated, tdd bool) error {
		d.PUCCH.Release10Selection = true
		return needs(tdd && c.Network.Cell.TDD.Assignment != 5, "TDD in a configuration other than 5")
	},
	"eimta": func(_ *Config, d *lte.Dedicated, _ bool) error {
		const rnti, subframes0And1 = 0x3F01, 0b11
		d.EIMTA = lte.EIMTAConfig{RNTI: rnti, Commands: subframes0And1, Frames: 2}
		return nil // LayOutEIMTA has the last word
	},
	"subframe-sets": enableSubframeSets,
	"harq-timing-tdd": func(c *Config, d *lte.Dedicated, tdd bool) error {
		d.Timing.Shared, c.Aggregation.Format3 = true, true
		differs := func(s lte.Structure) bool { return s > lte.FDDStructure && s != c.Network.Cell.Structure() }
		return needs(tdd && slices.ContainsFunc(c.Aggregation.Structures[:], differs), "TDD carriers of different configurations")
	},
	"cross-carrier": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Aggregation.CrossCarrier = true
		return needs(c.Aggregation.SCells > 0, "several carriers")
	},
	"secondary-tags": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Aggregation.SecondaryTAGs = true
		return needs(c.Aggregation.Uplinks > 0, "several carriers in the uplink")
	},
	"scell-cycle": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Policy.CycleSCells = true
		return needs(c.Aggregation.SCells > 0, "several carriers")
	},
	"pucch-format4":    enableFormat4,
	"pucch-format5":    enableFormat5,
	"dai-codebook":     enableDAICodebook,
	"spatial-bundling": enableSpatialBundling,
	"ack-with-csi":     enableAckWithCSI,
	"pucch-scell":      enablePUCCHSCell,
	"hopping-type1": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Policy.Hopping, c.Network.Common.PUSCH.IntraSubframeHopping = 1, true
		return nil
	},
	"hopping-type2": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Policy.Hopping, c.Network.Common.PUSCH.Subbands = 2, 2
		return nil
	},
	"csi-only": func(c *Config, d *lte.Dedicated, _ bool) error {
		modes := csi.AperiodicModes(&c.Network.Cell, d)
		if len(modes) > 0 {
			c.Policy.CSIOnly, d.CSI.Aperiodic = true, cmp.Or(d.CSI.Aperiodic, modes[0])
		}
		return needs(len(modes) > 0, "more than 6 PRB")
	},
	"scattered": func(c *Config, _ *lte.Dedicated, _ bool) error {
		c.Policy.Scattered = true
		return nil
	},
	"absolute-tpc": func(_ *Config, d *lte.Dedicated, _ bool) error {
		d.Power.Accumulation = false
		return nil
	},
	"delta-mcs": func(_ *Config, d *lte.Dedicated, _ bool) error {
		d.Power.DeltaMCS = true
		return nil
	},
}

// exclusive lists the features that the specification or this cell's scheduler does not combine.
var exclusive = [][2]string{
	{"qcl-type-a", "qcl-type-c"},
	{"sps-short", "sps"}, {"sps-short", "tti-bundling"}, {"sps-short", "eimta"}, {"sps-short", "ack-repetition"},
	{"sps-v-rnti", "tti-bundling"}, {"sps-v-rnti", "eimta"}, {"sps-v-rnti", "ack-repetition"},
	{"blind-repetitions", "sps"}, {"blind-repetitions", "eimta"}, {"blind-repetitions", "ack-repetition"},
	{"scell-dormancy", "scell-cycle"}, {"scell-dormancy", "pucch-scell"},
	{"ack-repetition", "pucch-format3"}, {"ack-repetition", "channel-selection"}, {"pucch-format3", "channel-selection"},
	{"ul-256qam", "tti-bundling"},
	{"eimta", "sps"}, {"eimta", "tti-bundling"}, {"eimta", "ack-repetition"}, {"eimta", "mbms"}, {"eimta", "mbms-areas"},
	{"ack-repetition", "sps"}, {"ack-repetition", "tti-bundling"}, {"hopping-type1", "hopping-type2"},
	{"pucch-format4", "pucch-format5"}, {"pucch-scell", "cross-carrier"},
}

func needs(met bool, what string) error {
	if met {
		return nil
	}
	return errors.New("needs " + what)
}

func fourResources(first int) lte.ResourceList {
	return lte.ResourceList{Count: 4, Values: [...]int{first, first + 1, first + 2, first + 3}}
}

// Features returns the names that Enable takes.
func Features() []string { return slices.Sorted(maps.Keys(features)) }

// Enable turns features on by name, once the rest of the cell is described. After an error nothing has changed.
func (c *Config) Enable(names ...string) error {
	next, wanted := *c, map[string]bool{}
	n := &next.Network
	next.antennasChosen = c.UplinkAntennas != 0
	maps.Copy(wanted, c.enabled)
	n.MAC = cmp.Or(n.MAC, network.DefaultMAC(&n.Common))
	for _, name := range names {
		key := strings.ToLower(strings.TrimSpace(name))
		enable, ok := features[key]
		if !ok {
			return fmt.Errorf("%w, among %s", suggest.Unknown("feature", name, Features()), strings.Join(Features(), ", "))
		}
		if err := enable(&next, &n.Dedicated, n.Cell.Duplex == phy.TDD); err != nil {
			return fmt.Errorf("the feature %s %w", key, err)
		}
		wanted[key] = true
	}
	for _, pair := range slices.Concat(exclusive, ltemExclusive, codebookExclusions(), antennaExclusions(), upPTSExclusions()) {
		if wanted[pair[0]] && wanted[pair[1]] {
			return fmt.Errorf("the simulated cell has either %s or %s: leave one out", pair[0], pair[1])
		}
	}
	if wanted["sps"] && wanted["tti-bundling"] && n.Cell.Duplex == phy.TDD {
		return errors.New("a TDD cell has either sps or tti-bundling (TS 36.331 6.3.2): leave one out")
	}
	if wanted["tti-bundling"] && n.Dedicated.PUSCH.Ports > 0 {
		return errors.New("the feature tti-bundling needs one uplink layer (TS 36.213 8.0): leave one of them out")
	}
	if trial := *n; wanted["eimta"] {
		if err := trial.LayOutEIMTA(&next.Aggregation); err != nil {
			return err
		}
	}
	if len(names) > 0 {
		next.enabled = wanted
		*c = next
	}
	return nil
}
