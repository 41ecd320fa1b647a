package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/cmd/lteue/internal/view/export"
	"github.com/lteue/lteue/internal/host/atomicfile"
	"github.com/lteue/lteue/internal/ue/journal"
)

// target is a file that a flag will write.
type target struct {
	flag, path string
	kind       fileKind
}

// fileKind tells an earlier output, which may be replaced, from a file that a slip of the hand has named.
type fileKind struct {
	extensions, beginnings []string
}

var (
	pcapFile      = fileKind{[]string{".pcap", ".pcapng", ".cap"}, []string{"\xd4\xc3\xb2\xa1", "\x4d\x3c\xb2\xa1"}}
	reportFile    = fileKind{[]string{".html", ".htm"}, []string{"<!doctype html>"}}
	recordingFile = fileKind{extensions: []string{".sigmf-meta", ".sigmf-data"}}
	exportFile    = fileKind{extensions: []string{".npy", ".json"}}
)

// checkFiles makes sure that each file can be written and destroys no input, and changes none of them.
func (p *products) checkFiles(command *cobra.Command, inputs []string, stdout io.Writer) error {
	targets := []target{{"--pcap", p.pcapPath, pcapFile}, {"--report", p.reportPath, reportFile}}
	if record := command.Flags().Lookup("record"); record != nil && record.Value.String() != "" {
		for _, extension := range recordingFile.extensions {
			targets = append(targets, target{"--record", journal.Base(record.Value.String()) + extension, recordingFile})
		}
	}
	if args := command.Flags().Lookup("radio-args"); args != nil {
		files, _ := settings.ParseFileRadio(args.Value.String()) // any other radio has no files
		inputs = slices.Concat(inputs, files.Paths)
	}
	if p.exportPath != "" {
		undo, err := makeFolder(p.exportPath)
		defer undo()
		if err != nil {
			return fmt.Errorf("--export: %w; name a folder that you may write to", err)
		}
		for _, path := range export.Paths(p.exportPath) {
			if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
				return fmt.Errorf("--export: %s is a pipe, which NumPy's format cannot be streamed to: remove it, or name another folder", path)
			}
			targets = append(targets, target{"--export", path, exportFile})
		}
	}
	return checkTargets(targets, inputs, stdout)
}

// makeFolder is os.MkdirAll. undo removes the folders that it made, if they are still empty.
func makeFolder(path string) (undo func(), err error) {
	var missing []string
	for folder := filepath.Clean(path); folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Lstat(folder); err != nil {
			missing = append(missing, folder)
		}
	}
	return func() {
		for _, folder := range missing {
			_ = os.Remove(folder) // one that is in use stays
		}
	}, os.MkdirAll(path, 0o777)
}

func checkTargets(targets []target, inputs []string, stdout io.Writer) error {
	// taken holds each file that has a use already, by that use.
	taken := map[string]fs.FileInfo{}
	for _, input := range inputs {
		use := "the input " + input
		taken[use], _ = os.Stat(input)
		if input == "-" {
			taken[use], _ = os.Stdin.Stat()
		}
	}
	if file, ok := stdout.(*os.File); ok {
		taken["standard output"], _ = file.Stat()
	}
	for _, t := range slices.DeleteFunc(targets, func(t target) bool { return t.path == "" }) {
		info, made, err := t.probe()
		if made {
			path, _ := filepath.EvalSymlinks(t.path)
			defer os.Remove(path) // it stays until here, so that a later flag with the same file shows
		}
		for use, other := range taken {
			if err == nil && info.Mode()&fs.ModeCharDevice == 0 && os.SameFile(info, other) {
				err = fmt.Errorf("%s is also %s: name another file", t.path, use)
			}
		}
		if err == nil {
			err = t.checkContent(info)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", t.flag, err)
		}
		taken["the file of "+t.flag] = info
	}
	return nil
}

// save writes a target in one step, if it was asked for.
func (t target) save(ctx context.Context, content []byte) error {
	if t.path == "" {
		return nil
	}
	if err := writeFile(ctx, t.path, bytes.NewReader(content)); err != nil {
		return unwritten(t.flag, err)
	}
	return nil
}

// writeFile replaces a file in one step. A pipe that nobody reads is given up after Ctrl-C.
func writeFile(ctx context.Context, path string, content io.Reader) error {
	if !isStream(path) {
		return atomicfile.Copy(path, content)
	}
	_, err := bounded(ctx, func() (struct{}, error) { return struct{}{}, atomicfile.Copy(path, content) })
	return err
}

// isStream reports whether a path names a pipe or a device.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular()
}

// hasContent reports whether writing a path would lose anything.
func hasContent(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && info.Size() > 0
}

// probe opens the file for writing, and reports whether it had to be made.
func (t target) probe() (info fs.FileInfo, made bool, err error) {
	if t.path == "-" {
		return nil, false, errors.New("standard output is taken by the run's events: name a file, or a pipe made with mkfifo")
	}
	// Opening a pipe would wait for its reader, and closing it would end that.
	info, err = os.Stat(t.path)
	if err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		return info, false, nil
	}
	made = err != nil
	file, err := os.OpenFile(t.path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, false, fmt.Errorf("%w; name a file in a folder that exists and that you may write to", err)
	}
	defer file.Close()
	info, err = file.Stat()
	return info, made, err
}

// checkContent protects the other files of a recording, and one named in an output's place.
func (t target) checkContent(info fs.FileInfo) error {
	if !info.Mode().IsRegular() || info.Size() == 0 {
		return nil
	}
	path, err := filepath.EvalSymlinks(t.path)
	if err != nil || slices.Contains(t.kind.extensions, strings.ToLower(filepath.Ext(path))) {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, 32))
	if err != nil || slices.ContainsFunc(t.kind.beginnings, func(b string) bool { return bytes.HasPrefix(head, []byte(b)) }) {
		return err
	}
	return fmt.Errorf("%s holds something else, and is left as it is: remove it, or name a %s file", t.path, t.kind.extensions[0])
}
