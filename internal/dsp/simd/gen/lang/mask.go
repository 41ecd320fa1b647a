package lang

import "strings"

// A mask is a vector of integers whose lanes are all ones or all zeros.

func (a Vec) compare(b Vec, float, integer Op, operator string) Vec {
	op := integer
	if a.Elem == F32 {
		op = float
	}
	op.AVX512 = strings.ReplaceAll(op.X86, "@r", "K1; VPMOVM2# K1, @r")
	op.Go = "-@T(oneIf(@0 " + operator + " @1))"
	return a.k.Do(op, intOfSize(a.Elem.Size()), a, b)
}

// Greater returns the mask of a > b, which is false for NaN.
func (a Vec) Greater(b Vec) Vec {
	return a.compare(b, ordered("VCMPPS $0x1e,", "fcmgt", ""), ordered("VPCMPGT#", "cmgt", ""), ">")
}

// Equal returns the mask of a == b, which is false for NaN.
func (a Vec) Equal(b Vec) Vec {
	return a.compare(b, commutative("VCMPPS $0,", "fcmeq", ""), commutative("VPCMPEQ#", "cmeq", ""), "==")
}

// Select returns yes where the mask a is set, and no elsewhere.
func (a Vec) Select(yes, no Vec) Vec {
	return a.k.Do(Op{
		X86:    "VPBLENDVB @0, @m1, @2, @r",
		AVX512: "VPTERNLOGD $0xca, @m2, @1, @t0 | VPTERNLOGD $0xe2, @m2, @0, @t1 | VPTERNLOGD $0xb8, @m1, @0, @t2",
		NEON:   "bsl @t0.16b, @1.16b, @2.16b | bif @t1.16b, @2.16b, @0.16b | bit @t2.16b, @1.16b, @0.16b",
		Go:     "[2]@T{@2, @1}[@0&1]",
	}, yes.Elem, a, yes, no)
}

// SignBits returns the sign of lane i as bit i.
func (a Vec) SignBits() Int {
	k, size := a.k, a.Elem.Size()
	a = a.As(intOfSize(size))
	var bits Int
	switch {
	case k.Target == NEON:
		bits = a.signBitsNEON()
	case k.Target == AVX2 && size == 2:
		bits = k.DoInt(Op{X86: "VPMOVMSKB @x0, @r"}, Pack(a, a))
	default:
		bits = k.DoInt(Op{
			X86:    bySize(size, "VPMOVMSKB", "", "VMOVMSKPS") + " @0, @r",
			AVX512: bySize(size, "VPMOVB2M", "VPMOVW2M", "VPMOVD2M") + " @0, K1; KMOVQ K1, @r",
			Go:     "oneIf(@0 < 0)",
		}, a)
	}
	if k.tail {
		return bits.And(1)
	}
	return bits
}

func (a Vec) signBitsNEON() Int {
	k := a.k
	weighted := k.Do(Op{NEON: "cmlt @r.T, @0.T, #0"}, a.Elem, a).And(k.Table(a.Elem, func(i int) int { return 1 << (i % 8) }))
	if a.Elem == I8 {
		weighted = k.Do(Op{NEON: "zip1 @r.16b, @0.16b, @1.16b"}, I16, weighted, Slide(weighted, weighted, 8))
	}
	sum := k.Do(Op{NEON: "addv @" + bySize(weighted.Elem.Size(), "", "h", "s") + "r, @0.T"}, weighted.Elem, weighted)
	return k.DoInt(Op{NEON: "fmov @wr, @s0"}, sum)
}

// Mask returns the I16 or I32 mask that has lane n set where i has bit n set.
func (i Int) Mask(e Elem) Vec {
	k := i.k
	if k.Target == Go || k.Target == AVX512 {
		return k.Do(Op{AVX512: "KMOVQ @0, K1; VPMOVM2# K1, @r", Go: "-@T(@0 & 1)"}, e, i)
	}
	weights := k.Table(e, func(n int) int { return 1 << n })
	return i.Broadcast(e).And(weights).Equal(weights)
}
