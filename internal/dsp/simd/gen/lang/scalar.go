package lang

import (
	"fmt"
	"math"
	"strings"
)

// Int is a signed 64-bit integer.
type Int struct {
	k *K
	v *value
}

// Number is an Int or a constant int.
type Number any

func (i Int) register() *value { return i.v }

// Const returns n in a register.
func (k *K) Const(n int) Int {
	return k.DoInt(Op{X86: fmt.Sprintf("MOVQ $%d, @r", n), NEON: fmt.Sprintf("MOVD $%d, @Rr", n), Go: fmt.Sprint(n)})
}

func (k *K) number(n Number) Int {
	if c, ok := n.(int); ok {
		return k.Const(c)
	}
	return n.(Int)
}

// Var returns a variable that starts as i.
func (i Int) Var() Int { return Int{i.k, i.k.variable(i.v)} }

// Set changes a variable.
func (i Int) Set(n Number) { i.k.set(i.v, i.k.number(n).v) }

// withImmediate applies an op whose templates take the second operand as @1. If n is a constant that the target can
// encode, the templates in immediate are used instead, with N standing for it.
func (i Int) withImmediate(op, immediate Op, n Number) Int {
	c, ok := n.(int)
	if !ok || c != int(int32(c)) {
		return i.k.DoInt(op, i, i.k.number(n))
	}
	text := fmt.Sprint(c)
	fill := strings.NewReplacer("$N", "$"+text, "N(", text+"(", "@1", text).Replace
	return i.k.DoInt(Op{X86: fill(immediate.X86), NEON: fill(immediate.NEON), Go: fill(op.Go)}, i)
}

// Add returns i+n.
func (i Int) Add(n Number) Int {
	return i.withImmediate(Op{X86: "LEAQ (@0)(@1*1), @r", NEON: "add @r, @0, @1", Go: "@0 + @1"},
		Op{X86: "LEAQ N(@0), @r", NEON: "ADD $N, @R0, @Rr"}, n)
}

// Sub returns i-n.
func (i Int) Sub(n Number) Int {
	if c, ok := n.(int); ok {
		return i.Add(-c)
	}
	return i.k.DoInt(Op{X86: "SUBQ @m1, @t0", NEON: "sub @r, @0, @1", Go: "@0 - @1"}, i, n.(Int))
}

// Mul returns i·n.
func (i Int) Mul(n Number) Int {
	if c, ok := n.(int); ok && c == 1<<log2(c) {
		return i.Shl(log2(c))
	}
	return i.k.DoInt(Op{X86: "IMULQ @m1, @t0 | IMULQ @m0, @t1", NEON: "mul @r, @0, @1", Go: "@0 * @1"}, i, i.k.number(n))
}

func (i Int) logic(x86, neon, operator string, n Number) Int {
	return i.withImmediate(Op{X86: x86 + " @m1, @t0", NEON: neon + " @R1, @R0, @Rr", Go: "@0 " + operator + " @1"},
		Op{X86: x86 + " $N, @t0", NEON: neon + " $N, @R0, @Rr"}, n)
}

// And returns i&n.
func (i Int) And(n Number) Int { return i.logic("ANDQ", "AND", "&", n) }

// Or returns i|n.
func (i Int) Or(n Number) Int { return i.logic("ORQ", "ORR", "|", n) }

// Xor returns i^n.
func (i Int) Xor(n Number) Int { return i.logic("XORQ", "EOR", "^", n) }

// Shl returns i<<n, for n below 64.
func (i Int) Shl(n Number) Int {
	return i.withImmediate(Op{X86: "SHLXQ @1, @0, @r", NEON: "lsl @r, @0, @1", Go: "@0 << @1"},
		Op{X86: "SHLQ $N, @t0", NEON: "LSL $N, @R0, @Rr"}, n)
}

// Shr returns i>>n with zeros shifted in, for n below 64.
func (i Int) Shr(n Number) Int {
	return i.withImmediate(Op{X86: "SHRXQ @1, @0, @r", NEON: "lsr @r, @0, @1", Go: "int(uint(@0) >> @1)"},
		Op{X86: "SHRQ $N, @t0", NEON: "LSR $N, @R0, @Rr"}, n)
}

