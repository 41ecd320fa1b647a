// Package interop holds the tests that `make interop` runs against the user's own srsenb and srsepc.
package interop
