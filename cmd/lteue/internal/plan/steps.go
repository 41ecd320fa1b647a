package plan

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/ue/scenario"
)

// takeSteps turns a case's list of steps into the flag, and returns what each expects of its own end.
func takeSteps(table map[string]any) (expect []expectation, err error) {
	list, listed := table["steps"].([]any)
	switch tables := table["step"]; {
	case tables != nil && table["steps"] != nil:
		return nil, errors.New("there are both step and steps: keep one")
	case tables != nil:
		list, err = take[[]any](table, "step", "a list of tables, each headed [[case.step]]")
	case !listed:
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if len(list) == 0 {
		return nil, errors.New("the list of steps is empty")
	}
	var steps scenario.Scenario
	for _, value := range list {
		value, wanted := without(value, "expect")
		steps, err = addStep(steps, value)
		if err != nil {
			return nil, err
		}
		if wanted != nil {
			e, err := expectOfStep(&steps[len(steps)-1], wanted)
			if err != nil {
				return nil, err
			}
			expect = append(expect, e)
		}
	}
	table["steps"] = steps.String()
	return expect, nil
}

func addStep(steps scenario.Scenario, value any) (scenario.Scenario, error) {
	if text, ok := value.(string); ok {
		return steps.Append(text)
	}
	table, _ := value.(map[string]any)
	list, err := settings.FromTable(table)
	if err != nil {
		return nil, fmt.Errorf("step %d: %w", len(steps)+1, err)
	}
	values := map[string]string{}
	for _, s := range list {
		values[s.Name] = s.Value
	}
	action := values["action"]
	if action == "" {
		return nil, fmt.Errorf(`step %d needs an action, as in action = "attach"`, len(steps)+1)
	}
	delete(values, "action")
	return steps.Add(action, values)
}

func expectOfStep(step *scenario.Step, value any) (expectation, error) {
	end, _ := parsePattern("step", map[string]any{"number": int64(step.Number), "state": "done"}) // it is valid
	must, err := parseStrictPattern("step", value)
	if err != nil {
		return nil, fmt.Errorf("%s: expect: %w", step.Name(), err)
	}
	return every{"the end of " + step.Name(), end, must}, nil
}

// checkSteps refuses what the command would, as far as the plan alone tells.
func (t *Test) checkSteps() error {
	steps, err := scenario.Parse(t.value("steps"))
	if err != nil || len(steps) == 0 {
		return err
	}
	if t.Has("ping", "load", "until") {
		return errors.New("steps take the place of ping, load and until: leave those out")
	}
	const fewUEs = 100 // more take long to check in a large matrix
	if ues, err := strconv.Atoi(t.value("ues")); err == nil && ues > 0 && ues <= fewUEs {
		return steps.Check(ues)
	}
	_, err = steps.For(0)
	return err
}
