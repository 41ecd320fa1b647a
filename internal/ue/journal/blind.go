package journal

type blindRepetitions struct {
	Enabled                bool
	Max                    uint8 `in:"0,4,6"`
	Cycling, RestrictedMCS bool
}

type semiStaticCFI struct {
	NonMBSFN uint8     `in:"0..4"`
	MBSFN    uint8     `in:"0..2"`
	Pattern  [10]uint8 `in:"0..4"`
}
