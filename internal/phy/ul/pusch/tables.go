package pusch

// β_offset in eighths by its index, or 0 if reserved (TS 36.213 Tables 8.6.3-1 to -3).
var (
	ackOffsets = [16]int{16, 20, 25, 32, 40, 50, 64, 80, 101, 127, 160, 248, 400, 640, 1008, 8}
	riOffsets  = [16]int{10, 13, 16, 20, 25, 32, 40, 50, 64, 80, 101, 127, 160, 0, 0, 0}
	cqiOffsets = [16]int{0, 0, 9, 10, 11, 13, 14, 16, 18, 20, 23, 25, 28, 32, 40, 50}
)
