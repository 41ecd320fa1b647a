package codebook

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
)

// Seconds is how many second indices a first one has room for: precoder (i1, i2) has the index Seconds·i1 + i2.
const Seconds = 1 << 12

// Rows is a precoder for any number of ports, indexed by port and then by layer.
type Rows [][lte.MaxLayers]complex64

// Weights has room for any Rows.
type Weights [lte.MaxAggregatedPorts][lte.MaxLayers]complex64

// Kind names a codebook of TS 36.213 7.2.4.
type Kind uint8

// The kinds.
const (
	Release8  Kind = iota // two and four ports, by TS 36.211 6.3.4.2.3
	Release10             // eight ports: Tables 7.2.4-1 to -8
	Release12             // four ports: Tables 7.2.4-0A to -0D
	ClassA                // Tables 7.2.4-10 to -17
	ClassB                // port selection: Tables 7.2.4-18 to -20
)

// Book is a codebook that reports refer to. But for those of Release 8, a precoder's columns are [v; φ·v]: the first index
// names a Group of vectors v, and the second their Mixing.
type Book struct {
	Kind  Kind
	Ports int
	// Array describes the vectors, which for all but class B are DFT beams.
	Array lte.Array
	// Advanced is set by WithCombinations.
	Advanced bool
}

// For returns the codebook that so many ports have unless another is configured.
func For(ports int) Book {
	if ports == lte.MaxCSIPorts {
		return Book{Kind: Release10, Ports: ports, Array: lte.Array{N1: 4, N2: 1, O1: 8, O2: 1}}
	}
	return Book{Ports: ports}
}

// ForFourPortsR12 returns that of alternativeCodebookEnabledFor4TX.
func ForFourPortsR12() Book {
	return Book{Kind: Release12, Ports: 4, Array: lte.Array{N1: 2, N2: 1, O1: 16, O2: 1}}
}

// ForArray returns that of class A, for an array that is Supported.
func ForArray(a lte.Array) Book { return Book{Kind: ClassA, Ports: a.Ports(), Array: a} }

// ForPortSelection returns that of alternativeCodebookEnabledBeamformed.
func ForPortSelection(ports int) Book { return Book{Kind: ClassB, Ports: ports} }

// Dual reports whether the reports have a first and a second PMI.
func (b *Book) Dual() bool { return b.Advanced || b.Kind != Release8 && b.Kind != ClassB }

// Grouped reports whether the precoders of a rank are made of a Group.
func (b *Book) Grouped(layers int) bool {
	return b.Combines(layers) || b.Kind != Release8 && (b.Kind != Release12 || layers <= 2)
}

// Firsts returns how many values i1,1 and i1,2 have: i1 is n2·i1,1 + i1,2, unless it is a Combination.
func (b *Book) Firsts(layers int) (n1, n2 int) {
	if b.Combines(layers) {
		return combinationFirsts(&b.Array)
	}
	switch b.Kind {
	case Release10:
		return [...]int{1: 16, 16, 4, 4, 4, 4, 4, 1}[layers], 1
	case Release12:
		return [...]int{1: 16, 16, 1, 1}[layers], 1
	case ClassA:
		return arrayFirsts(&b.Array, layers)
	}
	return 1, 1
}

// SecondSet has a bit for each second index, or in a codebook that is not Dual for each index. Combinations have too many.
func (b *Book) SecondSet(layers int) uint16 {
	count := [...]int{1: 16, 16, 16, 8, 1, 1, 1, 1}[layers]
	switch {
	case b.Kind == Release8:
		first, end := Size(b.Ports, layers)
		return uint16(1<<end - 1<<first)
	case b.Kind == Release12:
		count = 16
	case b.Kind == ClassA && b.Array.Config == 1:
		count = [...]int{1: 4, 4, 2, 2, 1, 1, 1, 1}[layers]
	case b.Kind == ClassB && b.Ports == 4:
		count = [...]int{1: 8, 8, 4, 2}[layers]
	case b.Kind == ClassB && b.Ports == 2:
		count = [...]int{1: 4, 2}[layers]
	}
	return uint16(1<<count - 1)
}

// Group lists vectors by their number, which for v_l,m is N2·O2·l + m. For three and four layers they come in orthogonal pairs.
type Group struct {
	Vectors [MaxGroup]int
	Count   int
}

// MaxGroup is the most vectors in a Group.
const MaxGroup = 8

func (g *Group) add(vector int) {
	g.Vectors[g.Count] = vector
	g.Count++
}

// Group returns the vectors that a first index offers.
func (b *Book) Group(layers, first int) (g Group) {
	if b.Combines(layers) {
		return combinationGroup(&b.Array, CombinationOf(first))
	}
	if b.Kind == ClassA {
		return arrayGroup(&b.Array, layers, first)
	}
	// The vectors are at base + i·step, each with another that is pair further.
	base, step, pair, count, all := 0, 1, 0, 4, 32
	paired := layers == 3 || layers == 4
	switch {
	case b.Kind == ClassB:
		pair, count, all = 1, b.Ports/2, b.Ports/2
	case b.Kind == Release12:
		base, step = first, 8
	case paired:
		base, step, pair = 8*first, 2, 8
	case layers > 4:
		base, step = 2*first, 8
	default:
		base = 2 * first
	}
	if layers > 4 {
		count = (layers + 1) / 2
	}
	for i := range count {
		g.add((base + i*step) % all)
		if paired {
			g.add((base + i*step + pair) % all)
		}
	}
	return g
}

// column is [v; phase·v], where v is the vector at a place of the Group.
type column struct {
	place int
	phase complex64
}

