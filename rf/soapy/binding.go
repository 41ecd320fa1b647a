//go:build cgo

package soapy

// #cgo linux LDFLAGS: -ldl
// #include <stdlib.h>
// #include "api.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/lteue/lteue/rf"
)

// libraryVariable names the library's file, for one outside the loader's search path.
const libraryVariable = "LTEUE_SOAPY_LIBRARY"

var libraryNames = []string{
	"libSoapySDR.so.0.8", "libSoapySDR.so.0.8-3", "libSoapySDR.so.0.8-2", "libSoapySDR.so",
	"libSoapySDR.0.8.dylib", "/opt/homebrew/lib/libSoapySDR.dylib",
}

var load = sync.OnceValues(func() (library, error) {
	names := libraryNames
	if name := os.Getenv(libraryVariable); name != "" {
		names = []string{name}
	}
	var reason text
	var first string
	for _, name := range names {
		if C.soapy_load(cString(name), &reason[0]) {
			return cLibrary{}, nil
		}
		first = cmp.Or(first, reason.String())
	}
	return nil, fmt.Errorf("%w (%s): install version 0.8 and your radio's module, such as Debian's soapysdr-module-uhd or soapysdr-module-lms7, or name its file in %s",
		ErrNoLibrary, first, libraryVariable)
})

type text [C.SOAPY_TEXT_BYTES]C.char

func (t *text) String() string { return C.GoString(&t[0]) }

// cString is valid for the length of one call.
func cString(s string) *C.char { return (*C.char)(unsafe.Pointer(&append([]byte(s), 0)[0])) }

func takeString(s *C.char) string {
	defer C.soapy_free(unsafe.Pointer(s))
	return C.GoString(s)
}

func takeStrings(call func(n *C.size_t) **C.char) []string {
	var n C.size_t
	list := new(call(&n))
	if *list == nil {
		return nil
	}
	defer C.soapyStrings_clear(list, n)
	return goStrings(*list, n)
}

func goStrings(list **C.char, n C.size_t) []string {
	var all []string
	for _, s := range unsafe.Slice(list, n) {
		all = append(all, C.GoString(s))
	}
	return all
}

func goMap(args C.SoapySDRKwargs) map[string]string {
	pairs, values := map[string]string{}, goStrings(args.vals, args.size)
	for i, key := range goStrings(args.keys, args.size) {
		pairs[key] = values[i]
	}
	return pairs
}

// guarded makes a call and returns the exception that it threw, or the code that it returned. The text belongs to the thread.
func guarded(call func() C.int) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	code := call()
	if C.soapyDevice_lastStatus() != 0 {
		return errors.New(C.GoString(C.soapyDevice_lastError()))
	}
	if code != 0 {
		return errors.New(C.GoString(C.soapy_errToStr(code)))
	}
	return nil
}

// fetch is guarded for a call that has a result.
func fetch[T any](call func() T) (value T, err error) {
	err = guarded(func() C.int { value = call(); return 0 })
	if err != nil {
		var zero T
		return zero, err
	}
	return value, nil
}

func orZero[T any](call func() T) T {
	value, _ := fetch(call) // the zero value says "unknown"
	return value
}

type cLibrary struct{}

func (cLibrary) describe() Library {
	C.soapy_loadModules()
	l := Library{Version: C.GoString(C.soapy_getLibVersion())}
	for _, path := range takeStrings(func(n *C.size_t) **C.char { return C.soapy_listModules(n) }) {
		loaded := new(C.soapy_getLoaderResult(cString(path)))
		drivers, module := goMap(*loaded), Module{Path: path}
		C.soapyKwargs_clear(loaded)
		for _, name := range slices.Sorted(maps.Keys(drivers)) {
			if module.Fault = cmp.Or(module.Fault, drivers[name]); drivers[name] == "" {
				module.Drivers = append(module.Drivers, name)
			}
		}
		if len(drivers) == 0 {
			module.Fault = "it did not load"
		}
		l.Modules = append(l.Modules, module)
	}
	return l
}

