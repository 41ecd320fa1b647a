package vec

import "unsafe"

// Complex is the reverse of Floats, for an even number of values.
func Complex(x []float32) []complex64 {
	return unsafe.Slice((*complex64)(unsafe.Pointer(unsafe.SliceData(x))), len(x)/2)
}
