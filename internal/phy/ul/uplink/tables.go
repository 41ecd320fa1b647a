package uplink

// selection is a row of a table of channel selection. Its pattern has a letter for each
// HARQ-ACK: A for ACK, N for NACK, D for DTX, and x for either of the last two.
type selection struct {
	pattern  string
	resource int
	bits     [2]uint8
}

// release10Selections is TS 36.213 Tables 10.1.3-5 to -7 by M, which are also Tables 10.1.3.2-1 to -3 by A.
var release10Selections = [maxAckBits + 1][]selection{
	2: {
		{"AA", 1, [2]uint8{1, 0}},
		{"Ax", 0, [2]uint8{1, 1}},
		{"xA", 1, [2]uint8{0, 1}},
		{"Nx", 0, [2]uint8{0, 0}},
	},
	3: {
		{"AAA", 2, [2]uint8{1, 1}},
		{"AAx", 1, [2]uint8{1, 0}},
		{"AxA", 2, [2]uint8{1, 0}},
		{"Axx", 0, [2]uint8{1, 1}},
		{"xAA", 2, [2]uint8{0, 1}},
		{"xAx", 1, [2]uint8{0, 1}},
		{"xxA", 2, [2]uint8{0, 0}},
		{"Nxx", 0, [2]uint8{0, 0}},
	},
	4: {
		{"AAAA", 1, [2]uint8{1, 1}},
		{"AAAx", 2, [2]uint8{1, 1}},
		{"AAxA", 0, [2]uint8{1, 0}},
		{"AAxx", 1, [2]uint8{1, 0}},
		{"AxAA", 3, [2]uint8{1, 1}},
		{"AxAx", 2, [2]uint8{1, 0}},
		{"AxxA", 0, [2]uint8{0, 1}},
		{"Axxx", 0, [2]uint8{1, 1}},
		{"xAAA", 1, [2]uint8{0, 0}},
		{"xAAx", 2, [2]uint8{0, 1}},
		{"xAxA", 3, [2]uint8{1, 0}},
		{"xAxx", 1, [2]uint8{0, 1}},
		{"xxAA", 3, [2]uint8{0, 1}},
		{"xxAx", 2, [2]uint8{0, 0}},
		{"xxxA", 3, [2]uint8{0, 0}},
		{"Nxxx", 0, [2]uint8{0, 0}},
	},
}

// selections is TS 36.213 Tables 10.1.3-2 to -4, by M.
var selections = [maxAckBits + 1][]selection{
	2: {
		{"AA", 1, [2]uint8{1, 1}},
		{"Ax", 0, [2]uint8{0, 1}},
		{"xA", 1, [2]uint8{0, 0}},
		{"xN", 1, [2]uint8{1, 0}},
		{"ND", 0, [2]uint8{1, 0}},
	},
	3: {
		{"AAA", 2, [2]uint8{1, 1}},
		{"AAx", 1, [2]uint8{1, 1}},
		{"AxA", 0, [2]uint8{1, 1}},
		{"Axx", 0, [2]uint8{0, 1}},
		{"xAA", 2, [2]uint8{1, 0}},
		{"xAx", 1, [2]uint8{0, 0}},
		{"xxA", 2, [2]uint8{0, 0}},
		{"DDN", 2, [2]uint8{0, 1}},
		{"DNx", 1, [2]uint8{1, 0}},
		{"Nxx", 0, [2]uint8{1, 0}},
	},
	4: {
		{"AAAA", 1, [2]uint8{1, 1}},
		{"AAAx", 1, [2]uint8{1, 0}},
		{"xxND", 2, [2]uint8{1, 1}},
		{"AAxA", 1, [2]uint8{1, 0}},
		{"NDDD", 0, [2]uint8{1, 0}},
		{"AAxx", 1, [2]uint8{1, 0}},
		{"AxAA", 3, [2]uint8{0, 1}},
		{"xxxN", 3, [2]uint8{1, 1}},
		{"AxAx", 2, [2]uint8{0, 1}},
		{"AxxA", 0, [2]uint8{0, 1}},
		{"Axxx", 0, [2]uint8{1, 1}},
		{"xAAA", 3, [2]uint8{0, 1}},
		{"xNDD", 1, [2]uint8{0, 0}},
		{"xAAx", 2, [2]uint8{1, 0}},
		{"xAxA", 3, [2]uint8{1, 0}},
		{"xAxx", 1, [2]uint8{0, 1}},
		{"xxAA", 3, [2]uint8{0, 1}},
		{"xxAx", 2, [2]uint8{0, 0}},
		{"xxxA", 3, [2]uint8{0, 0}},
	},
}

// fddSelections is TS 36.213 Tables 10.1.2.2.1-3 to -5, by A.
var fddSelections = [maxAckBits + 1][]selection{
	2: {
		{"AA", 1, [2]uint8{1, 1}},
		{"Ax", 0, [2]uint8{1, 1}},
		{"xA", 1, [2]uint8{0, 0}},
		{"Nx", 0, [2]uint8{0, 0}},
	},
	3: {
		{"AAA", 1, [2]uint8{1, 1}},
		{"AxA", 1, [2]uint8{1, 0}},
		{"xAA", 1, [2]uint8{0, 1}},
		{"xxA", 2, [2]uint8{1, 1}},
		{"AAx", 0, [2]uint8{1, 1}},
		{"Axx", 0, [2]uint8{1, 0}},
		{"xAx", 0, [2]uint8{0, 1}},
		{"xxN", 2, [2]uint8{0, 0}},
		{"NxD", 0, [2]uint8{0, 0}},
		{"xND", 0, [2]uint8{0, 0}},
	},
	4: {
		{"AAAA", 1, [2]uint8{1, 1}},
		{"AxAA", 2, [2]uint8{0, 1}},
		{"xAAA", 1, [2]uint8{0, 1}},
		{"xxAA", 3, [2]uint8{1, 1}},
		{"AAAx", 1, [2]uint8{1, 0}},
		{"AxAx", 2, [2]uint8{0, 0}},
		{"xAAx", 1, [2]uint8{0, 0}},
		{"xxAx", 3, [2]uint8{1, 0}},
		{"AAxA", 2, [2]uint8{1, 1}},
		{"AxxA", 2, [2]uint8{1, 0}},
		{"xAxA", 3, [2]uint8{0, 1}},
		{"xxxA", 3, [2]uint8{0, 0}},
		{"AAxx", 0, [2]uint8{1, 1}},
		{"Axxx", 0, [2]uint8{1, 0}},
		{"xAxx", 0, [2]uint8{0, 1}},
		{"xNxx", 0, [2]uint8{0, 0}},
		{"Nxxx", 0, [2]uint8{0, 0}},
	},
}

// classSelections is TS 36.213 Tables 10.1.3.2-5 and -6, by the class of the PCell's responses and that of the SCell's.
var classSelections = [4][4]struct {
	resource int
	bits     [2]uint8
}{
	{{0, [2]uint8{0, 0}}, {2, [2]uint8{0, 0}}, {3, [2]uint8{0, 0}}, {3, [2]uint8{0, 1}}},
	{{0, [2]uint8{1, 1}}, {2, [2]uint8{1, 0}}, {0, [2]uint8{0, 1}}, {3, [2]uint8{1, 1}}},
	{{1, [2]uint8{0, 1}}, {2, [2]uint8{0, 1}}, {3, [2]uint8{1, 0}}, {1, [2]uint8{0, 0}}},
	{{1, [2]uint8{1, 0}}, {2, [2]uint8{1, 1}}, {0, [2]uint8{1, 0}}, {1, [2]uint8{1, 1}}},
}