func (cLibrary) enumerate(args string) ([]map[string]string, error) {
	var n C.size_t
	list, err := fetch(func() *C.SoapySDRKwargs { return C.soapyDevice_enumerateStrArgs(cString(args), &n) })
	if list == nil {
		return nil, err
	}
	defer C.soapyKwargsList_clear(list, n)
	var found []map[string]string
	for _, one := range unsafe.Slice(list, n) {
		found = append(found, goMap(one))
	}
	return found, nil
}

func (cLibrary) open(args string) (device, error) {
	handle, err := fetch(func() *C.SoapySDRDevice { return C.soapyDevice_makeStrArgs(cString(args)) })
	if err != nil {
		return nil, err
	}
	return cDevice{handle}, nil
}

func (cLibrary) nextLog() (level int, message string) {
	logText.Lock()
	defer logText.Unlock()
	if level = int(C.soapy_next_log(&logText.text[0])); level == 0 {
		return 0, ""
	}
	return level, logText.String()
}

// logText is static so that polling an empty log makes no garbage.
var logText struct {
	sync.Mutex
	text
}

type cDevice struct{ h *C.SoapySDRDevice }

func cWay(way rf.Direction) C.int {
	if way == rf.Transmit {
		return 0
	}
	return 1
}

func (p port) c() (C.int, C.size_t) { return cWay(p.way), C.size_t(p.channel) }

func (d cDevice) hardware() string { return takeString(C.soapyDevice_getHardwareKey(d.h)) }

func (d cDevice) channels(way rf.Direction) int {
	return int(orZero(func() C.size_t { return C.soapyDevice_getNumChannels(d.h, cWay(way)) }))
}

func (d cDevice) masterClock() float64 {
	return float64(orZero(func() C.double { return C.soapyDevice_getMasterClockRate(d.h) }))
}

func (d cDevice) hasTime() bool {
	return bool(orZero(func() C.bool { return C.soapyDevice_hasHardwareTime(d.h, cString("")) }))
}

func (d cDevice) now() (int64, bool) {
	if !d.hasTime() {
		return 0, false
	}
	ns, err := fetch(func() C.longlong { return C.soapyDevice_getHardwareTime(d.h, cString("")) })
	return int64(ns), err == nil
}

func (d cDevice) clockSources() []string {
	return takeStrings(func(n *C.size_t) **C.char { return C.soapyDevice_listClockSources(d.h, n) })
}

func (d cDevice) clockSource() string { return takeString(C.soapyDevice_getClockSource(d.h)) }

func (d cDevice) setClockSource(name string, hz float64) error {
	if hz != 0 {
		if err := guarded(func() C.int { return C.soapyDevice_setReferenceClockRate(d.h, C.double(hz)) }); err != nil {
			return err
		}
	}
	return guarded(func() C.int { return C.soapyDevice_setClockSource(d.h, cString(name)) })
}

func (d cDevice) sensor(p *port, key string) string {
	if p == nil {
		if !slices.Contains(takeStrings(func(n *C.size_t) **C.char { return C.soapyDevice_listSensors(d.h, n) }), key) {
			return ""
		}
		return takeString(C.soapyDevice_readSensor(d.h, cString(key)))
	}
	way, channel := p.c()
	if !slices.Contains(takeStrings(func(n *C.size_t) **C.char { return C.soapyDevice_listChannelSensors(d.h, way, channel, n) }), key) {
		return ""
	}
	return takeString(C.soapyDevice_readChannelSensor(d.h, way, channel, cString(key)))
}

func (d cDevice) get(p port, q quantity) (float64, error) {
	way, channel := p.c()
	value, err := fetch(func() C.double {
		switch q {
		case sampleRate:
			return C.soapyDevice_getSampleRate(d.h, way, channel)
		case frequency:
			return C.soapyDevice_getFrequency(d.h, way, channel)
		case bandwidth:
			return C.soapyDevice_getBandwidth(d.h, way, channel)
		}
		return C.soapyDevice_getGain(d.h, way, channel)
	})
	return float64(value), err
}

