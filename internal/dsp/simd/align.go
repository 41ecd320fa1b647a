package simd

import "unsafe"

const cacheLine = 64

// This fails to compile on a 32-bit platform. Even the portable kernels need 64-bit integers and pointers.
const _ = unsafe.Sizeof(uintptr(0)) - 8

// Aligned returns n zeros that start on a cache line. Kernels accept any address, but a vector that straddles two lines
// is slower. T must hold no pointers.
func Aligned[T any](n int) []T {
	var zero T
	buf := make([]byte, n*int(unsafe.Sizeof(zero))+cacheLine)
	skip := -uintptr(unsafe.Pointer(&buf[0])) % cacheLine
	return unsafe.Slice((*T)(unsafe.Pointer(&buf[skip])), n)
}
