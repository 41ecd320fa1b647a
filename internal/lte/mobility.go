package lte

// Neighbour is the measurement of a cell other than the serving one. RSRP is in dBFS at the PHY and in dBm at RRC.
type Neighbour struct {
	PCI        int
	RSRP, RSRQ float64
	// Aligned is set if its subframes arrive within a cyclic prefix of the serving cell's. Their numbers are then
	// Shift higher, modulo 10.
	Aligned bool
	Shift   int
}

// AnyPCI leaves the choice of a carrier's cell to the search.
const AnyPCI = -1

// Move takes a UE to another cell.
type Move struct {
	EARFCN, PCI int
	// Within is the subframes after which any cell is searched for, if that one has not been found.
	Within int
	// Command is the encoded MobilityControlInfo of a handover, and otherwise nil.
	Command []byte
}
