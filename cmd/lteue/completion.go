package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// completeChoices lets the shell offer the words of every flag that takes one of a few.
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
