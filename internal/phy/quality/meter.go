package quality

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/phy"
)

// meter measures the channels of one subframe.
type meter struct {
	*analyser
	rx      *received
	channel *channel
	common  scheme
	// sent is the ideal signal of each port, where it is known.
	sent  []elements
	known [lte.MaxSymbols][]bool
}

func newMeter(a *analyser, rx *received, c *channel) *meter {
	m := &meter{analyser: a, rx: rx, channel: c, common: commonScheme(a.cell.Ports)}
	for range a.cell.Ports {
		m.sent = append(m.sent, newElements(a.cell.Subcarriers()))
	}
	for l := range m.known {
		m.known[l] = make([]bool, a.cell.Subcarriers())
	}
	return m
}

// unit is what one EVM is computed over: a PRB pair, a CCE, or all of a signal in a subframe (TS 36.104 E.2).
type unit struct {
	kind     kind
	elements []element
	ideal    []complex128
	// z is what arrived, at each place of the window.
	z      [windows][]complex128
	hidden []bool
	// power is against the CRS, and is shared among so many ports. If it is 0, that of ideal stands for it.
	power float64
	ports int
	// symbolPower is that of a PDSCH's constellation in each symbol.
	symbolPower [lte.MaxSymbols]float64
}

// units equalises elements at every place of the window, and returns each layer.
func (m *meter) units(k kind, s *scheme, elements []element) []unit {
	units := make([]unit, s.layers)
	for w := range windows {
		out := m.equalise(w, s, elements)
		for layer := range units {
			u := &units[layer]
			u.kind, u.elements, u.z[w], u.hidden = k, elements, out.z[layer], out.hidden
			u.ports = s.ports()
		}
	}
	return units
}

// visible returns the symbols that the channel does not hide.
func (u *unit) visible() (z []complex128) {
	for i, v := range u.z[centre] {
		if !u.hidden[i] {
			z = append(z, v)
		}
	}
	return z
}

// occupied reports whether elements carry a signal.
func (m *meter) occupied(elements []element) bool {
	// faintest lies well below the -6 dB of TS 36.104 Table 6.3.1.1-1.
	const faintest, aboveNoise = 0.04, 2.5
	var power, level float64
	for _, e := range elements {
		level += m.channel.level[e.k]
		for _, y := range m.rx.y[centre] {
			power += norm(complex128(y[e.l][e.k]))
		}
	}
	return power > max(faintest*level, aboveNoise*m.channel.noise*float64(len(elements)))
}

func (m *meter) referenceSignals() {
	for port := range m.cell.Ports {
		if !m.channel.heard[port] {
			continue
		}
		var elements []element
		var ideal []complex128
		for e, x := range m.pilots(m.rx.subframe, port) {
			elements, ideal = append(elements, e), append(ideal, x)
		}
		s := onPort(port)
		u := m.units(kindCRS, &s, elements)[0]
		u.ideal = ideal
		m.add(m.rx.subframe, &u)
		m.precode(&s, 0, elements, ideal)
	}
}

func (m *meter) syncSignals() {
	pss, sss := syncsig.Places(m.cell.Duplex, m.cell.CP)
	number := m.rx.tti.Subframe()
	if (m.high - m.low) < syncsig.Length {
		return
	}
	if number%syncsig.Period == pss.Subframe {
		values := syncsig.PSS(m.cell.PCI % syncsig.Sectors)
		m.syncSignal(kindPSS, pss.Symbol, func(i int) complex128 { return complex128(values[i]) })
	}
	if number%syncsig.Period == sss.Subframe {
		values := syncsig.SSS(m.cell.PCI, number/syncsig.Period)
		m.syncSignal(kindSSS, sss.Symbol, func(i int) complex128 { return complex(float64(values[i]), 0) })
	}
}

// syncSignal measures the PSS or SSS. No clause says which ports send them, so their channel is the mixture of the
// ports' that fits best, found by Gram-Schmidt.
func (m *meter) syncSignal(k kind, l int, value func(i int) complex128) {
	const n = syncsig.Length
	first := (m.cell.Subcarriers() - n) / 2
	stack := func(at func(antenna, i int) complex128) []complex128 {
		v := make([]complex128, n*len(m.Samples))
		for i := range v {
			v[i] = at(i/n, i%n)
		}
		return v
	}
	project := func(dst, v, onto []complex128, sign float64) {
		var product complex128
		for i := range v {
			product += v[i] * cmplx.Conj(onto[i])
		}
		product = scaled(product, sign/energy(onto))
		for i := range dst {
			dst[i] += product * onto[i]
		}
	}
	seen := stack(func(antenna, i int) complex128 { return complex128(m.rx.y[centre][antenna][l][first+i]) / value(i) })
	h := make([]complex128, len(seen))
	var basis [][]complex128
	var strongest float64
	for port := range m.cell.Ports {
		v := stack(func(antenna, i int) complex128 { return m.channel.h[antenna][port][first+i] })
		before := energy(v)
		strongest = max(strongest, before)
		for _, b := range basis {
			project(v, v, b, -1)
		}
		if energy(v) > 1e-6*before {
			basis = append(basis, v)
			project(h, seen, v, 1)
		}
	}
	if energy(h) == 0 {
		return
	}
	u := unit{kind: k, ports: 1, hidden: make([]bool, n), power: energy(h) / strongest}
	for i := range n {
		u.elements, u.ideal = append(u.elements, element{l: l, k: first + i}), append(u.ideal, value(i))
		for w := range windows {
			var sum complex128
			var gain float64
			for antenna, y := range m.rx.y[w] {
				sum += complex128(y[l][first+i]) * cmplx.Conj(h[antenna*n+i])
				gain += norm(h[antenna*n+i])
			}
			u.z[w], u.hidden[i] = append(u.z[w], scaled(sum, 1/gain)), gain == 0
		}
	}
	m.add(m.rx.subframe, &u)
}

