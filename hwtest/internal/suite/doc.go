// Package suite holds the tests that a radio must pass, and those of the commands that use one. They run on the
// real drivers above mock boards, on the virtual device, or with `make hwtest RADIO=...` on a real radio.
package suite
