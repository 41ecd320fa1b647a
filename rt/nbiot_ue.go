package rt

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/nbstack"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/nbue"
	"github.com/lteue/lteue/internal/ue/replay"
)

// checkNBIoTUE refuses what an NB-IoT UE cannot do.
func (c *Config) checkNBIoTUE() error {
	if c.RAT != NBIoT {
		return nil
	}
	u := &c.UE
	for _, feature := range []struct {
		name string
		used bool
	}{
		{"Config.Steps", c.Steps != ""}, {"Config.RetuneEARFCNs", len(c.RetuneEARFCNs) > 0}, {"UE.Sweep", u.Sweep},
		{"UE.Provoke", u.Provoke != Provocation{}}, {"UE.Upper", u.Upper != nil},
		{"Member.Path", slices.ContainsFunc(c.UEs, func(m Member) bool { return m.Path != Path{} })},
	} {
		if feature.used {
			return fmt.Errorf("%s is not supported with NB-IoT", feature.name)
		}
	}
	for _, m := range c.members() {
		if size := max(m.Ping.or(u.Ping).Size, m.Load.or(u.Load).Size); size > nbstack.MaxPacket {
			return fmt.Errorf("NB-IoT carries packets of up to %d bytes, not %d", nbstack.MaxPacket, size)
		}
	}
	return nil
}

// newNBIoTEngine takes the UEs as they are set up for LTE.
func (p *pipeline) newNBIoTEngine(core ue.Config, setup ue.Setup) (*nbue.Engine, error) {
	// In subframes: a repeated message and its answer take seconds.
	const retryDelay, replyPatience = 5000, 60_000
	keyless := make([]bool, len(setup.UEs))
	for i, m := range p.config.members() {
		config := &setup.UEs[i]
		config.Stack.Subscriber.RetryDelay = retryDelay
		if flows := config.Traffic; flows != nil {
			flows.Ping.Patience, flows.Load.Patience = replyPatience, replyPatience
		}
		if p.replay != nil && p.replay.lacksLayers(p.config, &m) {
			keyless[i], config.Stack.Subscriber = true, nas.Config{}
		}
	}
	narrow := nbue.Setup{Setup: setup, NB2: p.config.CategoryNB2}
	switch {
	case p.replay != nil:
		script := replay.NewNBIoT(p.replay.Player, &core)
		narrow.Tap = func(u *nbue.UE, joints *nbue.Joints) { script.Tap(u, joints, keyless[u.Index()]) }
	case p.config.Record.Base != "":
		narrow.Tap = replay.RecordNBIoT(p)
	}
	return nbue.New(core, narrow)
}
