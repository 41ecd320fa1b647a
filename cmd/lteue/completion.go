package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func asksForCompletion(argument string) bool {
	return argument == cobra.ShellCompRequestCmd || argument == cobra.ShellCompNoDescRequestCmd
}

// completeChoices lets the shell offer the words of every flag that takes one of a few. Cobra keeps those flags
// for good, and with them all of a run's state, so a plan's cases must not call it.
func completeChoices(command *cobra.Command) {
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if c, ok := flag.Value.(interface{ choices() []string }); ok {
			// The only errors are an unknown flag and a second function for one.
			_ = command.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(c.choices(), cobra.ShellCompDirectiveNoFileComp))
		}
	})
	for _, below := range command.Commands() {
		completeChoices(below)
	}
}
