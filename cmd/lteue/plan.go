package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/plan"
	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/rt/event"
)

// planRun is the command `test`.
type planRun struct {
	*output
	runner    plan.Runner
	shard     shard
	junitPath string
	list      bool
	// allowCommands is the flag, and allowedByHand the same before a configuration has been read.
	allowCommands, allowedByHand bool

	// junit is nil without that flag.
	junit                    *plan.JUnit
	withENBFaults, truncated int
}

func newTest(out *output) *cobra.Command {
	p := planRun{shard: shard{1, 1}, output: out}
	command := &cobra.Command{
		Use:   "test PLAN.toml",
		Short: "Run a test plan against a radio, srsENB, the simulated cell or recordings",
		Long: `Run a test plan against a radio, srsENB, the simulated cell or recordings.

Each case is a command with its flags, and what it must show. A configuration is passed on to every case.
The status is 0 if all pass, 1 if any does not, and 2 if the plan is wrong.`,
		Example: `  lteue test plans/replay.toml --junit results.xml --shard 2/4
  lteue test plans/bring-up.toml --config ue.conf --artifacts results`,
		Args: func(_ *cobra.Command, files []string) error {
			if len(files) != 1 {
				return errors.New("give one test plan")
			}
			p.allowedByHand = p.allowCommands
			return nil
		},
		RunE: func(command *cobra.Command, files []string) error {
			loaded, err := opened(command.Context(), files[0], func() (*plan.Plan, error) {
				loaded, err := loadPlan(files[0], command.Flag("config").Value.String())
				if err != nil {
					return nil, failed(event.CauseUsage, err)
				}
				return loaded, nil
			})
			if err != nil {
				return err
			}
			return p.run(command, loaded.Shard(p.shard.index, p.shard.count))
		},
	}
	flags := command.Flags()
	flags.StringVar(&p.junitPath, "junit", "", "write the results to this `file` as JUnit XML")
	flags.StringVar(&p.runner.Artifacts, "artifacts", "", "keep each test's events, pcap and report in this `folder`")
	flags.Var(&p.shard, "shard", "run only the i-th of n even shares of the tests")
	flags.IntVar(&p.runner.Jobs, "jobs", runtime.NumCPU(), "how many recordings and simulations run at once")
	flags.BoolVar(&p.list, "list", false, "check the plan and print its tests, without running them")
	flags.BoolVar(&p.allowCommands, "allow-commands", false, "let the plan run other programs before, beside and after its cases; only on the command line")
	p.jsonFlag(flags)
	return command
}

// loadPlan also tries every value on its flag, so that a slip in the last case shows before the first is run.
func loadPlan(path, config string) (*plan.Plan, error) {
	commands, known := map[string]*cobra.Command{}, map[string][]string{}
	for _, command := range newRoot(&output{}).Commands() {
		commands[command.Name()], known[command.Name()] = command, slices.Clip(flagNames(command))
	}
	loaded, err := plan.Load(path, func(command string) []string { return known[command] })
	if err != nil {
		return nil, err
	}
	tried := map[[3]string]bool{}
	for _, t := range loaded.Tests {
		for _, s := range t.Settings {
			if trial := [3]string{t.Command, s.Name, s.Value}; !tried[trial] {
				tried[trial] = true
				if err := setFlags(commands[t.Command].Flags(), []settings.Setting{s}); err != nil {
					return nil, fmt.Errorf("%s: %.100s: %w", path, t.Case, err)
				}
			}
		}
		if config != "" && !t.Has("config") {
			t.Settings = append(t.Settings, settings.Setting{Name: "config", Value: config})
		}
	}
	return loaded, nil
}

func (p *planRun) run(command *cobra.Command, tests *plan.Plan) error {
	if p.list {
		for _, t := range tests.Tests {
			p.say("%s: %s", t.Name, strings.Join(append([]string{t.CommandLine()}, t.Commands()...), "\n  "))
			p.emit("test", describeTest(t))
		}
		return nil
	}
	for _, t := range tests.Tests {
		if others := t.Commands(); len(others) > 0 && !p.allowedByHand {
			failure := failed(event.CauseUsage, fmt.Errorf("%.60s would run another program (%.200s), and that has not been allowed", t.Name, others[0]))
			failure.Advice = []string{"see them all with --list, and if you trust the plan give --allow-commands on the command line"}
			return failure
		}
	}
	if err := suggest.Within("--jobs", p.runner.Jobs, 1, 1024); err != nil {
		return err
	}
	undo, err := makeFolder(cmp.Or(p.runner.Artifacts, "."))
	defer undo()
	if err != nil {
		return failed(event.CauseUnwritable, fmt.Errorf("--artifacts: %w", err))
	}
	if err := checkTargets([]target{{"--junit", p.junitPath, fileKind{[]string{".xml"}, []string{"<?xml "}}}}, nil, p.stdout.to); err != nil {
		return failed(event.CauseUnwritable, err)
	}
	if p.junitPath != "" {
		p.junit, err = plan.NewJUnit(tests, filepath.Dir(p.junitPath))
		if err != nil {
			return unwritten("--junit", err)
		}
		defer p.junit.Close()
	}
	p.stdout.shield()
	p.runner.Execute, p.runner.OnResult = execute, p.tell
	counts := p.runner.Run(command.Context(), tests)
	if err := p.saveJUnit(command.Context(), counts); err != nil {
		return unwritten("--junit", err)
	}
	return p.conclude(counts, len(tests.Tests))
}

