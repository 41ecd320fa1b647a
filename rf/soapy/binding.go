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
	"unsafe"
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
	quietenUHD()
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
	if thrown := C.soapy_exception(); thrown != nil {
		return errors.New(C.GoString(thrown))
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
			module.Fault = cmp.Or(module.Fault, drivers[name])
			if drivers[name] == "" {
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

func (cLibrary) silenceUHD(module string) { C.soapy_silence_uhd(cString(module)) }

func (cLibrary) nextLog() (level int, message string) {
	logText.Lock()
	defer logText.Unlock()
	level = int(C.soapy_next_log(&logText.text[0]))
	if level == 0 {
		return 0, ""
	}
	return level, logText.String()
}

// logText is static so that polling an empty log makes no garbage.
var logText struct {
	sync.Mutex
	text
}
