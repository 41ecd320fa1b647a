// Package antennas holds what the radios share of rf.MIMOTransmitter.
package antennas

import "fmt"

// Check reports samples that a transmitter with so many antennas cannot take.
func Check(samples [][]complex64, antennas int) error {
	if len(samples) == 0 || len(samples) > antennas {
		return fmt.Errorf("it transmits on %d antennas, and was given the samples of %d", antennas, len(samples))
	}
	for antenna, own := range samples {
		if len(own) != len(samples[0]) {
			return fmt.Errorf("antenna %d was given %d samples and the first %d: give all equally many", antenna, len(own), len(samples[0]))
		}
	}
	return nil
}
