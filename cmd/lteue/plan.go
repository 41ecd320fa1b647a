package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/plan"
	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/rt/event"
)

// planRun is the command `test`.
type planRun struct {
	*output
	runner plan.Runner
	shard  shard
	junit  string
	list   bool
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
			return nil
		},
		RunE: func(command *cobra.Command, files []string) error {
			loaded, err := loadPlan(files[0], command.Flag("config").Value.String())
			if err != nil {
				return failed(event.CauseUsage, err)
			}
			return p.run(command, loaded.Shard(p.shard.index, p.shard.count))
		},
	}
	flags := command.Flags()
	flags.StringVar(&p.junit, "junit", "", "write the results to this `file` as JUnit XML")
	flags.StringVar(&p.runner.Artifacts, "artifacts", "", "keep each test's events, pcap and report in this `folder`")
	flags.Var(&p.shard, "shard", "run only the i-th of n even shares of the tests")
	flags.IntVar(&p.runner.Jobs, "jobs", runtime.NumCPU(), "how many recordings and simulations run at once")
	flags.BoolVar(&p.list, "list", false, "check the plan and print its tests, without running them")
	p.jsonFlag(flags)
	return command
}

// loadPlan also tries every value on its flag, so that a slip in the last case shows before the first is run.
func loadPlan(path, config string) (*plan.Plan, error) {
	find := func(name string) *cobra.Command {
		command, _, _ := newRoot(&output{}).Find([]string{name}) // a plan names only commands that exist
		return command
	}
	loaded, err := plan.Load(path, func(command string) []string { return flagNames(find(command)) })
	if err != nil {
		return nil, err
	}
	checked := ""
	for _, t := range loaded.Tests {
		if t.Case != checked {
			if err := setFlags(find(t.Command).Flags(), t.Settings); err != nil {
				return nil, fmt.Errorf("%s: %.60s: %w", path, t.Case, err)
			}
			checked = t.Case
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
			p.say("%s: %s", t.Name, t.CommandLine())
			p.emit("test", fields{"name": t.Name, "command": t.Arguments()})
		}
		return nil
	}
	if err := suggest.Within("--jobs", p.runner.Jobs, 1, 1024); err != nil {
		return err
	}
	junit := target{"--junit", p.junit, fileKind{[]string{".xml"}, []string{"<?xml "}}}
	if err := cmp.Or(p.makeArtifactsFolder(), checkTargets([]target{junit}, nil, p.stdout.to)); err != nil {
		return failed(event.CauseUnwritable, err)
	}
	p.stdout.shield()
	p.runner.Execute, p.runner.OnResult = execute, p.tell
	results := p.runner.Run(command.Context(), tests)
	var xml bytes.Buffer
	if err := cmp.Or(plan.WriteJUnit(&xml, tests.Name, results), junit.save(command.Context(), xml.Bytes())); err != nil {
		return err
	}
	return p.conclude(results)
}

func (p *planRun) makeArtifactsFolder() error {
	if err := os.MkdirAll(cmp.Or(p.runner.Artifacts, "."), 0o777); err != nil {
		return fmt.Errorf("--artifacts: %w", err)
	}
	return nil
}

func (p *planRun) tell(r *plan.Result) {
	text := fmt.Sprintf("%-7s  %s (%s, %.1f s)", r.Verdict, r.Name, r.Stage, r.Elapsed.Seconds())
	if len(r.Faults) > 0 {
		text += strings.ReplaceAll("\n"+strings.Join(r.Faults, "\n")+"\n$ "+r.CommandLine(), "\n", "\n         ")
	}
	p.say("%s", text)
	p.emit("test", fields{
		"name": r.Name, "command": r.Arguments(), "result": r.Verdict, "stage": r.Stage,
		"faults": append([]string{}, r.Faults...), "seconds": r.Elapsed.Seconds(),
	})
}

// planSummary is the last line of `lteue test --json`.
type planSummary struct {
	event.Summary
	Passed  int `json:"passed"`
	Failed  int `json:"failed"`
	Errors  int `json:"errors"`
	Skipped int `json:"skipped"`
}

func (p *planRun) conclude(results []*plan.Result) (err error) {
	p.stage = event.StageNone // this is the summary
	n := plan.Count(results)
	s := planSummary{event.Summary{Stage: p.stage}, n[plan.Passed], n[plan.Failed], n[plan.Broken], n[plan.Skipped]}
	if s.Passed < len(results) {
		s.Failure = failed("tests-failed", fmt.Errorf("%d of %d tests did not pass", len(results)-s.Passed, len(results)))
		err = s.Failure
	}
	p.say("\n%d passed, %d failed, %d could not run, %d skipped", s.Passed, s.Failed, s.Errors, s.Skipped)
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
