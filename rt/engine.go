package rt

import (
	"cmp"
	"errors"
	"fmt"
	"hash/fnv"
	"time"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/replay"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// newEngine returns the core of Run, or of its replay.
func (p *pipeline) newEngine(core ue.Config) (ue.Core, error) {
	u := &p.config.UE
	transmitter, ok := p.radio.(rf.Transmitter)
	switch antennaErr := p.checkUplinkAntennas(); {
	case !ok:
		return nil, fmt.Errorf("%s cannot transmit: listen to it instead", p.info.Name)
	case p.info.OverTheAir && !u.Transmit:
		return nil, fmt.Errorf("%s radiates, and transmitting has not been allowed", p.info.Name)
	case antennaErr != nil:
		return nil, antennaErr
	case p.config.RAT == Sidelink:
		return p.newSidelinkUE(core, transmitter)
	case !(u.GainRange >= 0 && u.GainRange <= 200):
		return nil, fmt.Errorf("a gain range of %g dB is not between 0 and 200", u.GainRange)
	}
	if err := cmp.Or(u.Provoke.check(), p.config.checkMembers(), p.config.checkNBIoTUE(), p.checkCarriersOfCategory()); err != nil {
		return nil, err
	}
	steps, network, err := p.prepareSteps()
	if err != nil {
		return nil, err
	}
	p.host = newHost(p, transmitter)
	setup := ue.Setup{Host: p.host, Network: network, Numbered: len(p.config.UEs) > 0, Uplink: u.Uplink, GainRange: u.GainRange, Sweep: u.Sweep, UplinkAntennas: u.UplinkAntennas}
	if setup.Retuning, err = p.host.retuning(); err != nil {
		return nil, err
	}
	if u.SRSENB {
		setup.Departures = lte.SRSENB()
	}
	for i, member := range p.config.members() {
		config, err := p.configureUE(&core, i, member)
		if err != nil && setup.Numbered {
			err = fmt.Errorf("UE %d: %w", i, err)
		}
		if err != nil {
			return nil, err
		}
		if len(steps) > 0 && config.Stack.Subscriber.IMSI != "" { // it has none in a replay without keys
			config.Steps, _ = steps.For(i) // they have been checked
		}
		setup.UEs = append(setup.UEs, config)
	}
	if p.config.RAT == NBIoT {
		engine, err := p.newNBIoTEngine(core, setup)
		p.host.engine = engine
		return engine, err
	}
	engine, err := ue.NewEngine(core, setup)
	p.host.engine = engine
	return engine, err
}

func (p *pipeline) configureUE(core *ue.Config, index int, m Member) (ue.Member, error) {
	// A lab's user is waiting, where TS 24.301 lets a handset rest for 10 s between attempts.
	const retryDelay = 1000
	shared, subscriber := &p.config.UE, &m.Subscriber
	m.Ping, m.Load = m.Ping.or(shared.Ping), m.Load.or(shared.Load)
	if subscriber.IMSI == "" && (m.Ping.To.IsValid() || m.Load.To.IsValid() || core.Until.AtLeast(event.StageSecurity)) {
		return ue.Member{}, errors.New("going beyond an RRC connection needs a subscriber: an IMSI and its keys")
	}
	credentials, keyErr := subscriber.credentials()
	path, pathErr := m.Path.emulated()
	config := ue.Member{
		Delay: subframes(time.Duration(index) * max(p.config.startInterval(), 0)), Upper: shared.Upper, BufferMode: p.config.bufferMode(), Path: path,
		Provocation: ue.Provocation{DropAck: shared.Provoke.DropAck, SkipMsg3: shared.Provoke.SkipMsg3, CQI: shared.Provoke.CQI},
		Stack: stack.Config{
			Subscriber:   nas.Config{IMSI: subscriber.IMSI, Credentials: credentials, APN: subscriber.APN, IMEI: subscriber.IMEI, RetryDelay: retryDelay},
			Capabilities: p.capabilities(), PLMN: shared.PLMN, AnyPLMN: !core.Radio.OverTheAir, Seed: p.seed(index, subscriber.IMSI),
			QueueDelay: max(subframes(shared.queueDelay()), 0),
		},
		Goal: m.goal(shared),
	}
	config.Stack.Subscriber.Basic = p.replay != nil && p.replay.header.Format == 1
	config.Stack.Subscriber.PowerSaving = shared.PowerSaving.request()
	pdnErr := p.config.configurePDNs(&config.Stack.Subscriber, &m)
	if shared.Packets == nil {
		config.Traffic = &ue.Traffic{Ping: m.Ping.flow(), Load: m.Load.flow()}
	}
	switch {
	case p.config.RAT == NBIoT: // whose joints are others
	case p.replay != nil && p.replay.lacksLayers(p.config, &m):
		config.Stack.Subscriber, config.Tap = nas.Config{}, p.replay.script.Tap(true)
	case p.replay != nil:
		config.Tap = p.replay.script.Tap(false)
	case p.config.Record.Base != "":
		config.Tap = replay.Record(p)
	}
	return config, cmp.Or(keyErr, pathErr, m.Ping.flow().Check(), m.Load.flow().Check(), pdnErr)
}

// seed differs from UE to UE, in one process or in several, so that they do not all draw the same preambles.
func (p *pipeline) seed(index int, imsi string) uint64 {
	seed := p.config.UE.Seed
	if p.replay != nil && p.replay.header.Format == 1 || index == 0 && imsi == "" {
		return seed
	}
	hash := fnv.New64a()
	fmt.Fprint(hash, seed, imsi, index)
	return hash.Sum64()
}

func (p *pipeline) capabilities() stack.Capabilities {
	if p.replay != nil {
		return stack.Capabilities(p.replay.header.Capabilities)
	}
	if p.config.RAT == LTEM {
		return stack.BRCapabilities(p.config.bandwidthReduced())
	}
	claimed := stack.DefaultCapabilities()
	if antennas := p.config.UE.UplinkAntennas; antennas > 1 {
		claimed.TransmitAntennas = antennas
	}
	claimed.SetCategory(cmp.Or(p.config.Category, p.bestCategory()))
	if len(p.streams) > 1 || len(p.config.Carriers) > 1 || p.settling() > 0 {
		claimed.ClaimOtherCarriers()
	}
	return claimed
}

func (m *Member) goal(shared *UE) event.Stage {
	switch {
	case shared.Upper != nil || m.Subscriber.IMSI == "":
		return event.StageContention
	case m.Ping.To.IsValid():
		return event.StageData
	}
	return event.StageAttach
}

// or returns another flow unless this one has an address.
func (t Traffic) or(other Traffic) Traffic {
	if t.To.IsValid() {
		return t
	}
	return other
}
