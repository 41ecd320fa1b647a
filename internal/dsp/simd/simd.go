// Package simd chooses the instruction set that the vector kernels run on.
//
// The kernels themselves come from the generator in internal/dsp/simd/gen.
package simd

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"
)

// Level is an instruction set for which kernels exist.
type Level uint8

// The levels, slowest first.
const (
	Portable Level = iota
	NEON
	AVX2
	AVX512
)

// Env names the environment variable that lowers the level.
const Env = "LTEUE_SIMD"

// MaxLanes is the number of float32 in the widest vector. Data padded to a multiple of it suits every level.
const MaxLanes = 16

var active, startErr = choose(os.Getenv(Env), Supported())

// Active returns the level in use.
func Active() Level { return active }

// Err says why Env was ignored at start-up, or is nil.
func Err() error { return startErr }

// Force switches to a supported level and returns a function that switches back. It is for tests and benchmarks: no
// kernel may be running, and objects built at one level must not be used at another, since layouts follow the level.
func Force(l Level) (restore func()) {
	if !slices.Contains(Supported(), l) {
		panic(fmt.Sprintf("simd: level %v is not supported here", l))
	}
	previous := active
	active = l
	return func() { active = previous }
}

// Supported lists the levels that this build can run on this CPU, slowest first.
func Supported() []Level {
	levels := []Level{Portable}
	switch {
	case !assembly:
	case runtime.GOARCH == "arm64":
		levels = append(levels, NEON)
	case cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3, cpuid.BMI2):
		levels = append(levels, AVX2)
		if cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512BW, cpuid.AVX512DQ, cpuid.AVX512VL) {
			levels = append(levels, AVX512)
		}
	}
	return levels
}

// Parse returns the level with the given name.
func Parse(name string) (Level, error) {
	for l := range AVX512 + 1 {
		if strings.EqualFold(name, l.String()) {
			return l, nil
		}
	}
	return Portable, fmt.Errorf("unknown SIMD level %q", name)
}

func (l Level) String() string {
	return [...]string{Portable: "portable", NEON: "neon", AVX2: "avx2", AVX512: "avx512"}[l]
}

// Lanes returns the number of float32 in one vector.
func (l Level) Lanes() int {
	return [...]int{Portable: 1, NEON: 4, AVX2: 8, AVX512: MaxLanes}[l]
}

func choose(name string, supported []Level) (Level, error) {
	best := supported[len(supported)-1]
	if name == "" {
		return best, nil
	}
	l, err := Parse(name)
	if err != nil || !slices.Contains(supported, l) {
		return best, fmt.Errorf("%s=%q is not a SIMD level that this build can run on this CPU: unset it, or use one of %v",
			Env, name, supported)
	}
	return l, nil
}
