package lang

import (
	"fmt"
	"strings"
)

// Ptr points to elements of one type. It needs no alignment.
type Ptr struct {
	k    *K
	elem Elem
	// The address is base + index·scale + offset. In Go that counts from root, so that no pointer leaves its object.
	root, base, index *value
	scale, offset     int
}

// As returns p as a pointer to another type.
func (p Ptr) As(e Elem) Ptr {
	p.elem = e
	return p
}

// At returns the pointer n elements on. It costs nothing.
func (p Ptr) At(n int) Ptr {
	p.offset += n * p.elem.Size()
	return p
}

// Vector returns the pointer n whole vectors on. It costs nothing.
func (p Ptr) Vector(n int) Ptr { return p.At(n * p.k.Lanes(p.elem)) }

// Index returns the pointer i elements on.
func (p Ptr) Index(i Int) Ptr {
	if p.index != nil {
		p = p.Flat()
	}
	p.index, p.scale = i.v, p.elem.Size()
	if !p.k.Target.x86() || i.v.mutable || p.base.mutable {
		sum := p.k.DoInt(Op{
			X86:  fmt.Sprintf("LEAQ (@0)(@1*%d), @r", p.scale),
			NEON: fmt.Sprintf("add @r, @0, @1, lsl #%d", log2(p.scale)),
			Go:   fmt.Sprintf("@0 + @1*%d", p.scale),
		}, Int{p.k, p.base}, i)
		p.base, p.index = sum.v, nil
	}
	return p
}

// Flat returns p with the whole address in one register, which saves doing so in a loop.
func (p Ptr) Flat() Ptr {
	switch {
	case p.index != nil:
		addr := p
		p.base = p.k.emit(pure, Op{X86: "LEAQ @a, @r"}, I64, p.k.newValue(scalar), &addr)
	case p.offset != 0:
		p.base = Int{p.k, p.base}.Add(p.offset).v
	}
	p.index, p.offset = nil, 0
	return p
}

// Var returns a variable that starts as p.
func (p Ptr) Var() Ptr {
	p = p.Flat()
	p.base = p.k.variable(p.base)
	return p
}

// Set changes a variable to another place in the same slice.
func (p Ptr) Set(to Ptr) {
	if p.root != to.root || p.offset != 0 {
		panic("Set needs a pointer made by Var, and a place in the same slice")
	}
	p.k.set(p.base, to.Flat().base)
}

// Advance moves a variable n elements on.
func (p Ptr) Advance(n Number) {
	if c, ok := n.(int); ok {
		p.Set(p.At(c))
	} else {
		p.Set(p.Index(n.(Int)))
	}
}

// reach returns p in a form that an access of the given size can encode.
func (p Ptr) reach(size int) *Ptr {
	near := -256 <= p.offset && p.offset < 256
	scaled := p.offset >= 0 && p.offset%size == 0 && p.offset/size < 4096
	if p.k.Target == NEON && !near && !scaled {
		p = p.Flat()
	}
	return &p
}

// lane returns the type of the lanes that hold e.
func (e Elem) lane() Elem {
	switch {
	case e == C64:
		return F32
	case e.unsigned():
		return intOfSize(e.Size())
	}
	return e
}

// Load reads one vector. Complex numbers stay interleaved in F32 lanes, and so need a hand-written twin.
func (p Ptr) Load() Vec { return p.LoadFirst(p.k.Lanes(p.elem)) }

// LoadFirst reads n elements, a power of two, into the first lanes, and zeroes the others.
func (p Ptr) LoadFirst(n int) Vec {
	k, size, kind := p.k, n*p.elem.Size(), pure
	op := Op{
		X86: bySize(size, "VPXORD @xr, @xr, @xr; VPINSRB $0, @a, @xr, @xr", "VPXORD @xr, @xr, @xr; VPINSRW $0, @a, @xr, @xr",
			"VMOVSS @a, @xr", "VMOVSD @a, @xr", "VMOVUPS @a, @xr", "VMOVUPS @a, @yr", "VMOVUPS @a, @r"),
		NEON: "ldr @" + bySize(min(size, 16), "b", "h", "s", "d", "q") + "r, @a",
		Go:   "*(*@T)(@a)",
	}
	op.AVX512, op.X86 = op.X86, strings.Replace(op.X86, "VPXORD", "VPXOR", 1)
	if size == k.Target.width() {
		kind = load
	}
	e := p.elem.lane()
	return Vec{k, k.emit(kind, op, e, k.newValue(vector), p.reach(size)), e}
}

// Store writes one vector.
func (p Ptr) Store(v Vec) { p.StoreFirst(v, p.k.Lanes(p.elem)) }

// StoreFirst writes n elements, a power of two, from the first lanes.
func (p Ptr) StoreFirst(v Vec, n int) {
	if v.Elem != p.elem.lane() {
		panic(fmt.Sprintf("storing %v through a pointer to %v: use As or StoreNarrow", v.Elem, p.elem))
	}
	size := n * p.elem.Size()
	p.k.emit(effect, Op{
		X86: bySize(size, "VPEXTRB $0, @x0, @a", "VPEXTRW $0, @x0, @a", "VMOVSS @x0, @a", "VMOVSD @x0, @a",
			"VMOVUPS @x0, @a", "VMOVUPS @y0, @a", "VMOVUPS @0, @a"),
		NEON: "str @" + bySize(min(size, 16), "b", "h", "s", "d", "q") + "0, @a",
		Go:   "*(*@T)(@a) = @0",
	}, v.Elem, nil, p.reach(size), v)
}

