//go:build cgo

package soapy

// #include "api.h"
import "C"

import (
	"time"
	"unsafe"
)

type cStream struct {
	d    *C.SoapySDRDevice
	s    *C.SoapySDRStream
	text *text
}

func cSamples(samples []complex64) *C.float { return (*C.float)(unsafe.Pointer(&samples[0])) }

func goResult(r C.soapy_result) result { return result{int(r.code), int(r.flags), int64(r.ns)} }

func (s *cStream) mtu() int {
	return int(orZero(func() C.size_t { return C.soapyDevice_getStreamMTU(s.d, s.s) }))
}

func (s *cStream) activate(flags int, ns int64) error {
	return guarded(func() C.int { return C.soapyDevice_activateStream(s.d, s.s, C.int(flags), C.longlong(ns), 0) })
}

func (s *cStream) deactivate() error {
	return guarded(func() C.int { return C.soapyDevice_deactivateStream(s.d, s.s, 0, 0) })
}

func (s *cStream) read(buffers [][]complex64, n int, timeout time.Duration) result {
	at := func(channel int) *C.float { return cSamples(buffers[min(channel, len(buffers)-1)][:n]) }
	return goResult(C.soapy_read(s.d, s.s, at(0), at(1), at(2), at(3), C.size_t(n), C.long(timeout.Microseconds()), &s.text[0]))
}

func (s *cStream) write(c channelSamples, flags int, ns int64, timeout time.Duration) result {
	return goResult(C.soapy_write(s.d, s.s, cSamples(c[0]), cSamples(c[1]), cSamples(c[2]), cSamples(c[3]),
		C.size_t(len(c[0])), C.int(flags), C.longlong(ns), C.long(timeout.Microseconds()), &s.text[0]))
}

func (s *cStream) status() result { return goResult(C.soapy_status(s.d, s.s)) }

func (s *cStream) reason() string { return s.text.String() }

func (s *cStream) close() error {
	return guarded(func() C.int { return C.soapyDevice_closeStream(s.d, s.s) })
}
