package boards

import "github.com/lteue/lteue/rf"

// The AD9361's registers, from its register map (UG-671).
const (
	adRXFilters    = 0x003
	adRFDividers   = 0x005
	adBBPLLDivider = 0x00a
	adENSMConfig   = 0x014
	adENSMState    = 0x017
	adBBPLLWord    = 0x041 // three bytes of fraction, high first, and one of integer
	adTXAtten      = 0x073 // two bytes for each transmitter, in steps of 0.25 dB
	adRX1Gain      = 0x109
	adRX2Gain      = 0x10c
	adRXSynthWord  = 0x231 // two bytes of integer and three of fraction, low first
	adTXSynthWord  = 0x271

	adReference = 40e6
)

// adStatus holds the registers that the chip writes itself: every calibration has finished, and every PLL is locked.
var adStatus = map[int]uint8{
	0x00c: 0x02,          // the temperature is valid
	0x016: 0,             // no calibration is running
	0x037: 0x0a,          // product and revision
	0x05e: 0x80,          // the BBPLL is locked
	0x1e6: 1,             // the baseband filter's resistor
	0x1eb: 20, 0x1ec: 20, // and its capacitors
	0x244: 0x80, 0x284: 0x80, // the charge pumps are calibrated
	0x247: 0x02, 0x287: 0x02, // the RF PLLs are locked
}

// ad9361 is a B210's transceiver.
type ad9361 struct{ registers [1024]uint8 }

// spi carries out a transaction of 24 bits: write flag, address and data.
func (a *ad9361) spi(word uint32) uint8 {
	const forceTX, stateAlert, stateFDD = 5, 0x05, 0x0a
	address, value := field(word, 17, 8), uint8(word)
	if !isSet(word, 23) {
		if status, ok := adStatus[address]; ok {
			return status
		}
		return a.registers[address]
	}
	a.registers[address] = value
	switch {
	case address != adENSMConfig:
	case isSet(value, forceTX):
		a.registers[adENSMState] = stateFDD
	case value != 0:
		a.registers[adENSMState] = stateAlert
	default:
		a.registers[adENSMState] = 0
	}
	return 0
}

// rate returns the sample rate at the data port, which is the B210's master clock.
func (a *ad9361) rate() float64 {
	const modulus = 2088960
	w, filters := a.registers[adBBPLLWord:], a.registers[adRXFilters]
	pll := adReference * (float64(w[3]) + float64(int(w[0])<<16|int(w[1])<<8|int(w[2]))/modulus)
	fir := max(field(filters, 1, 0), 1) - 1
	decimation := (1 + field(filters, 5, 4)) << (field(filters, 3, 3) + field(filters, 2, 2) + fir)
	return pll / float64(decimation<<field(a.registers[adBBPLLDivider], 2, 0))
}

func (a *ad9361) oscillator(way rf.Direction) float64 {
	const modulus = 8388593
	w, divider := a.registers[adRXSynthWord:], field(a.registers[adRFDividers], 3, 0)
	if way == tx {
		w, divider = a.registers[adTXSynthWord:], field(a.registers[adRFDividers], 7, 4)
	}
	integer, fraction := int(w[0])|int(w[1])<<8, int(w[2])|int(w[3])<<8|int(w[4])<<16
	return 2 * adReference * (float64(integer) + float64(fraction)/modulus) / float64(int(2)<<divider)
}

// gain returns that of chain 0 or 1 in dB.
func (a *ad9361) gain(way rf.Direction, chain int) float64 {
	const mostAttenuation = 89.75
	if way == rx {
		return float64(a.registers[[...]int{adRX1Gain, adRX2Gain}[chain]])
	}
	w := a.registers[adTXAtten+2*chain:]
	return mostAttenuation - float64(int(w[0])|field(w[1], 0, 0)<<8)/4
}
