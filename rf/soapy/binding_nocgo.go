//go:build !cgo

package soapy

import "fmt"

func load() (library, error) {
	return nil, fmt.Errorf("%w: this program was built without cgo; build it again with CGO_ENABLED=1 and a C compiler", ErrNoLibrary)
}