// Min returns the smaller of i and n.
func (i Int) Min(n Number) Int {
	return i.k.DoInt(Op{
		X86: "CMPQ @t0, @1; CMOVQGT @1, @t0", NEON: "cmp @0, @1; csel @r, @0, @1, lt", Go: "min(@0, @1)",
	}, i, i.k.number(n))
}

// Cond is a comparison, made when a branch asks for it.
type Cond struct {
	left     Int
	right    Number
	operator string
}

// Less is i < n.
func (i Int) Less(n Number) Cond { return Cond{i, n, "<"} }

// Greater is i > n.
func (i Int) Greater(n Number) Cond { return Cond{i, n, ">"} }

// Equal is i == n.
func (i Int) Equal(n Number) Cond { return Cond{i, n, "=="} }

// Not is the opposite of c.
func (c Cond) Not() Cond {
	c.operator = relations[c.operator].opposite
	return c
}

var relations = map[string]struct{ opposite, x86, neon string }{
	"<": {">=", "JLT", "BLT"}, ">=": {"<", "JGE", "BGE"}, ">": {"<=", "JGT", "BGT"},
	"<=": {">", "JLE", "BLE"}, "==": {"!=", "JEQ", "BEQ"}, "!=": {"==", "JNE", "BNE"},
}

// compare appends an instruction that opens or shuts a block, and jumps if c holds.
func (k *K) compare(kind kind, inner *block, c Cond) {
	right, immediate, args := "@1", "", []Value{c.left}
	if n, ok := c.right.(int); ok && math.MinInt32 <= n && n <= math.MaxInt32 {
		right, immediate = fmt.Sprint(n), "$"
	} else {
		args = append(args, k.number(c.right))
	}
	k.emit(kind, Op{
		X86:  "CMPQ @0, " + immediate + right,
		NEON: "CMP " + immediate + strings.Replace(right, "@", "@R", 1) + ", @R0",
		Go:   "@0 " + c.operator + " " + right,
	}, I64, nil, nil, args...)
	in := k.code[len(k.code)-1]
	in.inner, in.jump = inner, relations[c.operator].x86
	if k.Target == NEON {
		in.jump = relations[c.operator].neon
	}
}

// If runs body if c holds.
func (k *K) If(c Cond, body func()) {
	inner := &block{parent: k.block}
	k.compare(open, inner, c.Not())
	k.block = inner
	body()
	k.append(&instr{kind: shut, inner: inner})
	k.block = inner.parent
}

// While runs body as long as c, which compares variables, holds.
func (k *K) While(c Cond, body func()) {
	k.If(c, func() {
		inner := &block{parent: k.block, loop: true}
		k.append(&instr{kind: open, inner: inner})
		k.block = inner
		body()
		k.compare(shut, inner, c)
		k.block = inner.parent
	})
}

// For runs body for i = from, from+step... while i < to, or while i > to if step is a negative constant.
func (k *K) For(from, to, step Number, body func(i Int)) {
	k.count(k.number(from).Var(), to, step, body)
}

func (k *K) count(i Int, to, step Number, body func(i Int)) {
	c := i.Less(to)
	if n, ok := step.(int); ok && n < 0 {
		c = i.Greater(to)
	}
	k.While(c, func() {
		i.v.mutable = false // nothing made in the body outlives a step
		body(i)
		i.v.mutable = true
		i.Set(i.Add(step))
	})
}

// Each covers the indices below n: Lanes(e) at a time, and what is left one at a time. In that tail, Lanes is 1, a load
// fills the first lane and zeroes the others, and a store writes the first lane.
func (k *K) Each(n Int, e Elem, body func(i Int)) {
	i := k.Const(0).Var()
	if lanes := k.Lanes(e); lanes > 1 {
		k.count(i, n.Sub(lanes-1), lanes, body)
	}
	k.Single(func() { k.count(i, n, 1, body) })
}

// Single builds body as in the tail of Each.
func (k *K) Single(body func()) {
	outer := k.tail
	k.tail = true
	body()
	k.tail = outer
}

func (k *K) single() bool { return k.tail || k.Target == Go }

// Lanes returns how many e a vector holds.
func (k *K) Lanes(e Elem) int {
	if k.single() {
		return 1
	}
	return k.Target.width() / e.Size()
}
