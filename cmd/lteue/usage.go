package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/host/suggest"
)

// noArguments is cobra.NoArgs, with what was probably meant.
func noArguments(command *cobra.Command, arguments []string) error {
	if len(arguments) == 0 {
		return nil
	}
	word := arguments[0]
	var below []string
	for _, c := range command.Commands() {
		below = append(below, c.Name())
	}
	switch _, absent := os.Stat(word); {
	case word == "true" || word == "false":
		return fmt.Errorf("a switch takes its value after an equals sign, as in --json=%s", word)
	case absent == nil:
		return fmt.Errorf("`%s` takes no file: a configuration goes after --config, and a recording to scan or replay", command.CommandPath())
	case below != nil:
		return suggest.Unknown("command", word, below)
	}
	return fmt.Errorf("%.40q belongs to no flag: join a list with commas, and quote a value that has spaces", word)
}

var errManyRecordings = errors.New("give one recording: either file names a SigMF pair, and `lteue test` runs a folder of them")

// explainFlag rewords what the parser of the command line has refused.
func explainFlag(command *cobra.Command, err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return fmt.Errorf("--%s: %s", invalid.GetFlag().Name, explainValue(invalid.GetFlag(), invalid.GetValue(), invalid.Unwrap()))
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	wrong := unknown.GetSpecifiedName()
	if letters := unknown.GetSpecifiedShortnames(); letters != "" {
		wrong, _, _ = strings.Cut(letters, "=")
		if command.Flag(wrong) == nil {
			return err
		}
		return fmt.Errorf("-%s needs two dashes: --%[1]s", wrong)
	}
	if slices.Contains(settings.Secrets, strings.TrimPrefix(strings.ToLower(wrong), "usim.")) {
		return errors.New("others can read a command line, so keys have no flags: set $LTEUE_K with $LTEUE_OPC or $LTEUE_OP, or put them in the configuration")
	}
	nearest := suggest.Word(wrong, flagNames(command))
	if nearest == wrong {
		return fmt.Errorf("--%s goes after the name of a command that takes it", wrong)
	}
	return fmt.Errorf("unknown flag --%.40s; the nearest is --%s", wrong, nearest)
}

// explainValue spares the user the words of Go's parsers.
func explainValue(flag *pflag.Flag, value string, err error) string {
	kind := flag.Value.Type()
	switch {
	case kind == "bool":
		return fmt.Sprintf("%.20q is neither true nor false", value)
	case kind == "duration":
		return fmt.Sprintf(`%.20q is not a time: give it a unit, as in "2s" or "500ms"`, value)
	case strings.HasPrefix(err.Error(), "ParseAddr"):
		return fmt.Sprintf("%.40q is not an IPv4 address, such as 172.16.0.1", value)
	case errors.Is(err, strconv.ErrRange):
		return fmt.Sprintf("%.20q is too large", value)
	case errors.Is(err, strconv.ErrSyntax) && kind == "float64":
		return fmt.Sprintf("%.20q is not a number", value)
	case errors.Is(err, strconv.ErrSyntax):
		return fmt.Sprintf("%.20q is not a whole number", value)
	}
	return err.Error()
}

// warnUnused names those of a group of flags that were typed, and have no effect. A configuration may serve other runs too.
func (o *output) warnUnused(command *cobra.Command, when string, groups ...func(*pflag.FlagSet)) {
	var unused pflag.FlagSet
	for _, define := range groups {
		define(&unused)
	}
	command.Flags().Visit(func(typed *pflag.Flag) {
		if unused.Lookup(typed.Name) != nil {
			o.warn(fmt.Sprintf("lteue: --%s is ignored %s", typed.Name, when))
		}
	})
}
