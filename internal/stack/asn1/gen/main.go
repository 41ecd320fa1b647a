// Gen writes Go types for package uper from the modules of an ASN.1 file.
// Only what the named types need is written, and no comment is kept.
//
//	gen MODULE.asn1 OUTPUT.go PACKAGE TYPE...
package main

import (
	"errors"
	"fmt"
	"os"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "gen:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) < 4 {
		return errors.New("usage: gen MODULE.asn1 OUTPUT.go PACKAGE TYPE [TYPE ...]")
	}
	text, err := os.ReadFile(args[0])
	if err != nil {
		return err
	}
	m, err := parseModule(string(text), args[3:]...)
	if err != nil {
		return fmt.Errorf("%s: %w", args[0], err)
	}
	code, err := generate(m, args[2], args[3:])
	if err != nil {
		return fmt.Errorf("%s: %w", args[0], err)
	}
	return os.WriteFile(args[1], code, 0o644)
}
