package lang

// Complex is Lanes(F32) complex numbers.
type Complex struct{ Re, Im Vec }

// Planar points to the two parts of a complex vector.
type Planar struct{ Re, Im Ptr }

// At returns the pointer n elements on.
func (p Planar) At(n int) Planar { return Planar{p.Re.At(n), p.Im.At(n)} }

// Index returns the pointer i elements on.
func (p Planar) Index(i Int) Planar { return Planar{p.Re.Index(i), p.Im.Index(i)} }

// Load reads one vector of each part.
func (p Planar) Load() Complex { return Complex{p.Re.Load(), p.Im.Load()} }

// Store writes one vector of each part.
func (p Planar) Store(c Complex) {
	p.Re.Store(c.Re)
	p.Im.Store(c.Im)
}

// LoadComplex reads Lanes(F32) interleaved complex numbers.
func (p Ptr) LoadComplex() Complex {
	p = p.As(F32)
	if k := p.k; k.Target == AVX2 && !k.tail {
		// Loading by halves spares the shuffles across them.
		halves := func(p Ptr) Vec { return k.DoAt(Op{X86: "VINSERTF128 $1, @a, @0, @r"}, F32, p.At(8), p.LoadFirst(4)) }
		re, im := unzip(halves(p), halves(p.At(4)))
		return Complex{re, im}
	}
	parts := Deinterleave(p.Load(), p.Vector(1).Load())
	return Complex{parts[0], parts[1]}
}

// SplitAnyOrder is the cheapest way to part two vectors of interleaved complex numbers. Lane i gets number Source(i).
func SplitAnyOrder(a, b Vec) Complex {
	if a.k.single() {
		return Complex{a, b}
	}
	re, im := unzip(a, b)
	return Complex{re, im}
}

// Source returns which number SplitAnyOrder puts in lane i.
func (k *K) Source(i int) int {
	if k.Target == AVX2 {
		return [...]int{0, 1, 4, 5, 2, 3, 6, 7}[i]
	}
	return i
}

// StoreComplex writes Lanes(F32) interleaved complex numbers.
func (p Ptr) StoreComplex(c Complex) {
	for i, v := range Interleave(c.Re, c.Im) {
		p.As(F32).Vector(i).Store(v)
	}
}

// BroadcastComplex reads one complex number into every lane.
func (p Ptr) BroadcastComplex() Complex {
	return Complex{p.As(F32).Broadcast(), p.As(F32).At(1).Broadcast()}
}

// Var returns a variable that starts as a.
func (a Complex) Var() Complex { return Complex{a.Re.Var(), a.Im.Var()} }

// Set changes a variable.
func (a Complex) Set(b Complex) {
	a.Re.Set(b.Re)
	a.Im.Set(b.Im)
}

// Add returns a+b.
func (a Complex) Add(b Complex) Complex { return Complex{a.Re.Add(b.Re), a.Im.Add(b.Im)} }

// Sub returns a-b.
func (a Complex) Sub(b Complex) Complex { return Complex{a.Re.Sub(b.Re), a.Im.Sub(b.Im)} }

// Conj returns the conjugate.
func (a Complex) Conj() Complex { return Complex{a.Re, a.Im.Neg()} }

// Scale returns a·x.
func (a Complex) Scale(x Vec) Complex { return Complex{a.Re.Mul(x), a.Im.Mul(x)} }

// ScaleAdd returns c + a·x.
func (a Complex) ScaleAdd(x Vec, c Complex) Complex {
	return Complex{a.Re.MulAdd(x, c.Re), a.Im.MulAdd(x, c.Im)}
}

// Norm returns |a|².
func (a Complex) Norm() Vec { return a.Re.MulAdd(a.Re, a.Im.Mul(a.Im)) }

// Mul returns a·b.
func (a Complex) Mul(b Complex) Complex {
	p := a.Scale(b.Re)
	return Complex{a.Im.NegMulAdd(b.Im, p.Re), a.Re.MulAdd(b.Im, p.Im)}
}

// MulConj returns a·conj(b).
func (a Complex) MulConj(b Complex) Complex {
	p := a.Scale(b.Re)
	return Complex{a.Im.MulAdd(b.Im, p.Re), a.Re.NegMulAdd(b.Im, p.Im)}
}

// MulAdd returns c + a·b.
func (a Complex) MulAdd(b, c Complex) Complex {
	p := a.ScaleAdd(b.Re, c)
	return Complex{a.Im.NegMulAdd(b.Im, p.Re), a.Re.MulAdd(b.Im, p.Im)}
}

// MulConjAdd returns c + a·conj(b).
func (a Complex) MulConjAdd(b, c Complex) Complex {
	p := a.ScaleAdd(b.Re, c)
	return Complex{a.Im.MulAdd(b.Im, p.Re), a.Re.NegMulAdd(b.Im, p.Im)}
}