// saveJUnit keeps an earlier file if Ctrl-C came before any result.
func (p *planRun) saveJUnit(ctx context.Context, n plan.Counts) error {
	if p.junit == nil || n[plan.Skipped] > 0 && len(n) == 1 && hasContent(p.junitPath) {
		return nil
	}
	document, err := p.junit.Document()
	if err != nil {
		return err
	}
	return writeFile(ctx, p.junitPath, document)
}

func (p *planRun) tell(r *plan.Result) {
	if p.junit != nil {
		p.junit.Add(r)
	}
	test, state := describeTest(r.Test), string(r.Stage)
	if r.Truncated != "" {
		test["truncated"], state = true, state+", cut short"
		p.truncated++
	}
	lines := slices.Concat([]string{fmt.Sprintf("%-7s  %s (%s, %.1f s)", r.Verdict, r.Name, state, r.Elapsed.Seconds())}, r.Faults, r.Remarks())
	if len(lines) > 1 {
		lines = append(lines, "$ "+r.CommandLine())
	}
	if len(r.ENBFaults) > 0 {
		p.withENBFaults++
	}
	p.say("%s", strings.ReplaceAll(strings.Join(lines, "\n"), "\n", "\n         "))
	maps.Copy(test, fields{"result": r.Verdict, "stage": r.Stage, "faults": append([]string{}, r.Faults...), "seconds": r.Elapsed.Seconds()})
	if len(r.Notes) > 0 {
		test["notes"] = r.Notes
	}
	if len(r.ENBFaults) > 0 {
		test["enb_faults"] = r.ENBFaults
	}
	p.emit("test", test)
}

func describeTest(t *plan.Test) fields {
	test := fields{"name": t.Name, "command": t.Arguments()}
	if others := t.Commands(); len(others) > 0 {
		test["commands"] = others
	}
	return test
}

// planSummary is the last line of `lteue test --json`.
type planSummary struct {
	event.Summary
	Passed  int `json:"passed"`
	Failed  int `json:"failed"`
	Errors  int `json:"errors"`
	Skipped int `json:"skipped"`
}

func (p *planRun) conclude(n plan.Counts, tests int) (err error) {
	p.stage = event.StageNone // this is the summary
	s := planSummary{event.Summary{Stage: p.stage}, n[plan.Passed], n[plan.Failed], n[plan.Broken], n[plan.Skipped]}
	if s.Passed < tests {
		s.Failure = failed(event.CauseTestsFailed, fmt.Errorf("%d of %d tests did not pass", tests-s.Passed, tests))
		err = s.Failure
	}
	p.say("\n%d passed, %d failed, %d could not run, %d skipped", s.Passed, s.Failed, s.Errors, s.Skipped)
	if p.withENBFaults > 0 {
		p.say("The eNB broke the specification in %s.", text.Plural(p.withENBFaults, "test"))
	}
	if p.truncated > 0 {
		p.say("The recording was cut short in %s, and judged as far as it goes.", text.Plural(p.truncated, "test"))
	}
	p.emit("summary", s)
	return err
}

// shard is the flag --shard.
type shard struct{ index, count int }

func (s *shard) Set(text string) error {
	before, after, _ := strings.Cut(text, "/")
	index, indexErr := strconv.Atoi(strings.TrimSpace(before))
	count, countErr := strconv.Atoi(strings.TrimSpace(after))
	if indexErr != nil || countErr != nil || count < 1 {
		return errors.New("write it as i/n, such as 2/4")
	}
	*s = shard{index, count}
	return suggest.Within("shards count from 1, and", index, 1, count)
}

func (s *shard) String() string { return fmt.Sprintf("%d/%d", s.index, s.count) }

func (*shard) Type() string { return "i/n" }