// Broadcast reads one element into every lane. One complex number fills each pair of F32 lanes.
func (p Ptr) Broadcast() Vec {
	e := p.elem.lane()
	return p.k.DoAt(Op{
		X86:  bySize(p.elem.Size(), "VPBROADCASTB", "VPBROADCASTW", "VBROADCASTSS", "VBROADCASTSD") + " @a, @r",
		NEON: "ld1r {@r" + bySize(p.elem.Size(), ".16b", ".8h", ".4s", ".2d") + "}, @a",
		Go:   "*(*@T)(@a)",
	}, e, p)
}

// LoadWide reads Lanes(to) narrower integers and converts them to I16, I32 or F32.
func (p Ptr) LoadWide(to Elem) Vec {
	k := p.k
	if to == F32 {
		return p.LoadWide(I32).Float()
	}
	if k.Target == Go {
		return k.DoAt(Op{Go: fmt.Sprintf("@T(*(*%v)(@a))", p.elem)}, to, p)
	}
	x86, neon := "VPMOVSX", "sxtl"
	if p.elem.unsigned() {
		x86, neon = "VPMOVZX", "uxtl"
	}
	x86 += bySize(p.elem.Size(), "B", "W") + "# "
	if k.Target.x86() && !k.tail {
		return k.DoAt(Op{X86: x86 + "@a, @r"}, to, p)
	}
	v := p.LoadFirst(k.Lanes(to))
	if k.Target.x86() {
		return k.Do(Op{X86: x86 + "@x0, @xr"}, to, v)
	}
	for v.Elem != to {
		v = k.Do(Op{NEON: neon + " @r.T, @0" + bySize(v.Elem.Size(), ".8b", ".4h")}, v.Elem+1, v)
	}
	return v
}

// StoreNarrow writes each lane of v as a signed integer of half its size, saturated. F32 is rounded as by Round.
func (p Ptr) StoreNarrow(v Vec) {
	if v.Elem == F32 {
		v = v.Round()
	}
	k, half := p.k, v.Elem-1
	limit := 1 << (8*half.Size() - 1)
	var narrow Vec
	if k.Target == AVX2 {
		narrow = Pack(v, v)
	} else {
		narrow = k.Do(Op{
			AVX512: "VPMOVS" + bySize(half.Size(), "WB", "DW") + " @0, @yr",
			NEON:   "sqxtn @r" + bySize(half.Size(), ".8b, @0.8h", ".4h, @0.4s"),
			Go:     fmt.Sprintf("@T(min(max(@0, %d), %d))", -limit, limit-1),
		}, half, v)
	}
	p.StoreFirst(narrow, k.Lanes(v.Elem))
}

// LoadInt reads one integer.
func (p Ptr) LoadInt() Int {
	op := Op{
		X86:  bySize(p.elem.Size(), "MOVBQSX", "MOVWQSX", "MOVLQSX", "MOVQ") + " @a, @r",
		NEON: bySize(p.elem.Size(), "ldrsb", "ldrsh", "ldrsw", "ldr") + " @r, @a",
		Go:   "int(*(*@T)(@a))",
	}
	if p.elem.unsigned() {
		op.X86 = strings.Replace(op.X86, "SX", "ZX", 1)
		op.NEON = bySize(p.elem.Size(), "ldrb", "ldrh", "ldr") + " @wr, @a"
	}
	return Int{p.k, p.k.emit(pure, op, p.elem, p.k.newValue(scalar), p.reach(p.elem.Size()))}
}

// StoreInt writes the low bits of i as one element.
func (p Ptr) StoreInt(i Int) {
	p.k.emit(effect, Op{
		X86:  bySize(p.elem.Size(), "MOVB", "MOVW", "MOVL", "MOVQ") + " @0, @a",
		NEON: bySize(p.elem.Size(), "strb @w0", "strh @w0", "str @w0", "str @0") + ", @a",
		Go:   "*(*@T)(@a) = @T(@0)",
	}, p.elem, nil, p.reach(p.elem.Size()), i)
}

// Row returns the start of slice i of a slice of slices, which p points to. A Planar counts as two slices.
func (p Ptr) Row(i Number) Ptr {
	const headerWords = 3
	header := p.As(I64)
	if n, ok := i.(int); ok {
		header = header.At(headerWords * n)
	} else {
		header = header.Index(i.(Int).Mul(headerWords))
	}
	if p.k.Target != Go {
		return Ptr{k: p.k, elem: p.elem, base: header.LoadInt().v}
	}
	root := p.k.emit(pure, Op{Go: "*(*unsafe.Pointer)(@a)"}, I64, p.k.newValue(scalar), &header)
	return Ptr{k: p.k, elem: p.elem, root: root, base: p.k.Const(0).v}
}

// Prefetch asks for the cache line at p, which need not be valid.
func (p Ptr) Prefetch() {
	if p.k.Target != Go {
		p.k.emit(effect, Op{X86: "PREFETCHT0 @a", NEON: "prfm pldl1keep, @a"}, I64, nil, p.reach(I64.Size()))
	}
}
