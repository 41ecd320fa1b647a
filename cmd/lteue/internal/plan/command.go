package plan

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/host/suggest"
)

// The phases of a case, which are also the keys of their commands.
const before, beside, after = "before", "beside", "after"

const (
	maxCommands    = 32
	usualTimeout   = time.Minute
	longestTimeout = 24 * time.Hour
	// addressMark stands for the UE's address in a command that an event starts.
	addressMark = "{address}"
)

var phases = []string{before, beside, after}

// command is another program that a case runs.
type command struct {
	phase     string
	arguments []string
	// timeout bounds the whole of one before or after the case, and the wait for ready of one beside it.
	timeout time.Duration
	// ready and prints are texts of its output: the one to wait for, and the one that it must have in the end.
	ready, prints string
	// on is the event that starts it, or nil.
	on       *pattern
	endsCase bool
}

func (c *command) String() string { return c.phase + ": " + quoted(c.arguments) }

// takeCommands removes those of all phases from a case.
func takeCommands(table map[string]any) (all []*command, err error) {
	for _, phase := range phases {
		list, several := table[phase].([]any)
		if len(list) > 0 {
			_, isWord := list[0].(string)
			several = !isWord
		}
		if !several && table[phase] != nil {
			list = []any{table[phase]}
		}
		delete(table, phase)
		for _, value := range list {
			c, err := parseCommand(phase, value)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", phase, err)
			}
			all = append(all, c)
		}
	}
	if len(all) > maxCommands {
		return nil, fmt.Errorf("a case has up to %d commands, not %d", maxCommands, len(all))
	}
	return all, nil
}

func parseCommand(phase string, value any) (*command, error) {
	table, ok := value.(map[string]any)
	if !ok {
		table = map[string]any{"run": value}
	}
	table, err := canonical(table)
	if err != nil {
		return nil, err
	}
	c, known := &command{phase: phase, timeout: usualTimeout}, []string{"run", "timeout", "prints"}
	if phase == beside {
		known = append(known, "ready", "on", "ends-case")
	}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if !slices.Contains(known, key) {
			return nil, suggest.Unknown("key", settings.Redact(key), known)
		}
	}
	var errs [6]error
	c.arguments, errs[0] = parseArguments(table["run"])
	c.ready, errs[1] = take[string](table, "ready", "text")
	c.prints, errs[2] = take[string](table, "prints", "text")
	c.endsCase, errs[3] = take[bool](table, "ends-case", "true or false")
	if table["timeout"] != nil {
		c.timeout, errs[4] = parseTimeout(table["timeout"])
	}
	if table["on"] != nil {
		c.on = new(pattern)
		*c.on, errs[5] = parseOneEvent(table["on"])
	}
	switch err := cmp.Or(errs[:]...); {
	case err != nil:
		return nil, err
	case c.on != nil && c.ready != "":
		return nil, errors.New("the UE cannot wait for a command that its own event starts: leave out ready")
	case phase == beside && c.ready == "" && table["timeout"] != nil:
		return nil, errors.New("it lasts as long as the case, and timeout bounds only the wait for ready: give that too, or neither")
	case c.on == nil && c.needsAddress():
		return nil, errors.New("the UE has no " + addressMark + " yet: start the command beside the case, with on.attached = true")
	}
	return c, nil
}

func (c *command) needsAddress() bool {
	return slices.ContainsFunc(c.arguments, func(word string) bool { return strings.Contains(word, addressMark) })
}

func parseArguments(value any) (arguments []string, err error) {
	list, _ := value.([]any)
	for _, word := range list {
		switch word.(type) {
		case string, int64:
			arguments = append(arguments, fmt.Sprint(word))
		default:
			return nil, errors.New("each argument must be text in quotes, or a whole number")
		}
	}
	if len(arguments) == 0 || arguments[0] == "" {
		return nil, errors.New(`no shell reads a command: give the program and each argument by itself, as in run = ["iperf3", "-s"]`)
	}
	return arguments, nil
}

func parseTimeout(value any) (time.Duration, error) {
	seconds, err := parseTime(fmt.Sprint(value))
	if err != nil {
		return 0, fmt.Errorf("timeout: %w", err)
	}
	if seconds <= 0 || seconds > longestTimeout.Seconds() {
		return 0, errors.New("timeout must be above 0, and up to 24h")
	}
	return time.Duration(seconds * float64(time.Second)), nil
}

// Commands returns the other programs that the test runs, as text.
func (t *Test) Commands() (lines []string) {
	for _, c := range t.commands {
		lines = append(lines, c.String())
	}
	return lines
}
