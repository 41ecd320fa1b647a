// Package selfcheck holds the kernels and tests that check the generator's operations and its register allocator.
// Nothing imports it; it is a package because Go has no test-only assembly.
package selfcheck

// The operations that cross lanes have no portable form. The tests state what they should give.

func across1Go(_, _, _ []int8) int { return 0 }

func across2Go(_, _, _ []int16) int { return 0 }

func across4Go(_, _, _ []int32) int { return 0 }
