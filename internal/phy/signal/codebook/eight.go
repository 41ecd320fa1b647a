package codebook

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
)

// Seconds is how many second indices a first one has room for: precoder (i1, i2) has the index Seconds·i1 + i2.
const Seconds = 16

// Beams counts the vectors v_m of TS 36.213 7.2.4, each of which serves BeamPorts ports.
const (
	Beams     = 32
	BeamPorts = 4
)

// Rows is a precoder for any number of ports, indexed by port and then by layer.
type Rows [][lte.MaxLayers]complex64

// Subset is a part of one rank's codebook: a bit for each first index, and one for each second index. Below eight ports,
// the first index is 0 and the second is the codebook index.
type Subset struct{ First, Second uint16 }

// Whole returns all the precoders that can be reported for two, four or eight ports.
func Whole(ports, layers int) Subset {
	if ports == lte.MaxCSIPorts {
		return [...]Subset{1: {0xffff, 0xffff}, 2: {0xffff, 0xffff}, 3: {0xf, 0xffff}, 4: {0xf, 0xff}}[layers]
	}
	first, end := Size(ports, layers)
	return Subset{1, uint16(1<<end - 1<<first)}
}

// Reported returns the precoder that a report names, which must be in Whole.
func Reported(ports, layers, index int) Rows {
	if ports == lte.MaxCSIPorts {
		return eightPorts[layers][index][:]
	}
	return Precoder(ports, layers, index)[:ports]
}

// Beam returns v_m, for any m that is not negative.
func Beam(m int) (v [BeamPorts]complex64) {
	for i := range v {
		v[i] = roots[m*i%Beams]
	}
	return v
}

var roots = func() (all [Beams]complex64) {
	for i := range all {
		all[i] = complex64(cmplx.Rect(1, 2*math.Pi*float64(i)/Beams))
	}
	return all
}()

// column is [v_m; phase·v_m].
type column struct {
	m     int
	phase complex64
}

// columns is TS 36.213 Tables 7.2.4-1 to -4.
func columns(layers, i1, i2 int) []column {
	phases := [...]complex64{1, 1i, -1, -1i}
	switch phase := phases[i2%2]; layers {
	case 1:
		return []column{{2*i1 + i2/4, phases[i2%4]}}
	case 2:
		pair := [...][2]int{{0, 0}, {1, 1}, {2, 2}, {3, 3}, {0, 1}, {1, 2}, {0, 3}, {1, 3}}[i2/2]
		return []column{{2*i1 + pair[0], phase}, {2*i1 + pair[1], -phase}}
	case 3:
		m := 8*i1 + 2*(i2/4)
		beams := [...][3]int{{m, m, m + 8}, {m + 8, m, m + 8}, {m, m + 8, m + 8}, {m + 8, m, m}}[i2%4]
		return []column{{beams[0], 1}, {beams[1], -phases[i2&2]}, {beams[2], -1}}
	default:
		m := 8*i1 + 2*(i2/2)
		return []column{{m, phase}, {m + 8, phase}, {m, -phase}, {m + 8, -phase}}
	}
}

var eightPorts = func() (all [lte.MaxLayers + 1][][lte.MaxCSIPorts][lte.MaxLayers]complex64) {
	for layers, firsts := range [...]int{1: 16, 2: 16, 3: 4, 4: 4} {
		all[layers] = make([][lte.MaxCSIPorts][lte.MaxLayers]complex64, firsts*Seconds)
		scale := complex(float32(1/math.Sqrt(float64(lte.MaxCSIPorts*layers))), 0)
		for index := range all[layers] {
			w := &all[layers][index]
			for layer, c := range columns(layers, index/Seconds, index%Seconds) {
				for i, v := range Beam(c.m) {
					w[i][layer], w[BeamPorts+i][layer] = v*scale, c.phase*v*scale
				}
			}
		}
	}
	return all
}()
