// Package scenario is the list of timed steps that UEs go through, and its text. A recording stores that text, with
// every default spelt out, so no action or parameter may be renamed or given another meaning.
package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/stack/traffic"
)

// MaxSteps bounds a scenario.
const MaxSteps = 1000

// Action is what a step does.
type Action string

// The actions.
const (
	Attach        Action = "attach"
	Detach        Action = "detach"
	Idle          Action = "idle"
	AwaitPaging   Action = "await-paging"
	AwaitHandover Action = "await-handover"
	Ping          Action = "ping"
	Uplink        Action = "uplink"
	Downlink      Action = "downlink"
	Fade          Action = "fade"
	Drop          Action = "drop"
	Wait          Action = "wait"
)

// actions lists the parameters of each besides at and ues: with its default, with ! if it must be given, or bare.
var actions = map[Action]string{
	Attach:        "within=10s",
	Detach:        "within=10s switch-off",
	Idle:          "within=40s", // srsENB's inactivity timer is 30 s by default
	AwaitPaging:   "within=10s from",
	AwaitHandover: "within=10s",
	Ping:          "within=10s to count=5 interval=100ms size background",
	Uplink:        "within=10s to rate! for=1s size=1400 echo background",
	Downlink:      "within=10s from rate for=1s size=1400 background",
	Fade:          "loss! over for background",
	Drop:          "within=10s for! only background",
	Wait:          "for!",
}

// Actions returns the names of them all.
func Actions() (names []string) {
	for action := range actions {
		names = append(names, string(action))
	}
	slices.Sort(names)
	return names
}

// Step is one thing that some UEs do. Its times are air time.
type Step struct {
	// Number counts from 1. The attach that a UE makes unasked has 0.
	Number int
	Action Action
	// At is the earliest start, from the first sample. Within bounds the wait for its result, which follows For.
	At, For, Within time.Duration
	// Background lets the next step start at once.
	Background bool
	SwitchOff  bool
	// Flow is the traffic. From is the address at which the host itself reaches the core.
	Flow traffic.Flow
	From netip.Addr
	// Loss is in dB on top of the UE's own path, and is reached after Over.
	Loss float64
	Over time.Duration
	// Only is the one direction that is dropped, or empty for both.
	Only Action

	// ues holds the first and last of each range. Without any, the step is for all.
	ues    [][2]int
	values map[string]string
}

// Scenario is a list of steps. Each UE goes through its own in order.
type Scenario []Step

// Parse reads steps such as "attach; ping count=3; idle within=5s".
func Parse(text string) (Scenario, error) { return Scenario(nil).Append(text) }

