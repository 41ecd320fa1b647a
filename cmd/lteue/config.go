package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lteue/lteue/internal/settings"
	"github.com/lteue/lteue/internal/suggest"
	"github.com/lteue/lteue/internal/view/text"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// overrides lists the settings that a flag displaces besides its own.
var overrides = map[string][]string{
	"earfcn": {"freq", "ul-freq", "band"},
	"freq":   {"earfcn", "band"},
	"band":   {"earfcn", "freq"},
	"ping":   {"netns", "tun"},
	"load":   {"netns", "tun"},
	"no-tun": {"netns", "tun"},
	"netns":  {"ping", "load", "no-tun"},
	"tun":    {"ping", "load", "no-tun"},
}

type secretsKey struct{}

// configFlag lets every command take its flags from a file.
func configFlag(root *cobra.Command) {
	path := root.PersistentFlags().String("config", "", "take settings from this `file`: lteue's TOML, or srsUE's ue.conf (default $LTEUE_CONFIG)")
	root.PersistentPreRunE = func(command *cobra.Command, arguments []string) error {
		if *path = cmp.Or(*path, os.Getenv("LTEUE_CONFIG")); *path == "" {
			return nil
		}
		file, err := settings.Load(*path)
		if err != nil {
			return failed(event.CauseUsage, err)
		}
		if err := configure(command, file, len(arguments) > 0); err != nil {
			return failed(event.CauseUsage, fmt.Errorf("%s: %s", *path, settings.Redact(err.Error())))
		}
		if len(file.Ignored) > 0 {
			command.PrintErrln(text.Printable(settings.Redact(fmt.Sprintf("lteue: ignored in %s: %s", *path, strings.Join(file.Ignored, ", ")))))
		}
		return nil
	}
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		if wrong, unknown := strings.CutPrefix(err.Error(), "unknown flag: --"); unknown {
			nearest := suggest.Word(wrong, flagNames(command))
			if nearest == wrong {
				return fmt.Errorf("--%s goes after the name of a command that takes it", wrong)
			}
			return fmt.Errorf("unknown flag --%.40s; the nearest is --%s", wrong, nearest)
		}
		if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
			return fmt.Errorf("--%s: %s", invalid.GetFlag().Name, explainValue(invalid.GetFlag(), invalid.GetValue(), invalid.Unwrap()))
		}
		return err
	})
}

// configure gives a file's values to the flags that the command line has left alone.
func configure(command *cobra.Command, file *settings.File, hasRecording bool) error {
	if err := checkKeys(command.Root(), file); err != nil {
		return err
	}
	chosen := map[string]settings.Setting{}
	for _, s := range file.Common {
		if s.AppliesTo(hasRecording) {
			chosen[s.Name] = s
		}
	}
	for _, s := range file.Commands[topCommand(command).Name()] {
		chosen[s.Name] = s
	}
	flags := command.Flags()
	flags.Visit(func(given *pflag.Flag) {
		for _, name := range append(overrides[given.Name], given.Name) {
			delete(chosen, name)
		}
	})
	keys := map[string]rt.Key{}
	for _, name := range settings.Secrets {
		keys[name] = rt.Key(chosen[name].Value)
	}
	command.SetContext(context.WithValue(command.Context(), secretsKey{}, keys))
	return setFlags(flags, slices.SortedFunc(maps.Values(chosen), func(a, b settings.Setting) int { return cmp.Compare(a.Name, b.Name) }))
}

// setFlags sets those of the settings for which there is a flag.
func setFlags(flags *pflag.FlagSet, list []settings.Setting) error {
	for _, s := range list {
		if flag := flags.Lookup(s.Name); flag != nil {
			if err := flag.Value.Set(s.Value); err != nil {
				return fmt.Errorf("%s: %s", s.Key, explainValue(flag, s.Value, err))
			}
			flag.Changed = true
		}
	}
	return nil
}

// explainValue spares the user the words of Go's parsers.
func explainValue(flag *pflag.Flag, value string, err error) string {
	kind := flag.Value.Type()
	switch {
	case kind == "bool":
		return fmt.Sprintf("%.20q is neither true nor false", value)
	case kind == "duration":
		return fmt.Sprintf(`%.20q is not a time: give it a unit, as in "2s" or "500ms"`, value)
	case errors.Is(err, strconv.ErrRange):
		return fmt.Sprintf("%.20q is too large", value)
	case errors.Is(err, strconv.ErrSyntax) && kind == "float64":
		return fmt.Sprintf("%.20q is not a number", value)
	case errors.Is(err, strconv.ErrSyntax):
		return fmt.Sprintf("%.20q is not a whole number", value)
	}
	return err.Error()
}

// checkKeys refuses a key that no command has, and one in the table of a command that lacks it.
func checkKeys(root *cobra.Command, file *settings.File) error {
	known := map[string][]string{}
	for _, command := range root.Commands() {
		known[command.Name()] = append(flagNames(command), settings.Secrets...)
	}
	for _, table := range slices.Sorted(maps.Keys(file.Commands)) {
		if known[table] == nil {
			return fmt.Errorf("%w: a table is named after a command", suggest.Unknown("table", table, slices.Collect(maps.Keys(known))))
		}
		if err := checkNames(file.Commands[table], known[table]); err != nil {
			return fmt.Errorf("[%s]: %w", table, err)
		}
	}
	return checkNames(file.Common, slices.Concat(slices.Collect(maps.Values(known))...))
}

func checkNames(given []settings.Setting, known []string) error {
	for _, s := range given {
		if !slices.Contains(known, s.Name) {
			return suggest.Unknown("key", s.Key, known)
		}
	}
	return nil
}

// flagNames lists the flags of a command and of those below it that a file may set.
func flagNames(command *cobra.Command) (names []string) {
	command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "help" && flag.Name != "config" {
			names = append(names, flag.Name)
		}
	})
	for _, below := range command.Commands() {
		names = append(names, flagNames(below)...)
	}
	return names
}

func topCommand(command *cobra.Command) *cobra.Command {
	for command.HasParent() && command.Parent().HasParent() {
		command = command.Parent()
	}
	return command
}

// subscriberKeys fills in the keys: the environment's, else the configuration's.
func subscriberKeys(ctx context.Context, s *rt.Subscriber) {
	filed, _ := ctx.Value(secretsKey{}).(map[string]rt.Key)
	s.K = cmp.Or(rt.Key(os.Getenv("LTEUE_K")), filed["k"])
	// OPc and OP are two forms of one secret, so they come from the same place.
	if s.OPc, s.OP = rt.Key(os.Getenv("LTEUE_OPC")), rt.Key(os.Getenv("LTEUE_OP")); s.OPc == "" && s.OP == "" {
		s.OPc, s.OP = filed["opc"], filed["op"]
	}
}
