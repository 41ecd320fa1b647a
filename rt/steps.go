package rt

import (
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/ue/scenario"
	"github.com/lteue/lteue/rt/internal/hostload"
)

// prepareSteps checks Config.Steps against the run, and finds who does the network's part.
func (p *pipeline) prepareSteps() (steps scenario.Scenario, network scenario.Network, err error) {
	c := p.config
	steps, err = scenario.Parse(c.Steps)
	if err != nil || len(steps) == 0 {
		return nil, nil, err
	}
	if err := c.checkSteps(steps); err != nil {
		return nil, nil, err
	}
	simulated := scenario.Behind(p.radio)
	for i := range steps {
		step := &steps[i]
		if simulated != nil && step.Sends() && !step.Flow.To.IsValid() {
			step.SendTo(simulated.Gateway(c.UE.IPVersion == IPv6))
		}
		if err := p.checkStep(step, simulated != nil); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", step.Name(), err)
		}
	}
	c.Steps = steps.String()
	switch {
	case p.replay != nil:
		return steps, nil, nil
	case simulated != nil:
		return steps, simulated, nil
	}
	p.hostLoad, err = hostload.New(steps, len(c.members()))
	return steps, p.hostLoad, err
}

func (c *Config) checkSteps(steps scenario.Scenario) error {
	switch {
	case c.Until != "":
		return errors.New("a run with steps ends with the last of them: leave out the stage to stop at")
	case c.UE.Upper != nil:
		return errors.New("steps need lteue's own layers above the MAC: leave out Upper")
	}
	for _, m := range c.members() {
		if m.Subscriber.IMSI == "" {
			return errors.New("steps need a subscriber: an IMSI and its keys")
		}
		if m.Ping.or(c.UE.Ping).or(m.Load).or(c.UE.Load).To.IsValid() {
			return errors.New("a run with steps has no ping or load of its own: give that as a step, in the background if need be")
		}
	}
	return steps.Check(len(c.members()))
}

func (p *pipeline) checkStep(step *scenario.Step, simulated bool) error {
	switch {
	case p.config.UE.Packets != nil && (step.Sends() || step.Loads()):
		return errors.New("built-in traffic cannot run beside a TUN device or a program's own packets: leave out one of them")
	case step.Sends() && !step.Flow.To.IsValid():
		return errors.New("only the simulated network has a known gateway: give `to` an address")
	case simulated && step.From.IsValid():
		return errors.New("the host has no route to the simulated network, whose gateway sends by itself: leave out `from`")
	case !simulated && p.replay == nil && step.Loads() && !step.From.IsValid():
		return errors.New("only the simulated network sends a load by itself: give `from` the host's address in the UEs' network, or leave out the rate and have another program send")
	}
	return step.Flow.Check()
}
