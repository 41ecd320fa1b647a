package rlc

// Multicast is the configuration of an MCCH, MTCH, SC-MCCH or SC-MTCH (TS 36.331 9.1.1.4 and 9.1.1.7).
func Multicast() Config { return Config{Mode: UM, TxSNBits: 5, RxSNBits: 5, NoReordering: true} }

// receiveInOrder is 5.1.2.2 with a UM_Window_Size of 0: no PDU waits, and none is a duplicate.
func (e *Entity) receiveInOrder(sn, space int, data []byte) {
	r := &e.rx
	if missed := (sn - r.next) & (space - 1); missed > 0 {
		e.Stats.Lost += missed
		r.next, r.inSDU = r.next+missed, false
	}
	e.reassemble(data, e.cuts)
}
