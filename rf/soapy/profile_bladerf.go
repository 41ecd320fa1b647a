package soapy

import "strconv"

// bladeRFProfile is written for the bladeRF 2.0, from which enumeration does not tell the first model.
var bladeRFProfile = profile{
	name: "bladeRF", marks: []string{"bladerf"}, steps: plainSteps,
	rates:         standardRates[1:], // at 1.92 Msps a buffer lasts half a millisecond
	externalClock: "ref_in", clocksSince: "SoapyBladeRF 0.4.2",
	// The least of srsRAN's figures, since a late uplink is heard and an early one is not.
	delay:     fixedDelay(14),
	buffering: bladeRFBuffering,
	// Stamps on two channels were mended only in FPGA 0.15.2, and SoapyBladeRF 0.4.2 switches them off but still flags them.
	timedChannels: 1,
	forgetsGain:   true, slowStatus: true,
}

// bladeRFBuffering keeps the buffers short: the end of a burst fills its last one with zeros, and the
// next burst is refused until they have passed. Stopping the stream does not empty them.
func bladeRFBuffering(rate float64, _ int, _ bool) buffering {
	const buffers, transfers = 256, 32
	length := 4096
	switch {
	case rate < 3.84e6:
		length = 1024
	case rate < 15.36e6:
		length = 2048
	}
	return buffering{
		args:    arguments{"buflen": strconv.Itoa(length), "buffers": strconv.Itoa(buffers), "transfers": strconv.Itoa(transfers)},
		padding: int64(length), retained: int64(buffers * length),
	}
}