func (d cDevice) set(p port, q quantity, value float64, args string) error {
	way, channel := p.c()
	tuning := new(C.soapyKwargs_fromString(cString(args)))
	defer C.soapyKwargs_clear(tuning)
	return guarded(func() C.int {
		switch q {
		case sampleRate:
			return C.soapyDevice_setSampleRate(d.h, way, channel, C.double(value))
		case frequency:
			return C.soapyDevice_setFrequency(d.h, way, channel, C.double(value), tuning)
		case bandwidth:
			return C.soapyDevice_setBandwidth(d.h, way, channel, C.double(value))
		}
		return C.soapyDevice_setGain(d.h, way, channel, C.double(value))
	})
}

func (d cDevice) limits(p port, q quantity) []span {
	way, channel := p.c()
	var list *C.SoapySDRRange
	var n C.size_t
	switch q {
	case gain:
		r := orZero(func() C.SoapySDRRange { return C.soapyDevice_getGainRange(d.h, way, channel) })
		return []span{{float64(r.minimum), float64(r.maximum)}}
	case sampleRate:
		list = C.soapyDevice_getSampleRateRange(d.h, way, channel, &n)
	case frequency:
		list = C.soapyDevice_getFrequencyRange(d.h, way, channel, &n)
	}
	if list == nil {
		return nil
	}
	defer C.soapy_free(unsafe.Pointer(list))
	var spans []span
	for _, r := range unsafe.Slice(list, n) {
		spans = append(spans, span{float64(r.minimum), float64(r.maximum)})
	}
	return spans
}

func (d cDevice) antennas(p port) []string {
	way, channel := p.c()
	return takeStrings(func(n *C.size_t) **C.char { return C.soapyDevice_listAntennas(d.h, way, channel, n) })
}

func (d cDevice) antenna(p port) string {
	way, channel := p.c()
	return takeString(C.soapyDevice_getAntenna(d.h, way, channel))
}

func (d cDevice) setAntenna(p port, name string) error {
	way, channel := p.c()
	return guarded(func() C.int { return C.soapyDevice_setAntenna(d.h, way, channel, cString(name)) })
}

func (d cDevice) useManualGain(p port) error {
	way, channel := p.c()
	if !orZero(func() C.bool { return C.soapyDevice_hasGainMode(d.h, way, channel) }) {
		return nil
	}
	return guarded(func() C.int { return C.soapyDevice_setGainMode(d.h, way, channel, false) })
}

func (d cDevice) writeSetting(p port, key, value string) error {
	way, channel := p.c()
	return guarded(func() C.int {
		return C.soapyDevice_writeChannelSetting(d.h, way, channel, cString(key), cString(value))
	})
}

func (d cDevice) openStream(way rf.Direction, channels int, args string) (stream, error) {
	numbers := [maxChannels]C.size_t{0, 1, 2, 3}
	pairs := new(C.soapyKwargs_fromString(cString(args)))
	defer C.soapyKwargs_clear(pairs)
	handle, err := fetch(func() *C.SoapySDRStream {
		return C.soapyDevice_setupStream(d.h, cWay(way), cString("CF32"), &numbers[0], C.size_t(channels), pairs)
	})
	if err != nil {
		return nil, err
	}
	return &cStream{d: d.h, s: handle, text: new(text)}, nil
}

func (d cDevice) close() error { return guarded(func() C.int { return C.soapyDevice_unmake(d.h) }) }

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

func (s *cStream) write(first, others []complex64, flags int, ns int64, timeout time.Duration) result {
	return goResult(C.soapy_write(s.d, s.s, cSamples(first), cSamples(others[:len(first)]),
		C.size_t(len(first)), C.int(flags), C.longlong(ns), C.long(timeout.Microseconds()), &s.text[0]))
}

func (s *cStream) status() result { return goResult(C.soapy_status(s.d, s.s)) }

func (s *cStream) reason() string { return s.text.String() }

func (s *cStream) close() error {
	return guarded(func() C.int { return C.soapyDevice_closeStream(s.d, s.s) })
}
