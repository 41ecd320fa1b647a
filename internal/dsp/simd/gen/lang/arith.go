package lang

import (
	"fmt"
	"strings"
)

// Vec is a vector. An operation on two vectors needs both to have the same Elem.
type Vec struct {
	k    *K
	v    *value
	Elem Elem
}

func (a Vec) register() *value { return a.v }

// Var returns a variable that starts as a.
func (a Vec) Var() Vec { return Vec{a.k, a.k.variable(a.v), a.Elem} }

// Set changes a variable.
func (a Vec) Set(b Vec) { a.k.set(a.v, b.v) }

// As returns the same bits as lanes of another type.
func (a Vec) As(e Elem) Vec {
	switch {
	case a.k.Target != Go || a.Elem == e:
		return Vec{a.k, a.v, e}
	case a.Elem == F32 && e == I32:
		return a.k.Do(Op{Go: "int32(math.Float32bits(@0))"}, e, a)
	case a.Elem == I32 && e == F32:
		return a.k.Do(Op{Go: "math.Float32frombits(uint32(@0))"}, e, a)
	}
	panic("changing the size of lanes needs a hand-written twin")
}

// ordered is the Op for a two-operand instruction.
func ordered(x86, neon, goExpr string) Op {
	return Op{X86: x86 + " @m1, @0, @r", NEON: neon + " @r.T, @0.T, @1.T", Go: goExpr}
}

// commutative is ordered for an instruction whose operands may swap.
func commutative(x86, neon, goExpr string) Op {
	op := ordered(x86, neon, goExpr)
	op.X86 += " | " + x86 + " @m0, @1, @r"
	return op
}

// apply uses whichever op suits the lanes.
func (a Vec) apply(float, integer Op, others ...Vec) Vec {
	args := []Value{a}
	for _, b := range others {
		if b.Elem != a.Elem {
			panic(fmt.Sprintf("mixing %v and %v", a.Elem, b.Elem))
		}
		args = append(args, b)
	}
	if a.Elem == F32 {
		return a.k.Do(float, F32, args...)
	}
	return a.k.Do(integer, a.Elem, args...)
}

// Add returns a+b. Integers wrap.
func (a Vec) Add(b Vec) Vec {
	return a.apply(commutative("VADDPS", "fadd", "@0 + @1"), commutative("VPADD#", "add", "@0 + @1"), b)
}

// Sub returns a-b. Integers wrap.
func (a Vec) Sub(b Vec) Vec {
	return a.apply(ordered("VSUBPS", "fsub", "@0 - @1"), ordered("VPSUB#", "sub", "@0 - @1"), b)
}

func (a Vec) saturated(expr string) string {
	return fmt.Sprintf("@T(min(max(%s, math.MinInt%d), math.MaxInt%[2]d))", expr, 8*a.Elem.Size())
}

// AddSat returns a+b saturated, for I8 and I16.
func (a Vec) AddSat(b Vec) Vec {
	return a.apply(Op{}, commutative("VPADDS#", "sqadd", a.saturated("int32(@0)+int32(@1)")), b)
}

// SubSat returns a-b saturated, for I8 and I16.
func (a Vec) SubSat(b Vec) Vec {
	return a.apply(Op{}, ordered("VPSUBS#", "sqsub", a.saturated("int32(@0)-int32(@1)")), b)
}

// Mul returns a·b, for F32, I16 and I32. Integers wrap.
func (a Vec) Mul(b Vec) Vec {
	return a.apply(commutative("VMULPS", "fmul", "@0 * @1"), commutative("VPMULL#", "mul", "@0 * @1"), b)
}

// MulQ15 returns (a·b + 1<<14) >> 15, for I16 that are not both -32768.
func (a Vec) MulQ15(b Vec) Vec {
	return a.apply(Op{}, commutative("VPMULHRSW", "sqrdmulh", "int16((int32(@0)*int32(@1) + 1<<14) >> 15)"), b)
}

// Div returns a/b, for F32.
func (a Vec) Div(b Vec) Vec { return a.apply(ordered("VDIVPS", "fdiv", "@0 / @1"), Op{}, b) }

// Sqrt returns the square root, for F32.
func (a Vec) Sqrt() Vec {
	return a.apply(Op{X86: "VSQRTPS @m0, @r", NEON: "fsqrt @r.T, @0.T", Go: "float32(math.Sqrt(float64(@0)))"}, Op{})
}

func fused(x86, neon, goExpr string) Op {
	const forms = "F231PS @m1, @0, @t2 | F231PS @m0, @1, @t2 | F213PS @m2, @1, @t0 | F213PS @m2, @0, @t1 | " +
		"F132PS @m1, @2, @t0 | F132PS @m0, @2, @t1"
	return Op{X86: strings.ReplaceAll(forms, "F", x86), NEON: neon + " @t2.T, @0.T, @1.T", Go: goExpr}
}

