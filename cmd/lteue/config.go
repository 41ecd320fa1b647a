package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

type secretsKey struct{}

// configFlag lets every command take its flags from a file.
func configFlag(root *cobra.Command) {
	path := root.PersistentFlags().String("config", "", "take settings from this `file`: lteue's TOML, or srsUE's ue.conf (default $LTEUE_CONFIG)")
	root.PersistentPreRunE = func(command *cobra.Command, arguments []string) error {
		origin := "--config"
		if *path == "" {
			*path, origin = os.Getenv("LTEUE_CONFIG"), "$LTEUE_CONFIG"
		}
		if *path == "" {
			return nil
		}
		file, err := bounded(command.Context(), func() (*settings.File, error) { return settings.Load(*path) })
		if errors.Is(err, errStalled) {
			return verdict.Unopened(*path)
		}
		if err != nil {
			return failed(event.CauseUsage, fmt.Errorf("%s: %w", origin, err))
		}
		used, err := configure(command, file, len(arguments) > 0)
		if err != nil {
			return failed(event.CauseUsage, fmt.Errorf("%s: %s", *path, settings.Redact(err.Error())))
		}
		for _, s := range used {
			if s.Note != "" && command.Flags().Lookup(s.Name) != nil {
				command.PrintErrln(text.Printable("lteue: " + *path + ": " + s.Note))
			}
		}
		if len(file.Ignored) > 0 {
			command.PrintErrln(text.Printable(settings.Redact(fmt.Sprintf("lteue: ignored in %s: %s", *path, strings.Join(file.Ignored, ", ")))))
		}
		return nil
	}
}

// configure gives a file's values to the flags that the command line has left alone.
func configure(command *cobra.Command, file *settings.File, hasRecording bool) (used []settings.Setting, err error) {
	if err := checkKeys(command.Root(), file); err != nil {
		return nil, err
	}
	chosen := map[string]settings.Setting{}
	for _, s := range file.Common {
		if s.AppliesTo(hasRecording) {
			chosen[s.Name] = s
		}
	}
	displace := func(given string) {
		maps.DeleteFunc(chosen, func(name string, _ settings.Setting) bool { return settings.Displaces(given, name) })
	}
	own := file.Commands[topCommand(command).Name()]
	for _, s := range own {
		displace(s.Name)
	}
	for _, s := range own {
		chosen[s.Name] = s
	}
	flags := command.Flags()
	flags.Visit(func(given *pflag.Flag) { displace(given.Name) })
	keys := map[string]rt.Key{}
	for _, name := range settings.Secrets {
		keys[name] = rt.Key(chosen[name].Value)
	}
	command.SetContext(context.WithValue(command.Context(), secretsKey{}, keys))
	used = slices.SortedFunc(maps.Values(chosen), func(a, b settings.Setting) int { return cmp.Compare(a.Name, b.Name) })
	return used, setFlags(flags, used)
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
	s.OPc, s.OP = rt.Key(os.Getenv("LTEUE_OPC")), rt.Key(os.Getenv("LTEUE_OP"))
	if s.OPc == "" && s.OP == "" {
		s.OPc, s.OP = filed["opc"], filed["op"]
	}
}
