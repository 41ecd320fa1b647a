package version

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"
	"sync"
)

// Build returns a word that two programs share only if they compute alike: both have the same published
// lteue from the same compiler for the same CPUs, or else they are the same executable.
var Build = sync.OnceValue(func() string {
	const digits = 16
	hash := sha256.New()
	if !describeRelease(hash) && !copyExecutable(hash) {
		return rand.Text()
	}
	return hex.EncodeToString(hash.Sum(nil))[:digits]
})

func describeRelease(to io.Writer) bool {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return false
	}
	for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
		if m.Path != module || m.Replace != nil || m.Sum == "" {
			continue
		}
		fmt.Fprintln(to, m.Sum, info.GoVersion)
		for _, s := range info.Settings {
			if strings.HasPrefix(s.Key, "GO") || s.Key == "-gcflags" || s.Key == "-pgo" {
				fmt.Fprintln(to, s.Key, s.Value)
			}
		}
		return true
	}
	return false
}

func copyExecutable(to io.Writer) bool {
	file, err := os.Open("/proc/self/exe")
	if err != nil {
		return false
	}
	defer file.Close()
	_, err = io.Copy(to, file)
	return err == nil
}
