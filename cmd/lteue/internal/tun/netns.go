package tun

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"golang.org/x/sys/unix"
)

const netnsFolder = "/run/netns"

// within runs f inside a named namespace, or where it is if there is no name.
// It tells f whether that is apart from the program's own namespace.
func within(name string, f func(apart bool) error) error {
	if name == "" {
		return f(false)
	}
	if name != filepath.Base(name) || !filepath.IsLocal(name) {
		return fmt.Errorf("%q is not the name of a network namespace: `ip netns` lists them", name)
	}
	target, err := os.Open(filepath.Join(netnsFolder, name))
	if errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("there is no network namespace %q: make it with `sudo ip netns add %s`", name, name)
	} else if err != nil {
		return err
	}
	defer target.Close()
	result := make(chan error)
	go func() { result <- visit(target, f) }()
	return <-result
}

// visit needs a goroutine of its own: a thread that cannot return stays locked, and ends with it.
func visit(target *os.File, f func(apart bool) error) error {
	runtime.LockOSThread()
	home, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		runtime.UnlockOSThread()
		return errors.New("cannot read /proc/thread-self/ns/net: mount /proc")
	}
	defer home.Close()
	if err := unix.Setns(int(target.Fd()), unix.CLONE_NEWNET); err != nil {
		runtime.UnlockOSThread()
		if errors.Is(err, unix.EINVAL) {
			return fmt.Errorf("%s is not a network namespace: delete it and make it again with `ip netns`", target.Name())
		}
		return fmt.Errorf("cannot enter %s: %w", target.Name(), err)
	}
	here, errHere := home.Stat()
	there, errThere := target.Stat()
	err = f(errHere == nil && errThere == nil && !os.SameFile(here, there))
	if unix.Setns(int(home.Fd()), unix.CLONE_NEWNET) == nil {
		runtime.UnlockOSThread()
	}
	return err
}
