package vec

import "unsafe"

// Bytes returns the memory of samples, which is their cf32_le form.
func Bytes(x []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*int(unsafe.Sizeof(x[0])))
}
