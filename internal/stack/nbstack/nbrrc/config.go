package nbrrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// Config is a connection's dedicated configuration. DRX is left out: a UE that always listens misses nothing.
type Config struct {
	MAC nbconfig.Dedicated
	// RLC is that of SRB1bis.
	RLC rlc.Config
	// Inactivity is dataInactivityTimer in subframes, or 0.
	Inactivity int
	// Link is rlf-TimersAndConstants, or zero for those of SIB2-NB.
	Link LinkTimers
}

// LinkTimers say when the radio link has failed. T310 is in subframes.
type LinkTimers struct{ T310, N310, N311 int }

// DefaultConfig is that of TS 36.331 9.2.
func DefaultConfig() Config {
	return Config{MAC: nbconfig.Dedicated{PeriodicBSR: 8, RetxBSR: lte.Infinite}, RLC: defaultRLC}
}

var defaultRLC = rlc.Config{Mode: rlc.AM, PollRetransmit: 25000, MaxRetx: 4, QueueBytes: 16 << 10}

// Apply returns the configuration after a RadioResourceConfigDedicated-NB (TS 36.331 5.3.10).
func (config Config) Apply(s *Serving, r *nbmsg.RadioResourceConfigDedicatedNBR13) (Config, error) {
	var c checker
	c.refuse(r.DrbToAddModListR13 != nil, "a data radio bearer in NB-IoT")
	c.refuse(r.SchedulingRequestConfigR15 != nil, "schedulingRequestConfig")
	if r.MacMainConfigR13 != nil {
		c.mainConfig(&config, r.MacMainConfigR13.ExplicitValueR13)
	}
	for _, srb := range r.SrbToAddModListR13 {
		config.bearer(&srb)
	}
	if timers := r.RlfTimersAndConstantsR13; timers != nil {
		config.Link = LinkTimers{}
		if t := timers.Setup; t != nil {
			config.Link = LinkTimers{rrc.Number(t.T310R13), rrc.Number(t.N310R13), rrc.Number(t.N311R13)}
		}
	}
	if r.PhysicalConfigDedicatedR13 != nil {
		c.physical(&config.MAC, s, r.PhysicalConfigDedicatedR13)
	}
	return config, c.err
}

func (config *Config) bearer(srb *nbmsg.SRBToAddModNBR13) {
	if choice := srb.RlcConfigR13; choice != nil {
		config.RLC = defaultRLC
		if explicit := choice.ExplicitValue; explicit != nil && explicit.Am != nil {
			config.RLC.PollRetransmit = rrc.Number(explicit.Am.UlAMRLCR13.TPollRetransmitR13)
			config.RLC.MaxRetx = rrc.Number(explicit.Am.UlAMRLCR13.MaxRetxThresholdR13)
		}
	}
	if later := srb.RlcConfigV1430; later != nil {
		config.RLC.Reordering = rrc.Number(later.TReorderingR14)
	}
	if choice := srb.LogicalChannelConfigR13; choice != nil && choice.ExplicitValue != nil {
		if prohibit := choice.ExplicitValue.LogicalChannelSRProhibitR13; prohibit == nil || !*prohibit {
			config.MAC.SRProhibit = 0
		}
	}
}

func (c *checker) mainConfig(config *Config, main *nbmsg.MACMainConfigNBR13) {
	mac := &config.MAC
	if main == nil {
		defaults := DefaultConfig().MAC
		mac.PeriodicBSR, mac.RetxBSR, mac.SRProhibit, mac.Alignment = defaults.PeriodicBSR, defaults.RetxBSR, 0, lte.Infinite
		return
	}
	mac.Alignment = rrc.Number(main.TimeAlignmentTimerDedicatedR13)
	if ul := main.UlSCHConfigR13; ul != nil {
		mac.RetxBSR = c.number("retxBSR-Timer", ul.RetxBSRTimerR13)
		if ul.PeriodicBSRTimerR13 != "" {
			mac.PeriodicBSR = c.number("periodicBSR-Timer", ul.PeriodicBSRTimerR13)
		}
	}
	if sr := main.LogicalChannelSRConfigR13; sr != nil {
		mac.SRProhibit = 0
		if sr.Setup != nil {
			mac.SRProhibit = c.number("logicalChannelSR-ProhibitTimer", sr.Setup.LogicalChannelSRProhibitTimerR13)
		}
	}
	if timer := main.DataInactivityTimerConfigR14; timer != nil {
		config.Inactivity = 0
		if timer.Setup != nil {
			config.Inactivity = 1000 * rrc.Number(timer.Setup.DataInactivityTimerR14)
		}
	}
	c.refuse(main.RaCFRAConfigR14 != "", "contention-free random access in NB-IoT (ra-CFRA-Config)")
}

func (c *checker) physical(d *nbconfig.Dedicated, s *Serving, p *nbmsg.PhysicalConfigDedicatedNBR13) {
	c.refuse(p.CarrierConfigDedicatedR13 != nil, "a non-anchor carrier (carrierConfigDedicated)")
	c.refuse(p.InterferenceRandomisationConfigR14 != "", "interferenceRandomisationConfig")
	c.refuse(p.NpdcchConfigDedicatedV1530 != nil, "npdcch-StartSF-USS of TDD")
	c.refuse(p.AdditionalTxSIB1ConfigV1540 != "", "additionalTxSIB1-Config")
	if n := p.NpdcchConfigDedicatedR13; n != nil {
		d.Space = c.space(nbiot.UESpecific, n.NpdcchNumRepetitionsR13, n.NpdcchStartSFUSSR13, n.NpdcchOffsetUSSR13)
	}
	d.Space.TwoProcesses = p.TwoHARQProcessesConfigR14 != ""
	if n := p.NpuschConfigDedicatedR13; n != nil {
		if n.AckNACKNumRepetitionsR13 != "" {
			d.AckRepetitions = rrc.Number(n.AckNACKNumRepetitionsR13)
		}
		d.NoGroupHopping = n.GroupHoppingDisabledR13 != ""
		c.refuse(s.HasSRS && n.NpuschAllSymbolsR13 != nil && !*n.NpuschAllSymbolsR13, "an NPUSCH that leaves out the symbols of LTE's SRS (npusch-AllSymbols)")
	}
	if power := p.UplinkPowerControlDedicatedR13; power != nil {
		d.PowerOffset = float64(power.P0UENPUSCHR13)
	}
}
