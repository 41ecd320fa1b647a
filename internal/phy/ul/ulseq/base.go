package ulseq

// Phases12 returns φ(n) of a group's base sequence for 12 subcarriers, in units of π/4 (TS 36.211 Table 5.5.1.2-1).
func Phases12(group int) []int8 { return phases12[group][:] }
