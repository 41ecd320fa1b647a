package lte

// Neighbour is the measurement of a cell other than the serving one. RSRP is in dBFS at the PHY and in dBm at RRC.
type Neighbour struct {
	PCI        int
	RSRP, RSRQ float64
}
