// Package lang turns one description of a vector kernel into AVX-512, AVX2 and NEON assembly, and plain Go.
//
// # Adding kernels
//
// The kernels of a package are described by a main package of their own, in a folder beside this one:
//
//	//go:generate go run .
//	func main() {
//		lang.Generate("internal/dsp/vec", lang.Kernel{
//			Name: "axpy", Signature: "(dst, x []float32, a float32)", Twin: true, Body: axpy,
//		})
//	}
//
//	func axpy(k *lang.K) {
//		dst, x, a := k.Ptr("dst"), k.Ptr("x"), k.Broadcast("a")
//		k.Each(k.Len("dst"), lang.F32, func(i lang.Int) {
//			dst.Index(i).Store(x.Index(i).Load().MulAdd(a, dst.Index(i).Load()))
//		})
//	}
//
// "go -C internal/dsp/simd/gen generate ./..." rewrites every package's kernels*.go and kernels*.s. It needs llvm-mc, which
// encodes the NEON instructions that Go's assembler lacks. The package then has a function axpy that runs the code for
// simd.Active(). The portable level is axpyGo: generated if Twin is set, otherwise written by hand. Kernels check no
// bounds, so their callers must.
//
// # How a body runs
//
// Body runs once for each Target, and each call that it makes appends an instruction, in order. Go loops therefore
// unroll, and Go functions, slices and structs of values cost nothing. Each, For, While and If make real branches.
// A value never changes, and cannot leave the branch that made it: to carry one, make a variable with Var and change it
// with Set. Registers are allocated, values spilt, constants hoisted, loads folded and unused results dropped for you.
// Nothing is reordered or shared, so compute a value once, close to its use.
//
// Lanes gives the width. In a generated twin and in the tail of Each it is 1 for every type, and only operations that
// mean something on one lane are allowed: all but Pack, Widen, Permute, Slide, Table and changes of size by As.
//
// # Other instructions
//
// Do takes an Op, which has a template for each target. The built-in operations in arith.go are examples.
package lang
