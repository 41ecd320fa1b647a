package nbiot

// Units gives N_SF by I_SF and N_RU by I_RU (TS 36.213 Tables 16.4.1.3-1 and 16.5.1.1-2).
var Units = [8]int{1, 2, 3, 4, 5, 6, 8, 10}

// DownlinkRepetitions is Table 16.4.1.3-2. The uplink has its first eight entries.
var DownlinkRepetitions = [16]int{1, 2, 4, 8, 16, 32, 64, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048}

// The largest TBs (TS 36.306 4.1C): of category NB2 in both directions, and of category NB1.
const (
	MaxBits            = 2536
	MaxDownlinkBitsNB1 = 680
	MaxUplinkBitsNB1   = 1000
)

// DownlinkTBS returns an entry of Table 16.4.1.5.1-1, or 0 beyond the rows for QPSK.
func DownlinkTBS(iTBS, iSF int) int { return lookUp(&downlinkTBS, iTBS, iSF) }

// UplinkTBS returns an entry of Table 16.5.1.2-2, or 0 beyond the rows for QPSK.
func UplinkTBS(iTBS, iRU int) int { return lookUp(&uplinkTBS, iTBS, iRU) }

func lookUp(table *[14][8]int16, row, column int) int {
	if !within(row, len(table)) || !within(column, len(table[0])) {
		return 0
	}
	return int(table[row][column])
}

var downlinkTBS = [14][8]int16{
	{16, 32, 56, 88, 120, 152, 208, 256},
	{24, 56, 88, 144, 176, 208, 256, 344},
	{32, 72, 144, 176, 208, 256, 328, 424},
	{40, 104, 176, 208, 256, 328, 440, 568},
	{56, 120, 208, 256, 328, 408, 552, 680},
	{72, 144, 224, 328, 424, 504, 680, 872},
	{88, 176, 256, 392, 504, 600, 808, 1032},
	{104, 224, 328, 472, 584, 680, 968, 1224},
	{120, 256, 392, 536, 680, 808, 1096, 1352},
	{136, 296, 456, 616, 776, 936, 1256, 1544},
	{144, 328, 504, 680, 872, 1032, 1384, 1736},
	{176, 376, 584, 776, 1000, 1192, 1608, 2024},
	{208, 440, 680, 904, 1128, 1352, 1800, 2280},
	{224, 488, 744, 1032, 1256, 1544, 2024, 2536},
}

var uplinkTBS = [14][8]int16{
	{16, 32, 56, 88, 120, 152, 208, 256},
	{24, 56, 88, 144, 176, 208, 256, 344},
	{32, 72, 144, 176, 208, 256, 328, 424},
	{40, 104, 176, 208, 256, 328, 440, 568},
	{56, 120, 208, 256, 328, 408, 552, 680},
	{72, 144, 224, 328, 424, 504, 680, 872},
	{88, 176, 256, 392, 504, 600, 808, 1000},
	{104, 224, 328, 472, 584, 712, 1000, 1224},
	{120, 256, 392, 536, 680, 808, 1096, 1384},
	{136, 296, 456, 616, 776, 936, 1256, 1544},
	{144, 328, 504, 680, 872, 1000, 1384, 1736},
	{176, 376, 584, 776, 1000, 1192, 1608, 2024},
	{208, 440, 680, 1000, 1128, 1352, 1800, 2280},
	{224, 488, 744, 1032, 1256, 1544, 2024, 2536},
}
