//go:build cgo

package soapy

// #include "api.h"
import "C"

import (
	"slices"
	"unsafe"

	"github.com/lteue/lteue/rf"
)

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

func (d cDevice) setCommandTime(ns int64) error {
	return guarded(func() C.int { return C.soapyDevice_setCommandTime(d.h, C.longlong(ns), cString("")) })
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

func (d cDevice) setStageGain(p port, stage gainStage) error {
	way, channel := p.c()
	return guarded(func() C.int {
		return C.soapyDevice_setGainElement(d.h, way, channel, cString(stage.name), C.double(stage.dB))
	})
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
