package rf

import (
	"fmt"
	"math"
	"slices"
)

// raster is the step from one EARFCN to the next in Hz (TS 36.101 5.7.2).
const raster = 100e3

// Band is an E-UTRA operating band (TS 36.101 5.5).
type Band struct {
	Number int
	TDD    bool
	// Downlink and Uplink may differ in width. Uplink is zero in a band without one.
	Downlink, Uplink Range
}

// Range is one direction of a band.
type Range struct {
	// Low and High are the edges in Hz.
	Low, High float64
	// First is the EARFCN at Low, and Last the one 100 kHz below High.
	First, Last int
}

func (r Range) holds(earfcn int) bool { return r.High > 0 && r.First <= earfcn && earfcn <= r.Last }

func (r Range) frequency(earfcn int) float64 { return r.Low + raster*float64(earfcn-r.First) }

// Carrier is a downlink channel and the uplink that is paired with it by default (TS 36.101 5.7.4).
type Carrier struct {
	Band int
	TDD  bool
	// EARFCN and UplinkEARFCN number the two channels.
	EARFCN, UplinkEARFCN int
	// Downlink and Uplink are their centres in Hz. Uplink and UplinkEARFCN are 0
	// where the band, or this part of it, has no uplink.
	Downlink, Uplink float64
}

// Bands returns every band, by rising number.
func Bands() []Band { return slices.Clone(bands[:]) }

// BandByNumber returns one band.
func BandByNumber(number int) (Band, error) {
	for _, b := range bands {
		if b.Number == number {
			return b, nil
		}
	}
	return Band{}, fmt.Errorf("there is no LTE band %d in TS 36.101 Table 5.5-1", number)
}

// CarrierByEARFCN returns the carrier of a downlink EARFCN (TS 36.101 5.7.3).
func CarrierByEARFCN(earfcn int) (Carrier, error) {
	for _, b := range bands {
		switch {
		case b.Downlink.holds(earfcn):
			return b.carrier(earfcn), nil
		case b.Uplink.holds(earfcn):
			return Carrier{}, fmt.Errorf("EARFCN %d is an uplink channel of band %d: give its downlink, %d",
				earfcn, b.Number, earfcn-b.Uplink.First+b.Downlink.First)
		}
	}
	return Carrier{}, fmt.Errorf("EARFCN %d is in no LTE band: check it, or give the frequency instead", earfcn)
}

// CarriersAt returns the downlink channel nearest to a frequency in Hz in each
// band that holds it, by rising band number. Bands overlap, so there may be several.
func CarriersAt(frequency float64) []Carrier {
	var found []Carrier
	for _, b := range bands {
		if step := math.Round((frequency - b.Downlink.Low) / raster); step >= 0 && step <= float64(b.Downlink.Last-b.Downlink.First) {
			found = append(found, b.carrier(b.Downlink.First+int(step)))
		}
	}
	return found
}

// UplinkFrequency returns the centre in Hz of an uplink EARFCN, such as SIB2 may name.
func UplinkFrequency(earfcn int) (float64, error) {
	for _, b := range bands {
		if b.Uplink.holds(earfcn) {
			return b.Uplink.frequency(earfcn), nil
		}
	}
	return 0, fmt.Errorf("EARFCN %d is not an uplink channel of any LTE band", earfcn)
}

func (b Band) carrier(earfcn int) Carrier {
	c := Carrier{Band: b.Number, TDD: b.TDD, EARFCN: earfcn, Downlink: b.Downlink.frequency(earfcn)}
	if uplink := b.Uplink.First + earfcn - b.Downlink.First; b.Uplink.holds(uplink) {
		c.UplinkEARFCN, c.Uplink = uplink, b.Uplink.frequency(uplink)
	}
	return c
}
