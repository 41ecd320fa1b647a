package codingtest

import "slices"

// null is <NULL>.
func null[T byte | int]() T { return ^T(0) }

// The powers of D in the generator polynomials of 5.1.1.
var (
	G24A = []int{24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0}
	G24B = []int{24, 23, 6, 5, 1, 0}
	G16  = []int{16, 12, 5, 0}
	G8   = []int{8, 7, 4, 3, 1, 0}
)

// Tables 5.1.4-1 and 5.1.4-2.
var (
	turboColumns = []int{
		0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30, 1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15, 31,
	}
	convColumns = []int{
		1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15, 31, 0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30,
	}
)

// AttachCRC follows 5.1.1, by long division.
func AttachCRC(a []byte, g []int) []byte {
	rest := slices.Concat(a, make([]byte, g[0]))
	for i := range a {
		if rest[i] == 1 {
			for _, power := range g {
				rest[i+g[0]-power] ^= 1
			}
		}
	}
	return slices.Concat(a, rest[len(a):])
}

// Convolutional follows 5.1.3.1 and 5.1.4.2.
func Convolutional(c []byte, e int) []byte {
	var w []byte
	for _, g := range []int{0o133, 0o171, 0o165} {
		d := make([]byte, len(c))
		for k := range d {
			for delay := range 7 {
				d[k] ^= byte(g>>(6-delay)&1) & c[(k-delay+7*len(c))%len(c)]
			}
		}
		w = append(w, subBlock(d, convColumns, 0)...)
	}
	return selectBits(w, 0, e)
}

// Turbo follows 5.1.3.2 and 5.1.4.1 for a block that starts with f filler bits. An ncb of 0 stands for K_w.
func Turbo(c []byte, f1, f2, f, ncb, rv, e int) []byte {
	k := len(c)
	interleaved := make([]byte, k)
	for i := range interleaved {
		interleaved[i] = c[(int64(f1)*int64(i)+int64(f2)*int64(i)*int64(i))%int64(k)]
	}
	x, z := constituent(c)
	xp, zp := constituent(interleaved)
	d0 := slices.Concat(x[:k], []byte{x[k], z[k+1], xp[k], zp[k+1]})
	d1 := slices.Concat(z[:k], []byte{z[k], x[k+2], zp[k], xp[k+2]})
	d2 := slices.Concat(zp[:k], []byte{x[k+1], z[k+2], xp[k+1], zp[k+2]})
	return rateMatch(d0, d1, d2, f, ncb, rv, e)
}

// TurboSources says where each bit that Turbo selects comes from, counting through d(0), d(1) and d(2).
func TurboSources(k, f, ncb, rv, e int) []int {
	d := make([]int, 3*(k+4))
	for i := range d {
		d[i] = i
	}
	return rateMatch(d[:k+4], d[k+4:2*(k+4)], d[2*(k+4):], f, ncb, rv, e)
}

func rateMatch[T byte | int](d0, d1, d2 []T, f, ncb, rv, e int) []T {
	for i := range f {
		d0[i], d1[i] = null[T](), null[T]()
	}
	w, v1, v2 := subBlock(d0, turboColumns, 0), subBlock(d1, turboColumns, 0), subBlock(d2, turboColumns, 1)
	for i := range v1 {
		w = append(w, v1[i], v2[i])
	}
	if ncb == 0 || ncb > len(w) {
		ncb = len(w)
	}
	rows := len(v1) / 32
	return selectBits(w[:ncb], rows*(2*((ncb+8*rows-1)/(8*rows))*rv+2), e)
}

// constituent is one encoder of Figure 5.1.3-2, with its three tail steps.
func constituent(c []byte) (x, z []byte) {
	var s1, s2, s3 byte
	for k := range len(c) + 3 {
		in := s2 ^ s3
		if k < len(c) {
			in = c[k]
		}
		s0 := in ^ s2 ^ s3
		x, z = append(x, in), append(z, s0^s1^s3)
		s1, s2, s3 = s0, s1, s2
	}
	return x, z
}

func subBlock[T byte | int](d []T, columns []int, shift int) []T {
	rows := (len(d) + 31) / 32
	y := slices.Concat(slices.Repeat([]T{null[T]()}, 32*rows-len(d)), d)
	v := make([]T, len(y))
	for k := range v {
		v[k] = y[(columns[k/rows]+32*(k%rows)+shift)%len(y)]
	}
	return v
}

func selectBits[T byte | int](w []T, k0, count int) []T {
	e := make([]T, 0, count)
	for j := 0; len(e) < count; j++ {
		if b := w[(k0+j)%len(w)]; b != null[T]() {
			e = append(e, b)
		}
	}
	return e
}
