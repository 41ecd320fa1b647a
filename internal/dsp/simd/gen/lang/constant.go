package lang

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
)

// pool holds the vector constants of one assembly file.
type pool struct{ data []byte }

func (p *pool) place(content []byte) int {
	at := 0
	for ; at+len(content) <= len(p.data); at += len(content) {
		if bytes.Equal(p.data[at:at+len(content)], content) {
			return at
		}
	}
	for len(p.data)%len(content) != 0 {
		p.data = append(p.data, 0)
	}
	p.data = append(p.data, content...)
	return p.place(content)
}

func (p *pool) write(w *bytes.Buffer) {
	for at := 0; at < len(p.data); at += 8 {
		fmt.Fprintf(w, "DATA constants<>+%d(SB)/8, $%#016x\n", at, binary.LittleEndian.Uint64(p.data[at:]))
	}
	if len(p.data) > 0 {
		fmt.Fprintf(w, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", len(p.data))
	}
}

// Table returns the constant whose lane i has the bits of lane(i).
func (k *K) Table(e Elem, lane func(i int) int) Vec {
	if k.Target == Go {
		panic("Table needs a hand-written twin")
	}
	var content []byte
	for i := range k.Target.width() / e.Size() {
		content = append(content, binary.LittleEndian.AppendUint64(nil, uint64(lane(i)))[:e.Size()]...)
	}
	at := k.pool.place(content)
	home := fmt.Sprintf("constants<>+%d(SB)", at)
	if k.Target == NEON {
		home = fmt.Sprintf("%d(%s)", at, poolBase)
	}
	if k.constants[home] == nil {
		v := k.newValue(vector)
		for v.home = home; v.block.parent != nil; {
			v.block = v.block.parent
		}
		k.constants[home] = v
	}
	return Vec{k, k.constants[home], e}
}

// Splat returns the integer constant n in every lane.
func (k *K) Splat(e Elem, n int) Vec {
	if k.Target == Go {
		spare := 64 - 8*e.Size()
		return k.Do(Op{Go: fmt.Sprintf("@T(%d)", n<<spare>>spare)}, e)
	}
	return k.Table(e, func(int) int { return n })
}

// Float returns the constant x in every lane.
func (k *K) Float(x float64) Vec {
	if k.Target == Go {
		return k.Do(Op{Go: "float32(" + strconv.FormatFloat(x, 'g', -1, 32) + ")"}, F32)
	}
	return k.Table(F32, func(int) int { return int(math.Float32bits(float32(x))) })
}

// Broadcast returns the low bits of i in every lane.
func (i Int) Broadcast(e Elem) Vec {
	return i.k.Do(Op{
		X86:    "VMOVQ @0, @xr; VPBROADCAST# @xr, @r",
		AVX512: "VPBROADCAST# @0, @r",
		NEON:   "dup @r.T, " + bySize(e.Size(), "@w0", "@w0", "@w0", "@0"),
		Go:     "@T(@0)",
	}, e, i)
}
