// Package atomicfile writes files that are never seen in part.
package atomicfile

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Writable returns the error that opening a file for writing would, without opening or creating it.
func Writable(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = unix.Access(filepath.Dir(path), unix.W_OK|unix.X_OK)
	case err != nil:
		return err
	case info.IsDir():
		err = unix.EISDIR
	default:
		err = unix.Access(path, unix.W_OK)
	}
	if err != nil {
		return &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return nil
}

// Write replaces a file in one step. A device or a pipe, or a file in a folder
// that takes no new ones, is written in place.
func Write(path string, content []byte) error { return Copy(path, bytes.NewReader(content)) }

// Copy is Write for content that need not fit in memory.
func Copy(path string, content io.Reader) error {
	mode := os.FileMode(0o666)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if old, err := os.Lstat(path); err == nil {
		mode = old.Mode()
		if !mode.IsRegular() {
			return overwrite(path, content, 0o666)
		}
	}
	draft := filepath.Join(filepath.Dir(path), ".lteue-"+rand.Text())
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return overwrite(path, content, mode)
	}
	_, err = io.Copy(file, content)
	err = cmp.Or(err, file.Close())
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft) // the first error says more
		return fmt.Errorf("write %s: %w", path, cmp.Or(errors.Unwrap(err), err))
	}
	return nil
}

func overwrite(path string, content io.Reader, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return cmp.Or(err, file.Close())
}