// The places of the two layers' vectors, by half the second index.
var (
	usualPairs     = [][2]int{{0, 0}, {1, 1}, {2, 2}, {3, 3}, {0, 1}, {1, 2}, {0, 3}, {1, 3}}
	squarePairs    = [][2]int{{0, 0}, {1, 1}, {2, 2}, {3, 3}, {0, 1}, {3, 2}, {0, 3}, {1, 2}}
	selectionPairs = [][2]int{{0, 0}, {1, 1}, {0, 1}, {1, 0}}
)

var quarters = [4]complex64{1, 1i, -1, -1i}

// columns returns those that a second index names.
func (b *Book) columns(layers, second int) (c [lte.MaxLayers]column) {
	switch phase, x := quarters[second%2], second/2; layers {
	case 1:
		c[0] = column{second / 4, b.singlePhase(second)}
	case 2:
		pair := usualPairs[x]
		switch {
		case b.Array.Config == 1:
			pair, phase = usualPairs[0], quarters[second]
		case b.Array.Config == 2:
			pair = squarePairs[x]
		case b.Kind == ClassB && b.Ports == 4:
			pair = selectionPairs[x]
		}
		c[0], c[1] = column{pair[0], phase}, column{pair[1], -phase}
	case 3:
		if b.Array.Config == 1 {
			second *= 2 // it never swaps the pair
		}
		first, other := 2*(second/4)+second%2, 2*(second/4)+1-second%2
		switch {
		case second&2 != 0: // W with a tilde
			c[0], c[1], c[2] = column{first, 1}, column{other, 1}, column{other, -1}
		case b.Kind != ClassA && second%2 == 1:
			c[0], c[1], c[2] = column{first, 1}, column{other, -1}, column{first, -1}
		default:
			c[0], c[1], c[2] = column{first, 1}, column{first, -1}, column{other, -1}
		}
	case 4:
		c[0], c[1], c[2], c[3] = column{2 * x, phase}, column{2*x + 1, phase}, column{2 * x, -phase}, column{2*x + 1, -phase}
	default:
		for layer := range layers {
			c[layer] = column{layer / 2, quarters[2*(layer%2)]}
		}
	}
	return c
}

func (b *Book) singlePhase(second int) complex64 {
	switch b.Kind {
	case Release12:
		return roots(32)[8*(second%4)+2*(second/4)]
	case ClassB:
		return [...]complex64{1, -1, 1i, -1i}[second%4]
	}
	return quarters[second%4]
}

// Places has a bit for each vector of its Group that a second index uses. It is not for combinations.
func (b *Book) Places(layers, second int) (places uint) {
	columns := b.columns(layers, second)
	for _, c := range columns[:layers] {
		places |= 1 << c.place
	}
	return places
}

// Mixing fills w with a precoder for the vectors of its Group, in which row 2i + p is vector i on polarisation p.
func (b *Book) Mixing(w Rows, layers, index int) {
	clear(w)
	second, scale := index%Seconds, complex(float32(1/math.Sqrt(float64(layers))), 0)
	if b.Combines(layers) {
		for layer := range layers {
			for row, v := range Coefficients(index/Seconds%RPIs, second%LayerSeconds) {
				w[row][layer] = v * scale
			}
			second /= LayerSeconds
		}
		return
	}
	columns := b.columns(layers, second)
	for layer, c := range columns[:layers] {
		w[2*c.place][layer], w[2*c.place+1][layer] = r*scale, r*scale*c.phase
	}
}

// MaxElements is the most ports of one polarisation.
const MaxElements = lte.MaxAggregatedPorts / 2

// Vector returns the weights of one polarisation's ports, whose powers add up to one.
func (b *Book) Vector(number int) (v [MaxElements]complex64) {
	if b.Kind == ClassB {
		v[number] = 1
		return v
	}
	a := &b.Array
	size1, size2 := a.N1*a.O1, a.N2*a.O2
	l, m, first, second := number/size2, number%size2, roots(size1), roots(size2)
	scale := complex(float32(1/math.Sqrt(float64(a.N1*a.N2))), 0)
	for n2 := range a.N2 {
		u := second[m*n2%size2] * scale
		for n1, at := 0, 0; n1 < a.N1; n1, at = n1+1, wrap(at+l, size1) {
			v[n1*a.N2+n2] = first[at] * u
		}
	}
	return v
}

// Precoder returns the one that a report names, for which it may use w. The powers of its elements add up to one.
func (b *Book) Precoder(w *Weights, layers, index int) Rows {
	if !b.Grouped(layers) {
		return Precoder(b.Ports, layers, index)[:b.Ports]
	}
	clear(w[:b.Ports])
	var mixing [2 * MaxGroup][lte.MaxLayers]complex64
	b.Mixing(mixing[:], layers, index)
	group, half := b.Group(layers, index/Seconds), b.Ports/2
	for row, weights := range mixing[:2*group.Count] {
		if weights == [lte.MaxLayers]complex64{} {
			continue
		}
		v := b.Vector(group.Vectors[row/2])
		for i := range half {
			for layer, weight := range weights[:layers] {
				w[row%2*half+i][layer] += v[i] * weight
			}
		}
	}
	return w[:b.Ports]
}

// wrap is i modulo n, for an i below 2n.
func wrap(i, n int) int {
	if i >= n {
		return i - n
	}
	return i
}

// roots returns the n-th roots of unity, for 1 or a multiple of 4 up to 64.
func roots(n int) []complex64 { return allRoots[n/4] }

var allRoots = func() (all [17][]complex64) {
	for i := range all {
		n := max(4*i, 1)
		for k := range n {
			all[i] = append(all[i], complex64(cmplx.Rect(1, 2*math.Pi*float64(k)/float64(n))))
		}
	}
	return all
}()
