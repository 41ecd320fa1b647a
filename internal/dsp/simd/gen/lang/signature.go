package lang

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/types"
	"strings"
)

// signature lays out a kernel's parameters and results as Go's assembly convention does.
type signature struct {
	// fields has each parameter and result; a Planar p appears as p.Re and p.Im.
	fields map[string]field
	params []string
	size   int
	// returns is set if there are results.
	returns bool
}

type field struct {
	elem   Elem
	offset int
	// slice and pointer tell what leads to the elements, if anything.
	slice, pointer bool
}

const (
	wordSize  = 8
	sliceSize = 3 * wordSize
)

func parseSignature(text string) signature {
	expr, err := parser.ParseExpr("func" + text)
	if err != nil {
		panic(err)
	}
	s, fn := signature{fields: map[string]field{}}, expr.(*ast.FuncType)
	s.params = s.addAll(fn.Params)
	s.returns = fn.Results != nil
	if s.returns {
		s.align(wordSize)
		s.addAll(fn.Results)
	}
	return s
}

func (s *signature) align(n int) { s.size = (s.size + n - 1) / n * n }

func (s *signature) addAll(list *ast.FieldList) (names []string) {
	for _, group := range list.List {
		for _, name := range group.Names {
			s.add(name.Name, types.ExprString(group.Type))
			names = append(names, name.Name)
		}
	}
	return names
}

func (s *signature) add(name, typ string) {
	if strings.TrimPrefix(typ, "vec.") == "Planar" {
		s.add(name+".Re", "[]float32")
		s.add(name+".Im", "[]float32")
		return
	}
	f := field{elem: elemOf(typ[strings.LastIndexAny(typ, "]*")+1:]), slice: typ[:2] == "[]", pointer: typ[0] == '*'}
	size, alignment := f.elem.Size(), f.elem.lane().Size()
	switch {
	case f.slice:
		size, alignment = sliceSize, wordSize
	case f.pointer:
		size, alignment = wordSize, wordSize
	}
	s.align(alignment)
	f.offset = s.size
	s.fields[name], s.size = f, s.size+size
}

// elemOf takes a type that it does not know, such as a struct behind a pointer, as bytes.
func elemOf(name string) Elem {
	for e := range elems {
		if Elem(e).String() == name {
			return Elem(e)
		}
	}
	switch strings.TrimPrefix(name, "vec.") {
	case "int", "uint", "uint64":
		return I64
	case "Planar":
		return F32
	}
	return U8
}

func (k *K) field(name string) field {
	f, ok := k.signature.fields[name]
	if !ok {
		panic(fmt.Sprintf("no parameter or named result %q", name))
	}
	return f
}

// operand names the part of a field that starts at the given offset, as go vet expects.
func (k *K) operand(name, part string, offset int) string {
	return fmt.Sprintf("%s%s+%d(FP)", strings.ReplaceAll(name, ".", "_"), part, k.field(name).offset+offset)
}

func (k *K) word(operand, goExpr string) Int {
	return k.DoInt(Op{X86: "MOVQ " + operand + ", @r", NEON: "MOVD " + operand + ", @Rr", Go: goExpr})
}

// Ptr returns the start of a slice parameter, or a pointer parameter.
func (k *K) Ptr(name string) Ptr {
	f := k.field(name)
	var start Int
	if f.slice {
		start = k.word(k.operand(name, "_base", 0), "unsafe.Pointer(unsafe.SliceData("+name+"))")
	} else {
		start = k.word(k.operand(name, "", 0), "unsafe.Pointer("+name+")")
	}
	if k.Target == Go {
		return Ptr{k: k, elem: f.elem, root: start.v, base: k.Const(0).v}
	}
	return Ptr{k: k, elem: f.elem, base: start.v}
}

// Planar returns the start of a vec.Planar parameter. Its length is Len(name+".Re").
func (k *K) Planar(name string) Planar { return Planar{k.Ptr(name + ".Re"), k.Ptr(name + ".Im")} }

// Parts returns the start of two parameters, whose names end in Re and Im. They are quicker to pass than a vec.Planar,
// which Go copies through memory.
func (k *K) Parts(name string) Planar { return Planar{k.Ptr(name + "Re"), k.Ptr(name + "Im")} }

// Len returns the length of a slice parameter.
func (k *K) Len(name string) Int { return k.word(k.operand(name, "_len", wordSize), "len("+name+")") }

// Int returns an integer parameter.
func (k *K) Int(name string) Int {
	e, operand := k.field(name).elem, k.operand(name, "", 0)
	x86, neon := bySize(e.Size(), "MOVBQSX", "MOVWQSX", "MOVLQSX", "MOVQ"), bySize(e.Size(), "MOVB", "MOVH", "MOVW", "MOVD")
	if e.unsigned() {
		x86, neon = strings.Replace(x86, "SX", "ZX", 1), neon+"U"
	}
	return k.DoInt(Op{X86: x86 + " " + operand + ", @r", NEON: neon + " " + operand + ", @Rr", Go: "int(" + name + ")"})
}

func (k *K) floatParameter(operand, goExpr string) Vec {
	return k.Do(Op{
		X86: "VBROADCASTSS " + operand + ", @r", NEON: "FMOVS " + operand + ", @Fr; dup @r.4s, @r.s[0]", Go: goExpr,
	}, F32)
}

// Broadcast returns a float32, int8, int16 or int32 parameter in every lane.
func (k *K) Broadcast(name string) Vec {
	if e := k.field(name).elem; e != F32 {
		return k.Int(name).Broadcast(e.lane())
	}
	return k.floatParameter(k.operand(name, "", 0), name)
}

// BroadcastComplex returns a complex64 parameter in every lane.
func (k *K) BroadcastComplex(name string) Complex {
	return Complex{
		k.floatParameter(k.operand(name, "_real", 0), "real("+name+")"),
		k.floatParameter(k.operand(name, "_imag", F32.Size()), "imag("+name+")"),
	}
}

// Return sets a named result: an int to an Int, or a float32 to the first lane of a Vec.
func (k *K) Return(name string, v Value) {
	x86, neon := "MOVQ @0, ", "MOVD @R0, "
	if v.register().class == vector {
		x86, neon = "VMOVSS @x0, ", "FMOVS @F0, "
	}
	operand := k.operand(name, "", 0)
	k.emit(effect, Op{X86: x86 + operand, NEON: neon + operand, Go: name + " = @0"}, I64, nil, nil, v)
}

// First returns the first lane of an I32 vector.
func (a Vec) First() Int {
	return a.k.DoInt(Op{X86: "VMOVD @x0, @r; MOVLQSX @r, @r", NEON: "smov @r, @0.s[0]", Go: "int(@0)"}, a)
}
