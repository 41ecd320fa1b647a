// Package suite holds the tests that a radio must pass, and those of the commands that use one.
// They run on virtual devices, or with `make hwtest RADIO=...` on a real one.
package suite