func (m *meter) pbch() {
	if m.rx.tti.Subframe() != 0 || m.high-m.low < pbch.Subcarriers {
		return
	}
	var elements []element
	first := (m.cell.Subcarriers() - pbch.Subcarriers) / 2
	for i := range pbch.Symbols {
		l := lte.SlotSymbols(m.cell.CP) + i
		reserved := crs.Mask(&m.cell.Cell, lte.MaxPorts, l)
		for k := first; k < first+pbch.Subcarriers; k++ {
			if reserved>>(k%crs.Spacing)&1 == 0 {
				elements = append(elements, element{l, k, len(elements) / 2})
			}
		}
	}
	m.qpsk(kindPBCH, elements)
}

// qpsk measures elements of a common channel, if they are in use.
func (m *meter) qpsk(k kind, elements []element) {
	if !m.occupied(elements) {
		return
	}
	u := m.units(k, &m.common, elements)[0]
	z := u.visible()
	if energy(z) == 0 {
		return
	}
	q, _ := fitQAM(z, qpsk)
	nearest := q.nearest()
	for _, v := range u.z[centre] {
		u.ideal = append(u.ideal, nearest(v))
	}
	m.add(m.rx.subframe, &u)
	m.precode(&m.common, 0, elements, u.ideal)
}

func fromControl(places []control.Element) []element {
	elements := make([]element, len(places))
	for i, e := range places {
		elements[i] = element{e.Symbol, e.Subcarrier, e.Pair}
	}
	return elements
}

// controlRegion measures the control channels, and returns the first symbol that is certain to lie after them.
func (m *meter) controlRegion() (symbols int) {
	// likeness is the correlation with its codeword that a PCFICH needs. Two codewords have at most a third.
	const likeness = 0.75
	t := m.rx.tti
	least, most := control.SymbolRange(&m.cell, t)
	if m.narrow() {
		return most
	}
	pcfich := fromControl(m.regions.At(t, most).PCFICH)
	u := m.units(kindPCFICH, &m.common, pcfich)[0]
	z := u.visible()
	for length := least; length <= most; length++ {
		if dot(u.z[centre], m.regions.PCFICH(t, length)) > likeness*math.Sqrt(energy(z)*float64(len(z))) {
			symbols = length
		}
	}
	if symbols == 0 {
		m.withoutCFI++
		return most
	}
	m.qpsk(kindPCFICH, pcfich)
	if m.cell.Duplex == phy.TDD && !m.cell.TDD.Known {
		return symbols
	}
	region, sequences := m.regions.At(t, symbols), m.regions.PHICH(t)
	for _, places := range region.PHICH {
		m.phich(fromControl(places), sequences)
	}
	for _, places := range region.CCEs {
		m.qpsk(kindPDCCH, fromControl(places))
	}
	return symbols
}

// dot is the real part of an inner product.
func dot(z []complex128, x []complex64) (sum float64) {
	for i, v := range z {
		sum += real(v * cmplx.Conj(complex128(x[i])))
	}
	return sum
}

// phich measures a mapping unit, whose ideal signal is the sum of the sequences in use, each at its own amplitude.
func (m *meter) phich(elements []element, sequences [][]complex64) {
	const faintest, deviations = 0.1, 4
	u := m.units(kindPHICH, &m.common, elements)[0]
	if !m.occupied(elements) || slices.Contains(u.hidden, true) {
		return
	}
	u.ideal = make([]complex128, len(elements))
	noise := m.channel.noise / float64(len(m.Samples)) / m.channel.level[elements[0].k]
	for _, x := range sequences {
		chips := float64(vec.Energy(x))
		amplitude := dot(u.z[centre], x) / chips
		if math.Abs(amplitude) < max(faintest, deviations*math.Sqrt(noise/2/chips)) {
			continue
		}
		for i, chip := range x {
			u.ideal[i] += scaled(complex128(chip), amplitude)
		}
	}
	m.add(m.rx.subframe, &u)
	m.precode(&m.common, 0, elements, u.ideal)
}

// modulator adds up the carrier leakage, and the image that an imbalance of I and Q leaves on the mirrored subcarrier
// of port 0.
func (m *meter) modulator() {
	width := m.cell.Subcarriers()
	m.leakage += m.rx.leakage
	for antenna, h := range m.channel.h {
		for l, y := range m.rx.y[centre][antenna][:m.cell.Symbols()] {
			m.power += float64(vec.Energy(y)) / float64(m.cell.Symbols())
			for k := m.low; k < m.high; k++ {
				mirrored := m.sent[0][l][width-1-k]
				if !m.known[l][k] || mirrored == 0 {
					continue
				}
				residual := complex128(y[k])
				for port := range h {
					residual -= h[port][k] * complex128(m.sent[port][l][k])
				}
				image := h[0][k] * cmplx.Conj(complex128(mirrored))
				m.image += residual * cmplx.Conj(image)
				m.imageWeight += norm(image)
			}
		}
	}
}
