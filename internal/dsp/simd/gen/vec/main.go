// Command vec generates the kernels of internal/dsp/vec.
package main

import (
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

//go:generate go run .

func main() {
	kernels := slices.Concat(arithmetic(interleaved), arithmetic(planar), others, conversions())
	for i := range kernels {
		kernels[i].Twin = true
	}
	lang.Generate("internal/dsp/vec", kernels...)
}

// layout is a way to store a complex vector.
type layout struct {
	name string
	// declare returns the parameters for some vectors.
	declare func(names ...string) string
	open    func(k *lang.K, name string) operand
}

// operand is a complex vector that is a parameter.
type operand struct {
	n     lang.Int
	load  func(i lang.Int) lang.Complex
	store func(i lang.Int, c lang.Complex)
}

var interleaved = layout{
	"Interleaved",
	func(names ...string) string { return strings.Join(names, ", ") + " []complex64" },
	func(k *lang.K, name string) operand {
		p := k.Ptr(name)
		return operand{
			k.Len(name),
			func(i lang.Int) lang.Complex { return p.Index(i).LoadComplex() },
			func(i lang.Int, c lang.Complex) { p.Index(i).StoreComplex(c) },
		}
	},
}

var planar = layout{
	"Planar",
	func(names ...string) string {
		var parts []string
		for _, name := range names {
			parts = append(parts, name+"Re", name+"Im")
		}
		return strings.Join(parts, ", ") + " []float32"
	},
	func(k *lang.K, name string) operand {
		p := k.Parts(name)
		return operand{
			k.Len(name + "Re"),
			func(i lang.Int) lang.Complex { return p.Index(i).Load() },
			func(i lang.Int, c lang.Complex) { p.Index(i).Store(c) },
		}
	},
}
