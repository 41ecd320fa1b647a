package main

import (
	"bytes"
	"go/scanner"
	"go/token"
	"io/fs"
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

	"github.com/lteue/lteue/internal/enb/mistake"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/rt/event"
)

const troubleshooting = "docs/troubleshooting.md"

func distinct(words []string) []string { return slices.Compact(slices.Sorted(slices.Values(words))) }

func TestTheManualHasEveryCauseAndMistake(t *testing.T) {
	causes := captured(t, `Cause = "([\w-]+)"`, "rt/event/*.go")
	assert.Equal(t, distinct(causes), distinct(captured(t, "(?m)^\\| `([\\w-]+)` \\|", troubleshooting)))
	mentioned := captured(t, "`([\\w-]+)`", troubleshooting)
	for _, m := range mistake.All() {
		assert.Contains(t, mentioned, m.Name)
	}
	for _, stage := range event.Ladder() {
		assert.Contains(t, mentioned, string(stage))
	}
}

// messages returns the string literals of the product, with the file of each.
func messages(t *testing.T) map[string]string {
	found := map[string]string{}
	require.NoError(t, filepath.WalkDir(testenv.Root(t), func(path string, entry fs.DirEntry, err error) error {
		// These run other programs, with their flags.
		if err == nil && entry.IsDir() && slices.Contains([]string{"gen", "testenv", "viewtest", "interop"}, entry.Name()) {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := os.ReadFile(path)
		var s scanner.Scanner
		s.Init(token.NewFileSet().AddFile(path, -1, len(source)), source, nil, 0)
		for _, kind, text := s.Scan(); kind != token.EOF; _, kind, text = s.Scan() {
			if kind == token.STRING {
				found[text] = path
			}
		}
		return err
	}))
	return found
}

func TestEveryFlagAndCommandThatAMessageNamesExists(t *testing.T) {
	// Beside cobra's own, these are flags of zstd, LimeUtil and docker.
	known := map[string]bool{"--help": true, "--long": true, "--find": true, "--device": true}
	var learn func(*cobra.Command)
	learn = func(c *cobra.Command) {
		known["`"+c.CommandPath()] = true
		c.LocalFlags().VisitAll(func(f *pflag.Flag) { known["--"+f.Name] = true })
		for _, child := range c.Commands() {
			learn(child)
		}
	}
	learn(newRoot(new(output)))
	texts, names := messages(t), regexp.MustCompile("(?:^|[\\s\"`(])(--[a-z0-9][a-z0-9-]*)|(`lteue [a-z]+)")
	texts[captured(t, `(?s)(.+)`, troubleshooting)[0]] = troubleshooting
	checked := 0
	for text, path := range texts {
		for _, match := range names.FindAllStringSubmatch(text, -1) {
			checked++
			assert.True(t, known[match[1]+match[2]], "%s names %s", path, match[0])
		}
	}
	assert.Greater(t, checked, 200)
}

func TestDemoStagesAMistakeByName(t *testing.T) {
	h := hear(t, "demo", "--prb", "6", "--mistake", "wrong-apn")
	assert.Equal(t, exitGoalMissed, h.status)
	assert.Regexp(t, `ESM cause 27.*\n.*rrc \(attach-rejected\)\n +1\. .*--apn`, h.stderr)

	var list bytes.Buffer
	require.Zero(t, execute(t.Context(), []string{"demo", "--mistake", "list"}, &list, &list))
	assert.Equal(t, len(mistake.All()), strings.Count(list.String(), "\n"))
}
