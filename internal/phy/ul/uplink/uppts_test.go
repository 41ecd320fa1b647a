package uplink

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

func inUpPTS(assignment int, u lte.UpPTS) func(*rig) {
	return func(r *rig) {
		tdd(assignment)(r)
		r.cell.TDD.SpecialSubframe, r.cell.TDD.SSP10, r.dedicated.Timing.UpPTS = 5, true, u
	}
}

// literalUpPTS is TS 36.212 5.2.2.8 with C_mux = symPUSCH-UpPts, and TS 36.211 5.3.1 to 5.3.3 for QPSK on one PRB of subframe 1.
func literalUpPTS(t *testing.T, p *lte.PUSCH, columns int) (symbols [][]complex64) {
	g := make([]uint8, 24*columns)
	require.NoError(t, transport.NewEncoder().Encode(g, p.Data, transport.Params{Size: p.Bits, G: len(g), Qm: 2, Layers: 1}))
	c := gold.NewSequence(len(g))
	c.Init(0x46<<14+1<<9+301, len(g))
	for column := range columns {
		z := make([]complex64, 12)
		for row := range 12 {
			axis := func(j int) float64 { return 1 - 2*float64(g[2*(row*columns+column)+j]^c.Bit(2*(column*12+row)+j)) }
			for k := range z {
				z[k] += complex64(complex(axis(0), axis(1)) * cmplx.Rect(1/math.Sqrt(24), -2*math.Pi*float64(row*k)/12))
			}
		}
		symbols = append(symbols, z)
	}
	return symbols
}

// TS 36.211 5.3.4 and 5.5.2.1.2. The pictures are of the second slot: data, and R for the reference signal.
func TestPUSCHInUpPTSHasItsSymbols(t *testing.T) {
	for picture, u := range map[string]lte.UpPTS{
		"-ddR---": {Symbols: 2}, "-ddRd--": {Symbols: 3}, "-ddRddd": {Symbols: 5}, "-dd----": {Symbols: 2, NoDMRS: true}, "-dddddd": {Symbols: 6, NoDMRS: true},
		"-dR---": {Symbols: 1}, "-dRddd": {Symbols: 4}, "-dddd-": {Symbols: 4, NoDMRS: true},
	} {
		r := newRig(t, 25, inUpPTS(1, u), func(r *rig) { r.cell.UplinkCP = phy.CyclicPrefix(7 - len(picture)) })
		p := grant(0, 1, 2, 16)
		require.NoError(t, r.grid.Begin(1, r.reference))
		_, err := r.Transmit(&lte.UplinkSubframe{TTI: 1, Aligned: true, PUSCH: p})
		require.NoError(t, err)
		g, data := r.grid.mapper.group, literalUpPTS(t, p, int(u.Symbols))
		var gain complex64
		for symbol, kind := range "-------"[:len(picture)] + picture {
			got, want := g.values[symbol*g.stride:][:12], make([]complex64, 12)
			switch kind {
			case 'R':
				r.grid.setup.Sequences.DMRS(want, 3, 0, ulseq.DMRSOf(&r.dedicated.PUSCH, p))
			case 'd':
				want, data = data[0], data[1:]
			}
			if gain == 0 && kind != '-' {
				gain = complex(float32(math.Sqrt(energyOf(got)/12)), 0)
				require.NotZero(t, gain)
			}
			for k := range want {
				require.InDelta(t, 0, cmplx.Abs(complex128(got[k]-gain*want[k])), 1e-3*float64(real(gain)), "%s %d", picture, symbol)
			}
		}
	}
}

func energyOf(values []complex64) (sum float64) {
	for _, v := range values {
		sum += float64(real(v)*real(v) + imag(v)*imag(v))
	}
	return sum
}

// TS 36.213 8.2: k_SRS goes by the pattern for earlier UEs, and only a symbol that PUSCH has loses its SRS.
func TestSRSBesidePUSCHInUpPTS(t *testing.T) {
	for _, c := range []struct {
		earlier int
		symbols uint8
		want    []int
	}{{5, 3, []int{12, 13}}, {5, 4, []int{13}}, {5, 5, nil}, {0, 3, []int{13}}} {
		plan := newRig(t, 25, inUpPTS(1, lte.UpPTS{Symbols: c.symbols}), periodicSRS, func(r *rig) {
			r.cell.TDD.SpecialSubframe, r.common.SRS.SubframeConfig = c.earlier, 1
		}).send(21, lte.UplinkSubframe{PUSCH: grant(0, 1, 2, 16)}).Plan
		var symbols []int
		for _, s := range plan.SRS[:plan.SRSCount] {
			symbols = append(symbols, s.Symbol)
		}
		assert.Equal(t, PUSCH, plan.Channel)
		assert.Equal(t, c.want, symbols, c)
	}
}

func TestPowerCommandsAreDueAsTable51114Says(t *testing.T) {
	for assignment, row := range []string{"-5774-5774", "-664--664-", "-54---54--", "-4444-----", "-444------", "-44-------", "-6775-677-"} {
		r := newRig(t, 6, inUpPTS(assignment, lte.UpPTS{Symbols: 5}))
		for subframe, k := range row {
			if k != '-' {
				assert.EqualValues(t, k-'0', tpcDelay(r.dedicated.Timing.On(&r.cell).Uplink, lte.TTI(subframe)))
			}
		}
	}
}

func TestGroupTPCMovesAPUSCHInUpPTS(t *testing.T) {
	power := func(dB int) float64 {
		r, p := newRig(t, 25, inUpPTS(2, lte.UpPTS{Symbols: 5})), grant(0, 1, 2, 16)
		p.Granted = false
		r.GroupTPC(6, lte.KindTPCPUSCH, dB)
		return r.send(11, lte.UplinkSubframe{PUSCH: p}).Power.PUSCH
	}
	assert.InDelta(t, -1, power(-1)-power(0), 1e-9)
}
