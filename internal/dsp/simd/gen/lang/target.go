package lang

import "fmt"

// Target is a back end.
type Target int

// The targets. Their names are the suffixes of the generated functions.
const (
	Go Target = iota
	NEON
	AVX2
	AVX512
)

func (t Target) String() string { return [...]string{"Go", "NEON", "AVX2", "AVX512"}[t] }

func (t Target) x86() bool { return t >= AVX2 }

// width is the size of a vector register in bytes.
func (t Target) width() int { return [...]int{0, 16, 32, 64}[t] }

// Elem is the type of a lane, or of what a pointer points to.
type Elem int

// Vectors have lanes of F32, I8, I16, I32 or I64; I64 is for moving data only. The rest exist only in memory.
const (
	F32 Elem = iota
	I8
	I16
	I32
	I64
	U8
	U16
	U32
	C64
)

var elems = [...]struct {
	size   int
	goType string
}{
	F32: {4, "float32"}, I8: {1, "int8"}, I16: {2, "int16"}, I32: {4, "int32"}, I64: {8, "int64"},
	U8: {1, "uint8"}, U16: {2, "uint16"}, U32: {4, "uint32"}, C64: {8, "complex64"},
}

// Size returns the size in bytes.
func (e Elem) Size() int { return elems[e].size }

func (e Elem) String() string { return elems[e].goType }

func (e Elem) unsigned() bool { return e == U8 || e == U16 || e == U32 }

// bySize picks among the choices for 1, 2, 4, 8... bytes.
func bySize(size int, choices ...string) string { return choices[log2(size)] }

func log2(n int) (log int) {
	for 1<<log < n {
		log++
	}
	return log
}

func intOfSize(size int) Elem { return I8 + Elem(log2(size)) }

type class int

const (
	scalar class = iota
	vector
)

const (
	// spillBase points at the aligned part of the frame on x86.
	spillBase = "R14"
	// poolBase points at the constants on NEON.
	poolBase = "R26"
)

var x86Scalars = []string{"AX", "BX", "CX", "DX", "SI", "DI", "R8", "R9", "R10", "R11", "R12", "R13", "R15"}

func (t Target) registers(c class) int {
	switch {
	case c == scalar && t.x86():
		return len(x86Scalars)
	case c == scalar:
		return 23
	case t == AVX2:
		return 16
	}
	return 32
}

// register names register n, in the given view if there is one.
func (t Target) register(c class, n int, view string) string {
	switch {
	case t.x86() && c == scalar:
		return x86Scalars[n]
	case t.x86():
		name := map[string]string{"x": "X", "y": "Y", "": bySize(t.width()/32, "Y", "Z")}[view]
		return fmt.Sprint(name, n)
	case c == scalar && n >= 16:
		n += 3 // R16 to R18 belong to the linker and the platform
	}
	if view == "" {
		view = [...]string{scalar: "x", vector: "v"}[c]
	}
	return fmt.Sprint(view, n)
}

func (t Target) move(c class, from, to int) string {
	src, dst := t.register(c, from, ""), t.register(c, to, "")
	switch {
	case t.x86():
		return [...]string{"MOVQ ", "VMOVAPS "}[c] + src + ", " + dst
	case c == scalar:
		return "mov " + dst + ", " + src
	}
	return "mov " + dst + ".16b, " + src + ".16b"
}

// transfer returns the mnemonic and the register, in Go's syntax, that move register n to or from memory.
func (t Target) transfer(c class, n int) (mnemonic, register string) {
	if t.x86() {
		return [...]string{"MOVQ", "VMOVUPS"}[c], t.register(c, n, "")
	}
	return [...]string{"MOVD", "FMOVQ"}[c], t.register(c, n, [...]string{"R", "F"}[c])
}

func (t Target) slot(n int) string {
	if t.x86() {
		return fmt.Sprintf("%d(%s)", n*t.width(), spillBase)
	}
	return fmt.Sprintf("%d(RSP)", (n+1)*t.width())
}
