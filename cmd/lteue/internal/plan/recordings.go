package plan

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// selfDescribing are the extensions by which a folder's recordings are found. Raw samples need a pattern.
var selfDescribing = []string{".sigmf-meta", ".sigmf", ".wav"}

// isAppleDouble reports whether a file is one in which macOS keeps the attributes of its namesake, in an archive or on a foreign disk.
func isAppleDouble(path string) bool {
	return strings.HasPrefix(filepath.Base(path), "._") || filepath.Base(filepath.Dir(path)) == ".AppleDouble"
}

// forEachRecording makes one test of each recording that a file, folder or pattern names.
func (l *loader) forEachRecording(template Test, named string) (tests []*Test, err error) {
	base, paths, err := l.list(named)
	switch {
	case err != nil:
		return nil, err
	case len(paths) == 0:
		return nil, fmt.Errorf("%s names no recording: a path is relative to the plan, and a folder is searched for %s", l.resolve(named), strings.Join(selfDescribing, ", "))
	case len(paths) > 1 && template.Has(outputs...):
		return nil, fmt.Errorf("%d recordings cannot share one output file: use `lteue test --artifacts`", len(paths))
	}
	for _, path := range paths {
		t := template
		t.Recording, t.Settings = path, slices.Clone(t.Settings)
		if relative, err := filepath.Rel(base, path); err == nil && path != base {
			t.Name += "/" + filepath.ToSlash(relative)
		}
		tests = append(tests, &t)
	}
	return tests, nil
}

// list returns the recordings in a fixed order, and the path from which their names are taken.
func (l *loader) list(named string) (base string, paths []string, err error) {
	base = l.resolve(named)
	info, err := os.Stat(base)
	switch {
	case err != nil:
		quoted := loader{folder: strings.NewReplacer(`\`, `\\`, `[`, `\[`, `*`, `\*`, `?`, `\?`).Replace(l.folder)}
		paths, err = filepath.Glob(quoted.resolve(named))
		if err != nil {
			return "", nil, fmt.Errorf("%.80q: %w", named, err)
		}
		paths = slices.DeleteFunc(paths, isAppleDouble)
		fixed := named
		for strings.ContainsAny(fixed, "*?[") {
			fixed = filepath.Dir(fixed)
		}
		return l.resolve(fixed), paths, nil
	case !info.IsDir():
		return base, []string{base}, nil
	}
	// The last separator lets the folder itself be a link.
	err = filepath.WalkDir(base+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !isAppleDouble(path) && slices.Contains(selfDescribing, strings.ToLower(filepath.Ext(path))) {
			paths = append(paths, path)
		}
		if len(paths) > MaxTests {
			return fs.SkipAll
		}
		return err
	})
	return base, paths, err
}
