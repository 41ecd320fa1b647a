//go:build !amd64 || purego

package crc

func (*code) fold(data []byte) (r uint32, rest []byte) { return 0, data }
