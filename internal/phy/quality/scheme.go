package quality

import (
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// precoder gives the weight of each layer on each port.
type precoder [2][lte.MaxPorts]complex128

// scheme is a way to put one or two layers on the ports (TS 36.211 6.3.4).
type scheme struct {
	layers    int
	diversity bool
	// precoders serve the even and the odd elements, which differ with large-delay CDD.
	precoders [2]precoder
}

// ports counts those that send one element.
func (s *scheme) ports() (count int) {
	if s.diversity {
		return 2
	}
	for _, weight := range s.precoders[0][0] {
		if weight != 0 {
			count++
		}
	}
	return count
}

func fixed(layers int, w precoder) scheme {
	return scheme{layers: layers, precoders: [2]precoder{w, w}}
}

func onPort(port int) scheme {
	var w precoder
	w[0][port] = 1
	return fixed(1, w)
}

// commonScheme is that of the PBCH and the control channels.
func commonScheme(ports int) scheme {
	if ports == 1 {
		return onPort(0)
	}
	return scheme{layers: 1, diversity: true}
}

// pdschSchemes lists those that so many antennas can undo.
func pdschSchemes(ports, antennas int) []scheme {
	schemes := []scheme{commonScheme(ports)}
	if ports == 1 {
		return schemes
	}
	for index := range ports * ports {
		schemes = append(schemes, fixed(1, closedLoop(ports, 1, index)))
	}
	if ports == 2 && antennas > 1 {
		w := closedLoop(ports, 2, 1)
		cdd := scheme{layers: 2, precoders: [2]precoder{w, {w[1], w[0]}}}
		schemes = append(schemes, cdd, fixed(2, w), fixed(2, closedLoop(ports, 2, 2)))
	}
	return schemes
}

func closedLoop(ports, layers, index int) (w precoder) {
	matrix := codebook.Precoder(ports, layers, index)
	for layer := range layers {
		for port := range ports {
			w[layer][port] = complex128(matrix[port][layer])
		}
	}
	return w
}

// equalised holds the layers of some elements.
type equalised struct {
	z [2][]complex128
	// hidden marks the elements that the channel hides, and unexplained is the share of the energy that the scheme
	// cannot have sent.
	hidden      []bool
	unexplained float64
}

// equalise undoes the channel and a scheme by zero forcing, at one place of the window. In transmit diversity the
// elements come in pairs.
func (m *meter) equalise(window int, s *scheme, elements []element) equalised {
	// faintest is the gain, against a port's mean, below which an element would show only the receiver's noise.
	const faintest = 0.02
	n := len(elements)
	store := make([]complex128, s.layers*n)
	out := equalised{z: [2][]complex128{store[:n], store[n:]}, hidden: make([]bool, n)}
	var total, explained float64
	for i := 0; i < n; i++ {
		e := elements[i]
		// The two unknowns u have the columns c; g is their Gram matrix, and r their correlation with what arrived.
		var g0, g1 float64
		var g01, r0, r1 complex128
		add := func(y, c0, c1 complex128) {
			total += norm(y)
			g0, g1, g01 = g0+norm(c0), g1+norm(c1), g01+cmplx.Conj(c0)*c1
			r0, r1 = r0+cmplx.Conj(c0)*y, r1+cmplx.Conj(c1)*y
		}
		for antenna, h := range m.channel.h {
			y := m.rx.y[window][antenna][e.l]
			if s.diversity {
				const r = codebook.DiversityAmplitude
				p, q := codebook.DiversityPorts(len(h), e.pair)
				k := elements[i+1].k
				add(complex128(y[e.k]), r*h[p][e.k], -r*h[q][e.k])
				add(cmplx.Conj(complex128(y[k])), r*cmplx.Conj(h[q][k]), r*cmplx.Conj(h[p][k]))
				continue
			}
			var c0, c1 complex128
			for port := range h {
				c0 += h[port][e.k] * s.precoders[i%2][0][port]
				c1 += h[port][e.k] * s.precoders[i%2][1][port]
			}
			add(complex128(y[e.k]), c0, c1)
		}
		if s.layers == 1 && !s.diversity {
			g1 = g0
		}
		var u0, u1 complex128
		determinant := g0*g1 - norm(g01)
		out.hidden[i] = !(determinant > faintest*m.channel.level[e.k]*max(g0, g1))
		if !out.hidden[i] {
			u0, u1 = scaled(scaled(r0, g1)-g01*r1, 1/determinant), scaled(scaled(r1, g0)-cmplx.Conj(g01)*r0, 1/determinant)
		}
		explained += real(cmplx.Conj(r0)*u0 + cmplx.Conj(r1)*u1)
		out.z[0][i] = u0
		if s.diversity {
			i++
			out.z[0][i], out.hidden[i] = cmplx.Conj(u1), out.hidden[i-1]
		} else if s.layers == 2 {
			out.z[1][i] = u1
		}
	}
	if total > 0 {
		out.unexplained = 1 - explained/total
	}
	return out
}

// precode adds a layer's ideal symbols to what the ports sent.
func (m *meter) precode(s *scheme, layer int, elements []element, ideal []complex128) {
	for i, e := range elements {
		m.known[e.l][e.k] = true
		if !s.diversity {
			for port := range m.sent {
				m.sent[port][e.l][e.k] += complex64(ideal[i] * s.precoders[i%2][layer][port])
			}
			continue
		}
		p, q := codebook.DiversityPorts(len(m.sent), e.pair)
		m.sent[p][e.l][e.k] = complex64(scaled(ideal[i], codebook.DiversityAmplitude))
		m.sent[q][e.l][e.k] = complex64(scaled(cmplx.Conj(ideal[i^1]), float64(i%2*2-1)*codebook.DiversityAmplitude))
	}
}