// MulAdd returns c + a·b, for F32.
func (a Vec) MulAdd(b, c Vec) Vec { return a.apply(fused("VFMADD", "fmla", "@2 + @0*@1"), Op{}, b, c) }

// NegMulAdd returns c - a·b, for F32.
func (a Vec) NegMulAdd(b, c Vec) Vec {
	return a.apply(fused("VFNMADD", "fmls", "@2 - @0*@1"), Op{}, b, c)
}

// Min returns the smaller. If either is NaN, the result depends on the target.
func (a Vec) Min(b Vec) Vec {
	return a.apply(commutative("VMINPS", "fmin", "min(@0, @1)"), commutative("VPMINS#", "smin", "min(@0, @1)"), b)
}

// Max returns the larger. If either is NaN, the result depends on the target.
func (a Vec) Max(b Vec) Vec {
	return a.apply(commutative("VMAXPS", "fmax", "max(@0, @1)"), commutative("VPMAXS#", "smax", "max(@0, @1)"), b)
}

const signBit = 1 << 31

// Abs returns |a|. The most negative integer stays as it is.
func (a Vec) Abs() Vec {
	if a.Elem == F32 && a.k.Target != NEON {
		return a.As(I32).And(a.k.Splat(I32, signBit-1)).As(F32)
	}
	return a.apply(Op{NEON: "fabs @r.T, @0.T"}, Op{X86: "VPABS# @m0, @r", NEON: "abs @r.T, @0.T", Go: "max(@0, -@0)"})
}

// Neg returns -a.
func (a Vec) Neg() Vec {
	switch {
	case !a.k.Target.x86():
		return a.apply(Op{NEON: "fneg @r.T, @0.T", Go: "-@0"}, Op{NEON: "neg @r.T, @0.T", Go: "-@0"})
	case a.Elem == F32:
		return a.Xor(a.k.Splat(I32, signBit).As(F32))
	}
	return a.k.Splat(a.Elem, 0).Sub(a)
}

// MulSign returns a with its sign flipped where the sign bit of b is set, for F32.
func (a Vec) MulSign(b Vec) Vec { return a.Xor(b.As(I32).And(a.k.Splat(I32, signBit)).As(F32)) }

func (a Vec) bitwise(op Op, b Vec) Vec {
	if a.Elem == F32 {
		return a.As(I32).bitwise(op, b.As(I32)).As(F32)
	}
	op.AVX512 = strings.NewReplacer(" @m", "D @m").Replace(op.X86)
	op.NEON = strings.ReplaceAll(op.NEON, ".T", ".16b")
	return a.apply(Op{}, op, b)
}

// And returns a&b.
func (a Vec) And(b Vec) Vec { return a.bitwise(commutative("VPAND", "and", "@0 & @1"), b) }

// Or returns a|b.
func (a Vec) Or(b Vec) Vec { return a.bitwise(commutative("VPOR", "orr", "@0 | @1"), b) }

// Xor returns a^b.
func (a Vec) Xor(b Vec) Vec { return a.bitwise(commutative("VPXOR", "eor", "@0 ^ @1"), b) }

// AndNot returns a&^b.
func (a Vec) AndNot(b Vec) Vec {
	return a.bitwise(Op{X86: "VPANDN @m0, @1, @r", NEON: "bic @r.T, @0.T, @1.T", Go: "@0 &^ @1"}, b)
}

func (a Vec) shift(x86, neon, goExpr string, n int) Vec {
	if n == 0 {
		return a
	}
	return a.apply(Op{}, Op{
		X86:  fmt.Sprintf("%s $%d, @0, @r", x86, n),
		NEON: fmt.Sprintf("%s @r.T, @0.T, #%d", neon, n),
		Go:   fmt.Sprintf(goExpr, n),
	})
}

// Shl returns a<<n, for I16 and I32.
func (a Vec) Shl(n int) Vec { return a.shift("VPSLL#", "shl", "@0 << %d", n) }

// Shr returns a>>n with zeros shifted in, for I16 and I32.
func (a Vec) Shr(n int) Vec { return a.shift("VPSRL#", "ushr", "@T(u@T(@0) >> %d)", n) }

// Sar returns a>>n with the sign shifted in, for I16 and I32.
func (a Vec) Sar(n int) Vec { return a.shift("VPSRA#", "sshr", "@0 >> %d", n) }

// Float converts I32 to F32.
func (a Vec) Float() Vec {
	return a.k.Do(Op{X86: "VCVTDQ2PS @m0, @r", NEON: "scvtf @r.T, @0.T", Go: "float32(@0)"}, F32, a)
}

// Round converts F32 to the nearest I32, ties to even. Outside the range of I32 the result depends on the target.
func (a Vec) Round() Vec {
	return a.k.Do(Op{
		X86: "VCVTPS2DQ @m0, @r", NEON: "fcvtns @r.T, @0.T", Go: "int32(math.RoundToEven(float64(@0)))",
	}, I32, a)
}