// Append returns the scenario with the steps of a text.
func (s Scenario) Append(text string) (_ Scenario, err error) {
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ';' || r == '\n' }) {
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		values := map[string]string{}
		for _, word := range words[1:] {
			name, value, valued := strings.Cut(word, "=")
			if _, twice := values[name]; twice {
				return nil, fmt.Errorf("step %d has %.40q twice: keep one", len(s)+1, name)
			}
			values[name] = value
			if !valued {
				values[name] = "true"
			}
		}
		s, err = s.Add(words[0], values)
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Add returns the scenario with another step.
func (s Scenario) Add(action string, values map[string]string) (Scenario, error) {
	if len(s) == MaxSteps {
		return nil, fmt.Errorf("there are more than %d steps: split the scenario", MaxSteps)
	}
	step := Step{Number: len(s) + 1, Action: Action(strings.ToLower(action)), values: map[string]string{}}
	if actions[step.Action] == "" {
		return nil, fmt.Errorf("step %d: %w", step.Number, suggest.Unknown("action", action, Actions()))
	}
	if err := step.setAll(values); err != nil {
		return nil, fmt.Errorf("%s: %w", step.Name(), err)
	}
	return append(s, step), nil
}

func (s *Step) setAll(given map[string]string) error {
	known, missing := []string{"at", "ues"}, ""
	for parameter := range strings.FieldsSeq(actions[s.Action]) {
		name, usual, hasDefault := strings.Cut(parameter, "=")
		name, required := strings.CutSuffix(name, "!")
		known = append(known, name)
		if hasDefault {
			s.values[name] = usual
		}
		if _, has := given[name]; required && !has {
			missing = name
		}
	}
	maps.Copy(s.values, given)
	for _, name := range slices.Sorted(maps.Keys(s.values)) {
		if !slices.Contains(known, name) {
			return fmt.Errorf("it has no %.40q: choose among %s", name, strings.Join(known, ", "))
		}
		s.values[name] = strings.Join(strings.Fields(s.values[name]), "")
		if err := s.set(name, s.values[name]); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	switch _, sized := given["size"]; {
	case missing != "":
		return fmt.Errorf("give a value for %q", missing)
	case s.Action == Downlink && s.Flow.Rate == 0 && (s.From.IsValid() || sized && s.Flow.Size != usualSize):
		return errors.New("give a rate, without which it only counts what arrives")
	}
	flow := s.Flow
	flow.To = cmp.Or(flow.To, s.From, netip.IPv4Unspecified())
	return flow.Check()
}

// Name is for messages.
func (s *Step) Name() string {
	if s.Number == 0 {
		return "the attach before the first step"
	}
	return fmt.Sprintf("step %d (%s)", s.Number, s.Action)
}

// SendTo gives the step's traffic a destination.
func (s *Step) SendTo(to netip.Addr) { s.Flow.To, s.values["to"] = to, to.String() }

// Sends reports whether the UE is the source of the step's traffic.
func (s *Step) Sends() bool { return s.Action == Ping || s.Action == Uplink }

// Loads reports whether the network is the source of the step's traffic.
func (s *Step) Loads() bool { return s.Action == Downlink && s.Flow.Rate > 0 }

// String returns what Parse reads as the same scenario.
func (s Scenario) String() string {
	lines := make([]string, len(s))
	for i := range s {
		lines[i] = string(s[i].Action)
		for _, name := range slices.Sorted(maps.Keys(s[i].values)) {
			lines[i] += " " + name + "=" + s[i].values[name]
		}
	}
	return strings.Join(lines, "; ")
}

// Check refuses a step for a UE beyond the so many of a run.
func (s Scenario) Check(ues int) error {
	for i := range s {
		for _, span := range s[i].ues {
			if span[1] >= ues {
				return fmt.Errorf("%s is for UE %d, and the run has UEs 0 to %d", s[i].Name(), span[1], ues-1)
			}
		}
	}
	for ue := range ues {
		if _, err := s.For(ue); err != nil {
			return err
		}
	}
	return nil
}

// unasked is the attach of a UE whose steps begin with none.
var unasked = Step{Action: Attach}

// For returns a UE's steps. They begin with an attach of no deadline, unless they have one before any detach.
func (s Scenario) For(ue int) (steps []*Step, err error) {
	for i := range s {
		if s[i].ues == nil || slices.ContainsFunc(s[i].ues, func(span [2]int) bool { return span[0] <= ue && ue <= span[1] }) {
			steps = append(steps, &s[i])
		}
	}
	first := slices.IndexFunc(steps, func(step *Step) bool { return step.Action == Attach || step.needsAttach() })
	if first < 0 || steps[first].Action != Attach {
		steps = slices.Insert(steps, 0, &unasked)
	}
	attached := false
	for _, step := range steps {
		if step.needsAttach() && !attached {
			return nil, fmt.Errorf("%s comes while UE %d is detached: put an attach before it", step.Name(), ue)
		}
		attached = step.Action == Attach || attached && step.Action != Detach
	}
	return steps, nil
}

func (s *Step) needsAttach() bool {
	return s.Action != Attach && s.Action != Fade && s.Action != Drop && s.Action != Wait
}
