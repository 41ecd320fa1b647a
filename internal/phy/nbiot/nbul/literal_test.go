package nbul

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// The tests of this file read what no recording holds straight from TS 36.211, in units of T_s.

const ts = 1 / lte.BasicRate

func sequence(init, length int) []byte {
	c := make([]byte, length)
	gold.Bits(c, uint32(init))
	return c
}

func rendered(x *Transmitter, from, to lte.TTI) (samples []complex64) {
	for now := from; now <= to; now++ {
		subframe := x.Subframe(now)
		if subframe == nil {
			subframe = make([]complex64, nbofdm.Samples)
		}
		samples = append(samples, subframe...)
	}
	return samples
}

func requireSample(t *testing.T, want complex128, samples []complex64, at int) {
	t.Helper()
	if cmplx.Abs(want-complex128(samples[at/16])) > 2e-3 {
		require.Failf(t, "a sample differs", "at %d T_s it is %v, not %v", at, samples[at/16], want)
	}
}

// 10.1.6.
func TestThePreambleByItsFormula(t *testing.T) {
	cell := &nbiot.Cell{PCI: 377}
	cell.NPRACH[0] = nbiot.NPRACH{Period: 1280, Offset: 18, Subcarriers: 24, Repetitions: 128}
	const initial, prefix, length = 19, 2048, 5 * 8192
	x, p := NewTransmitter(cell), cell.NextPreamble(0, initial, 0)
	x.SendPreamble(p, Emission{Amplitude: 1})
	samples, c := rendered(x, 0, p.End), sequence(cell.PCI, 1280)
	var f func(int) int
	f = func(t int) int {
		if t < 0 {
			return 0
		}
		sum := 0
		for n := 10*t + 1; n <= 10*t+9; n++ {
			sum += int(c[n]) << (n - (10*t + 1))
		}
		return (f(t-1) + sum%11 + 1) % 12
	}
	n, start := initial%12, 0
	for i := range 4 * 128 {
		switch {
		case i == 0:
		case i%4 == 0:
			n = (initial%12 + f(i/4)) % 12
		case i%4 == 2 && n < 6:
			n += 6
		case i%4 == 2:
			n -= 6
		case n%2 == 0:
			n++
		default:
			n--
		}
		if i == 4*64 {
			requireSample(t, 0, samples, start+160)
			start += 40 * 30720
		}
		for at := 0; at < prefix+length; at += 16 * 97 {
			k := float64(18 + initial/12*12 + n + 4*-6)
			requireSample(t, cmplx.Rect(1, 2*math.Pi*(k+0.5)*3750*float64(at-prefix)*ts), samples, start+at)
		}
		start += prefix + length
	}
}

// 10.1.3.1, 10.1.4.1.1 and 10.1.5, for format 2 at 3.75 kHz.
func TestANarrowAckByItsFormula(t *testing.T) {
	const pci, rnti, k, prefix, size = 43, 0x5A5A, 41 - 24, 256, 8192
	cell := &nbiot.Cell{PCI: pci}
	x, g := NewTransmitter(cell), cell.Ack(&nbiot.Assignment{RNTI: rnti, End: 3, AckResource: 3}, nbiot.Spacing3k75, 4)
	x.SendAck(g, true, Emission{Amplitude: 1})
	samples, tone, covers := rendered(x, g.Start, g.End), sequence(35, 16), sequence(pci, 40)
	w := [16]float64{1, -1, -1, 1, 1, -1, -1, 1, -1, 1, 1, -1, -1, 1, 1, -1} // row 11
	var scrambling []byte
	var phase float64
	for slot := range 16 {
		now := g.Start + lte.TTI(2*slot)
		ns, cover := now.Subframe()/2, 0
		if slot%4 == 0 {
			scrambling = sequence(rnti<<14+now.SFN()%2<<13+ns/2<<9+pci, 16)
		}
		for i := range 8 {
			cover += int(covers[8*ns+i]) << i
		}
		for l := range 7 {
			a := complex(1, 1) / math.Sqrt2
			if l < 3 {
				a *= cmplx.Rect(w[slot]*(1-2*float64(tone[slot])), 2*math.Pi*float64(cover%3*l)/3)
			} else if 1^scrambling[slot%4*4+l-3] == 1 {
				a = -a
			}
			if 7*slot+l > 0 {
				phase += 2 * math.Pi * 3750 * (k + 0.5) * (size + prefix) * ts
			}
			for at := 0; at < prefix+size; at += 16 * 31 {
				turn := math.Pi/2*float64((7*slot+l)%2) + phase + 2*math.Pi*(k+0.5)*3750*float64(at-prefix)*ts
				requireSample(t, a*cmplx.Rect(1, turn), samples, slot*61440+l*(prefix+size)+at)
			}
		}
		requireSample(t, 0, samples, slot*61440+61440-2304)
	}
}

// TS 36.213 16.5.1.2: which slot of the codeword each slot holds, and with which RV.
func TestRepetitionsByTheirFormula(t *testing.T) {
	for _, repetitions := range []int{1, 2, 4, 8, 32} {
		var n layout
		n.begin(new(nbiot.Cell), nbiot.Grant{Format: 1, Tones: 3, Units: 2, Repetitions: repetitions, Qm: 2, RV: 2})
		identical := min(4, (repetitions+1)/2)
		size := identical * 2 * 8
		for j := range repetitions / identical {
			for b := range size {
				for l := range identical {
					i := j*size + 2*identical*(b/(2*identical)) + 2*l + b/identical%2
					pass, symbol := n.place(i / 2)
					require.Equal(t, []int{2 * ((1 + j) % 2), b / identical}, []int{n.coding(pass).RV, symbol/18 + i%2})
				}
			}
		}
	}
}

// 10.1.4.1.3.
func TestGroupHoppingByItsFormula(t *testing.T) {
	cell := &nbiot.Cell{PCI: 401}
	cell.DMRS = nbiot.DMRS{GroupHopping: true, GroupAssignment: 7}
	for tones, sequences := range map[int]int{1: 16, 3: 12, 6: 14, 12: 30} {
		var n layout
		n.begin(cell, nbiot.Grant{Format: 1, Start: 7, Tones: tones, Units: 3, Repetitions: 1})
		c := sequence(cell.PCI/sequences, 160)
		for slot := range n.slots() {
			ns, hop := (14+slot)%20, 0
			if tones == 1 {
				ns = (14 + slot/16*16) % 20
			}
			for i := range 8 {
				hop += int(c[8*ns+i]) << i
			}
			require.Equal(t, (hop%sequences+(cell.PCI+7)%sequences)%sequences, n.group(slot))
		}
	}
}
