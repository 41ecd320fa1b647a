package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var updateManual = flag.Bool("update-manual", false, "rewrite the tables of docs/commands.md")

func allCommands(parent *cobra.Command) (commands []*cobra.Command) {
	for _, command := range parent.Commands() {
		commands = append(append(commands, command), allCommands(command)...)
	}
	return commands
}

// commandTables lists each flag once, under the set of commands that have it.
func commandTables() string {
	text := "| Command | |\n|---|---|\n"
	var rows []string
	users := map[string][]string{}
	for _, command := range allCommands(newRoot(&output{})) {
		name := strings.TrimPrefix(command.CommandPath(), "lteue ")
		text += fmt.Sprintf("| `%s` | %s |\n", strings.TrimSuffix(command.UseLine(), " [flags]"), command.Short)
		command.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if row := flagRow(f); !f.Hidden {
				if users[row] == nil {
					rows = append(rows, row)
				}
				users[row] = append(users[row], name)
			}
		})
	}
	groups := map[string]string{}
	var headings []string
	slices.SortStableFunc(rows, func(a, b string) int { return len(users[b]) - len(users[a]) })
	for _, row := range rows {
		heading := strings.Join(users[row], ", ")
		if groups[heading] == "" {
			headings = append(headings, heading)
		}
		groups[heading] += row
	}
	for _, heading := range headings {
		text += fmt.Sprintf("\n### %s\n\n| Flag | |\n|---|---|\n%s", heading, groups[heading])
	}
	return text
}

func flagRow(f *pflag.Flag) string {
	value, usage := pflag.UnquoteUsage(f)
	if f.NoOptDefVal != "" {
		value = ""
	}
	if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, f.DefValue) {
		usage += " (default " + f.DefValue + ")"
	}
	return fmt.Sprintf("| `%s` | %s |\n", strings.TrimSpace("--"+f.Name+" "+strings.ToUpper(value)), strings.ReplaceAll(usage, "|", `\|`))
}

func TestManualListsEveryFlag(t *testing.T) {
	const path, marker = "../../docs/commands.md", "<!-- The rest is written by: go test ./cmd/lteue -run Manual -update-manual -->\n\n"
	page, err := os.ReadFile(path)
	require.NoError(t, err)
	head, tables, found := strings.Cut(string(page), marker)
	require.True(t, found)
	if *updateManual {
		tables = commandTables()
		require.NoError(t, os.WriteFile(path, []byte(head+marker+tables), 0o666))
	}
	assert.Equal(t, commandTables(), tables, "if the change is meant, and takes no flag away, run with -update-manual")
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, command := range allCommands(newRoot(&output{})) {
		assert.Contains(t, command.Example, command.CommandPath())
	}
}

func TestManualLinksLeadSomewhere(t *testing.T) {
	pages, err := filepath.Glob("../../docs/*.md")
	require.NoError(t, err)
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		for _, link := range regexp.MustCompile(`\]\(([\w./-]+)[#)]`).FindAllSubmatch(text, -1) {
			assert.FileExists(t, filepath.Join(filepath.Dir(page), string(link[1])), page)
		}
	}
}
