package detect

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
)

// Precoders holds the weight of each port and layer at each subcarrier of a run.
type Precoders [lte.MaxPorts][lte.MaxPorts]vec.Planar

// Precode sets dst[i] to the channel from layer i to an antenna, as one term of a chest.Response.
func Precode(dst [][]float32, r *chest.Response, antenna int, at Place, precoders *Precoders) {
	var terms [lte.MaxPorts][]float32
	n, weights := Padded(at.Width), r.Weights(at.Symbol)
	for port := range r.Ports() {
		terms[port] = r.Terms(antenna, port)[at.First:][:(2*len(weights)-1)*chest.Stride+n]
	}
	for layer := range dst {
		_, _ = dst[layer][:chest.Stride+n], precoders[0][layer].Re[:n]
	}
	precode(dst, terms[:r.Ports()], precoders[0][:], weights, n)
}

// deaf is the precision of an antenna that is not there.
var deaf [chest.Stride]float32

// Channels holds, by antenna and layer, the terms of a chest.Response.
type Channels [lte.MaxAntennas][lte.MaxLayers][]float32

// inRegisters is the most layers and antennas that the kernel takes.
const inRegisters = 4

// Many detects any number of layers by unbiased MMSE.
type Many struct {
	// Width bounds the runs.
	Width int
	// wide is nil until it is needed.
	wide *wide
}

// Detect takes channels with some weights: one, or beyond two layers two. Of the antennas, only the received run and its precision are read.
func (m *Many) Detect(dst []Layer, antennas []Antenna, channels *Channels, weights ...float32) {
	if max(len(dst), len(antennas)) > inRegisters {
		if m.wide == nil {
			m.wide = newWide(m.Width)
		}
		m.wide.detect(dst, antennas, channels, weights)
		return
	}
	var outputs [3 * inRegisters][]float32
	var inputs [(3 + inRegisters) * inRegisters][]float32
	n, out, in := Padded(antennas[0].Received.Len()), outputs[:0], inputs[:0]
	for i := range dst {
		out = append(out, dst[i].Z.Re[:n], dst[i].Z.Im[:n], dst[i].SINR[:n])
	}
	for i := range inRegisters {
		a, precision := 0, deaf[:]
		if i < len(antennas) {
			a, precision = i, antennas[i].Precision
		}
		in = append(in, antennas[a].Received.Re[:n], antennas[a].Received.Im[:n], precision[:n])
		for _, channel := range channels[a][:len(dst)] {
			in = append(in, channel[:(2*len(weights)-1)*chest.Stride+n])
		}
	}
	many(out, in, weights, n)
}

// Interleave sets dst to the first n symbols of two layers in turn, as a codeword has them (TS 36.211 6.3.3.2).
func Interleave(dst, first, second Layer, n int) {
	vec.Join(vec.Complex(dst.Z.Re[:2*n]), vec.Planar{Re: first.Z.Re, Im: second.Z.Re})
	vec.Join(vec.Complex(dst.Z.Im[:2*n]), vec.Planar{Re: first.Z.Im, Im: second.Z.Im})
	vec.Join(vec.Complex(dst.SINR[:2*n]), vec.Planar{Re: first.SINR, Im: second.SINR})
}
