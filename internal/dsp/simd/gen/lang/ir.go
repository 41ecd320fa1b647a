package lang

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// K builds one kernel for one target.
type K struct {
	Target Target
	// ConstantsInMemory keeps constants out of the registers wherever an instruction can read them from memory. It is for
	// a loop that needs every register, and would otherwise spill values to make room for them.
	ConstantsInMemory bool

	signature signature
	pool      *pool
	code      []*instr
	block     *block
	values    int
	constants map[string]*value
	tail      bool
}

// Op is an instruction, as a template for each target. AVX512 defaults to X86.
//
// Templates are in Go's assembler syntax, except that NEON ones in lower case are in Arm's, and Go ones are expressions.
// @0, @1... are the arguments and @r is the result. A letter after the @ qualifies them: m may be in memory; t is
// overwritten with the result; x, y (x86) and b, h, s, d, q, w (NEON) pick a view of the register. For the lane type of
// the result, # becomes B, W, D or Q on x86, .T becomes its arrangement on NEON, and @T its name in Go. "|" with spaces
// separates equivalent forms, of which the cheapest is used; ";" separates instructions, which may use K1 as scratch.
// The result may share a register with any argument.
type Op struct{ X86, AVX512, NEON, Go string }

var placeholder = regexp.MustCompile(`@([mtxybhsdqwRF]?)([0-9ra])`)

// value is a virtual register.
type value struct {
	id      int
	class   class
	block   *block
	mutable bool
	// home is the memory that holds a constant.
	home string
	// feeds is the variable that this value is about to be assigned to.
	feeds  *value
	events []event
}

// event is a use or a definition of a value.
type event struct {
	pos   int
	use   bool
	block *block
}

// block is the body of a branch, between the instructions at start and end.
type block struct {
	parent     *block
	loop       bool
	start, end int
}

type kind int

const (
	pure kind = iota
	load      // a whole vector, so it can become a memory operand
	effect
	assign
	open
	shut
)

type instr struct {
	kind   kind
	forms  []string
	result *value
	args   []*value
	addr   *Ptr
	// folded is the argument that is read straight from addr.
	folded *value
	// block holds the instruction; inner is the block that it opens or shuts, and jump the branch that it takes.
	block, inner *block
	jump         string
}

// uses returns the values that must exist when the instruction runs.
func (in *instr) uses() []*value {
	all := slices.Clone(in.args)
	if in.addr != nil {
		all = append(all, in.addr.root, in.addr.base, in.addr.index)
	}
	return slices.DeleteFunc(all, func(v *value) bool { return v == nil || v == in.folded })
}

// Value is a Vec or an Int.
type Value interface{ register() *value }

// Do appends op, which has no effect but its result.
func (k *K) Do(op Op, result Elem, args ...Value) Vec {
	return Vec{k, k.emit(pure, op, result, k.newValue(vector), nil, args...), result}
}

// DoInt is Do for an op with a scalar result.
func (k *K) DoInt(op Op, args ...Value) Int {
	return Int{k, k.emit(pure, op, I64, k.newValue(scalar), nil, args...)}
}

// DoAt is Do for an op that reads the memory at p, which its templates call @a. On NEON that is a bare [register].
func (k *K) DoAt(op Op, result Elem, p Ptr, args ...Value) Vec {
	if k.Target == NEON {
		p = p.Flat()
	}
	return Vec{k, k.emit(pure, op, result, k.newValue(vector), &p, args...), result}
}

// Write appends an op that writes the memory at p, which its templates call @a. On NEON that is a bare [register].
func (p Ptr) Write(op Op, args ...Value) {
	if p.k.Target == NEON {
		p = p.Flat()
	}
	p.k.emit(effect, op, p.elem, nil, &p, args...)
}

func (k *K) newValue(c class) *value {
	k.values++
	return &value{id: k.values, class: c, block: k.block}
}

func (k *K) emit(kind kind, op Op, e Elem, result *value, addr *Ptr, args ...Value) *value {
	in := &instr{kind: kind, forms: k.forms(op, e), result: result, addr: addr}
	for _, a := range args {
		in.args = append(in.args, a.register())
	}
	k.append(in)
	return result
}

func (k *K) append(in *instr) {
	in.block = k.block
	for _, v := range in.uses() {
		if !v.block.holds(k.block) {
			panic("a value is used outside the branch that made it: carry it in a Var")
		}
	}
	k.code = append(k.code, in)
}

func (b *block) holds(inner *block) bool {
	return inner != nil && (inner == b || b.holds(inner.parent))
}

func (k *K) forms(op Op, e Elem) []string {
	text := [...]string{Go: op.Go, NEON: op.NEON, AVX2: op.X86, AVX512: cmp.Or(op.AVX512, op.X86)}[k.Target]
	switch {
	case text == "":
		panic(fmt.Sprintf("no %v form of %+v for %v", k.Target, op, e))
	case k.Target == Go:
		return []string{strings.ReplaceAll(text, "@T", e.String())}
	case k.Target == NEON:
		text = strings.ReplaceAll(text, ".T", bySize(e.Size(), ".16b", ".8h", ".4s", ".2d"))
	default:
		text = strings.ReplaceAll(text, "#", bySize(e.Size(), "B", "W", "D", "Q"))
	}
	return strings.Split(text, " | ")
}

func (k *K) variable(from *value) *value {
	v := k.newValue(from.class)
	v.mutable = true
	k.set(v, from)
	return v
}

func (k *K) set(v, from *value) {
	if !v.mutable {
		panic("Set needs a variable: make one with Var")
	}
	if v != from {
		from.feeds = v
		k.append(&instr{kind: assign, result: v, args: []*value{from}})
	}
}

// prune drops the instructions whose results nothing needs.
func (k *K) prune() {
	needed := map[*value]bool{}
	keep := func(in *instr) bool { return in.result == nil || needed[in.result] }
	for before := -1; before != len(needed); {
		before = len(needed)
		for _, in := range slices.Backward(k.code) {
			if keep(in) {
				for _, v := range in.uses() {
					needed[v] = true
				}
			}
		}
	}
	k.code = slices.DeleteFunc(k.code, func(in *instr) bool { return !keep(in) })
}

// foldLoads turns each load that has a single use into a memory operand, unless something may change in between.
func (k *K) foldLoads() {
	count := map[*value]int{}
	for _, in := range k.code {
		for _, v := range in.uses() {
			count[v]++
		}
	}
	pending, gone := map[*value]*instr{}, map[*instr]bool{}
	for _, in := range k.code {
		switch in.kind {
		case load:
			pending[in.result] = in
		case pure:
			for i, v := range in.args {
				if from := pending[v]; from != nil && count[v] == 1 && in.fold(i, from.addr) {
					gone[from] = true
				}
			}
		default:
			clear(pending)
		}
	}
	k.code = slices.DeleteFunc(k.code, func(in *instr) bool { return gone[in] })
}

func (in *instr) fold(arg int, addr *Ptr) bool {
	forms := slices.DeleteFunc(slices.Clone(in.forms), func(f string) bool { return qualified(f, "m") != arg })
	if in.addr != nil || len(forms) == 0 {
		return false
	}
	in.forms, in.addr, in.folded = forms, addr, in.args[arg]
	return true
}

// qualified returns the argument that has the given qualifier in a form, or -1.
func qualified(form, qualifier string) int {
	if _, rest, ok := strings.Cut(form, "@"+qualifier); ok {
		return int(rest[0] - '0')
	}
	return -1
}
