// Package whole writes files that are never seen in part.
package whole

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Write replaces a file in one step. A device or a pipe, or a file in a folder
// that takes no new ones, is written in place.
func Write(path string, content []byte) error {
	mode := os.FileMode(0o666)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if old, err := os.Lstat(path); err == nil {
		if mode = old.Mode(); !mode.IsRegular() {
			return os.WriteFile(path, content, 0o666)
		}
	}
	draft := filepath.Join(filepath.Dir(path), ".lteue-"+rand.Text())
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return os.WriteFile(path, content, mode)
	}
	_, err = file.Write(content)
	if err = cmp.Or(err, file.Close()); err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft) // the first error says more
		return fmt.Errorf("write %s: %w", path, cmp.Or(errors.Unwrap(err), err))
	}
	return nil
}
