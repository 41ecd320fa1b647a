//go:build !purego

package crc

import (
	"github.com/klauspost/cpuid/v2"

	"github.com/lteue/lteue/internal/dsp/simd"
)

var hasCLMUL = cpuid.CPU.Supports(cpuid.CLMUL)

// foldCLMUL reduces data, a multiple of 16 bytes and at least 64, to 16 bytes that have the same remainder.
//
//go:noescape
func foldCLMUL(dst *[16]byte, data []byte, leaps *[4]uint64)

// fold takes in as much of data as carry-less multiplication can, and returns the register and the rest.
func (c *code) fold(data []byte) (r uint32, rest []byte) {
	if len(data) < 64 || !hasCLMUL || simd.Active() < simd.AVX2 {
		return 0, data
	}
	var folded [16]byte
	n := len(data) &^ 15
	foldCLMUL(&folded, data[:n], &c.leaps)
	return c.update(0, folded[:]), data[n:]
}
