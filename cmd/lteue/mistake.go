package main

import (
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/enb/mistake"
)

func mistakeFlag(flags *pflag.FlagSet, cell *hwtest.Config) {
	words := map[string]string{"list": "list"}
	for _, m := range mistake.All() {
		words[m.Name] = m.Name
	}
	flags.Var(&choice[string]{&cell.Mistake, words}, "mistake", "stage a mistake by `name`, to see its verdict; \"list\" tells them all")
}

func listMistakes(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, m := range mistake.All() {
		fmt.Fprintf(table, "%s\t%s\n", m.Name, m.What)
	}
	return table.Flush()
}
