package boards

import (
	"math"

	"github.com/lteue/lteue/rf"
)

// The LMS7002M's registers, from its programming guide. From lmsBanked on each exists twice,
// for channels A and B; there, the two synthesisers are the receiver's and the transmitter's.
const (
	lmsMCUCommand, lmsMCUResult = 0x000, 0x001
	lmsBankSelect               = 0x020
	lmsInterface                = 0x022
	lmsVersion                  = 0x02f

	lmsCGENControl, lmsCGENFraction, lmsCGENInteger = 0x086, 0x087, 0x088
	lmsCGENDividers, lmsCGENBank, lmsCGENStatus     = 0x089, 0x08b, 0x08c

	lmsBanked = 0x100

	lmsPAD, lmsTXBand, lmsIAMP   = 0x101, 0x103, 0x108
	lmsRXPath, lmsLNATIA, lmsPGA = 0x10d, 0x113, 0x119

	lmsSXControl, lmsSXFraction, lmsSXInteger = 0x11c, 0x11d, 0x11e
	lmsSXDivider, lmsSXBank, lmsSXStatus      = 0x11f, 0x121, 0x123

	lmsTXProcessor = 0x200

	lmsInterpolation, lmsTXBypass, lmsTXNCO = 0x203, 0x208, 0x242
	lmsDecimation, lmsRXBypass, lmsRXNCO    = 0x403, 0x40c, 0x442
	lmsRSSILow, lmsRSSIHigh                 = 0x40e, 0x40f
)

// sxPoweredDown is the bit of lmsSXControl that stops a synthesiser's oscillator.
const sxPoweredDown = 1

// idealIAMP is the code of the transmit baseband amplifier that LimeSuite's calibration arrives at, and calls 0 dB.
const idealIAMP = 16

// lms7002m is a LimeSDR's transceiver.
type lms7002m struct {
	reference float64
	banks     [2][0x800]uint16
}

func (c *lms7002m) write(address, value uint16) {
	address &= 0x7ff
	selected := c.banks[0][lmsBankSelect]
	if address < lmsBanked || isSet(selected, 0) {
		c.banks[0][address] = value
	}
	if address >= lmsBanked && isSet(selected, 1) {
		c.banks[1][address] = value
	}
}

func (c *lms7002m) read(address uint16) uint16 {
	const revision, getProgram, calibrationProgram = 0x3841, 255, 5
	address &= 0x7ff
	bank := &c.banks[0]
	if address >= lmsBanked && field(bank[lmsBankSelect], 1, 0) == 2 {
		bank = &c.banks[1]
	}
	switch address {
	case lmsVersion:
		return revision
	case lmsMCUResult:
		// The microcontroller has its program, and each of its calibrations succeeds.
		if uint8(bank[lmsMCUCommand]) == getProgram {
			return calibrationProgram
		}
		return 0
	case lmsCGENStatus:
		return withComparators(bank[address], field(bank[lmsCGENBank], 8, 1))
	case lmsSXStatus:
		if isSet(bank[lmsSXControl], sxPoweredDown) {
			return withComparators(bank[address], 0)
		}
		return withComparators(bank[address], field(bank[lmsSXBank], 10, 3))
	case lmsRSSIHigh:
		return uint16(field(bank[lmsIAMP], 15, 10)) * (0x1fff / idealIAMP)
	case lmsRSSILow:
		return 0
	}
	return bank[address]
}

// withComparators adds to a PLL's status whether its bank of capacitors is set too low, for lock, or too high.
func withComparators(status uint16, capacitors int) uint16 {
	const tooLow, locked, tooHigh = 0, 2, 3
	state := uint16(locked)
	if capacitors < 100 {
		state = tooLow
	} else if capacitors > 110 {
		state = tooHigh
	}
	return status&^(3<<12) | state<<12
}

// ratio returns the feedback ratio of a fractional PLL, less its fixed offset.
func ratio(integer, fraction uint16) float64 {
	return float64(field(integer, 13, 4)) + float64(field(integer, 3, 0)<<16|int(fraction))/(1<<20)
}

// processorClock returns the clock of a direction's signal processor.
func (c *lms7002m) processorClock(way rf.Direction) float64 {
	r := &c.banks[0]
	high := c.reference / 2 * (ratio(r[lmsCGENInteger], r[lmsCGENFraction]) + 1) / float64(field(r[lmsCGENDividers], 10, 3)+1)
	adc, dac := high, high/float64(int(1)<<field(r[lmsCGENDividers], 12, 11))
	if isSet(r[lmsCGENControl], 11) {
		adc, dac = dac, adc
	}
	return [...]float64{rx: adc / 4, tx: dac}[way]
}

func (c *lms7002m) oscillator(way rf.Direction) float64 {
	r := &c.banks[0]
	// With its own stopped, the receiver shares the transmitter's.
	if way == tx || isSet(r[lmsSXControl], sxPoweredDown) {
		r = &c.banks[1]
	}
	vco := c.reference * (ratio(r[lmsSXInteger], r[lmsSXFraction]) + 4) * float64(1+field(r[lmsSXControl], 10, 10))
	return vco / float64(int(2)<<field(r[lmsSXDivider], 8, 6))
}

func (c *lms7002m) port(way rf.Direction, channel int) Port {
	const bypassed, singleChannelDDR = 7, 12
	r, clock := &c.banks[channel], c.processorClock(way)
	p := Port{Rate: clock / 2, Frequency: c.oscillator(way), Gain: c.gain(way, channel)}
	halfBands, nco, mixerOff, below := field(r[lmsDecimation], 14, 12), r[lmsRXNCO:], isSet(r[lmsRXBypass], 7), !isSet(r[lmsRXBypass], 13)
	if way == tx {
		halfBands, nco, mixerOff, below = field(r[lmsInterpolation], 14, 12), r[lmsTXNCO:], isSet(r[lmsTXBypass], 8), isSet(r[lmsTXBypass], 13)
	}
	if halfBands != bypassed {
		p.Rate /= float64(int(1) << halfBands)
	} else if isSet(c.banks[0][lmsInterface], singleChannelDDR) {
		p.Rate = clock // the second channel's turn on the bus is free
	}
	switch shift := clock * float64(uint32(nco[0])<<16|uint32(nco[1])) / (1 << 32); {
	case mixerOff:
	case below:
		p.Frequency -= shift
	default:
		p.Frequency += shift
	}
	return p
}

func (c *lms7002m) gain(way rf.Direction, channel int) float64 {
	const testSignal = 2 // takes the place of the host's samples
	r := &c.banks[channel]
	switch {
	case way == rx && field(r[lmsRXPath], 8, 7) != 0:
		// The LNA's steps are of 3 dB up to 24 dB, and then of 1 dB.
		code := field(r[lmsLNATIA], 9, 6)
		lna, tia := min(3*(code-1), 15+code), [...]int{0, 0, 9, 12}[field(r[lmsLNATIA], 1, 0)]
		return float64(lna + tia + field(r[lmsPGA], 4, 0) - 12)
	case way == tx && field(r[lmsTXBand], 11, 10) != 0 && !isSet(r[lmsTXProcessor], testSignal):
		// The PAD's steps are of 1 dB for the first ten, and then of 2 dB.
		loss := field(r[lmsPAD], 10, 6)
		return float64(52-max(loss, 2*loss-10)) + 20*math.Log10(float64(field(r[lmsIAMP], 15, 10))/idealIAMP)
	}
	return math.Inf(-1)
}
