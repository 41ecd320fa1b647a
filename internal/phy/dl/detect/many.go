package detect

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
)

// Precoders holds the weight of each port and layer at each subcarrier of a run.
type Precoders [lte.MaxPorts][lte.MaxLayers]vec.Planar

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

// Many detects up to four layers by unbiased MMSE. channels holds, by antenna and layer, the terms of a chest.Response, which
// have some weights: one, or beyond two layers two. Of the antennas, only the received run and its precision are read.
func Many(dst []Layer, antennas []Antenna, channels *[lte.MaxAntennas][lte.MaxLayers][]float32, weights ...float32) {
	var outputs [3 * lte.MaxLayers][]float32
	var inputs [(3 + lte.MaxLayers) * lte.MaxAntennas][]float32
	n, out, in := Padded(antennas[0].Received.Len()), outputs[:0], inputs[:0]
	for i := range dst {
		out = append(out, dst[i].Z.Re[:n], dst[i].Z.Im[:n], dst[i].SINR[:n])
	}
	for i := range lte.MaxAntennas {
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
