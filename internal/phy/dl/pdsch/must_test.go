package pdsch

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

func (x *transmission) mapped(t *testing.T) []*grid.Grid {
	t.Helper()
	ports := grid.NewSet(x.cell.Ports, x.cell.PRB)
	require.NoError(t, NewMapper(x.cell).Add(ports, x.tti, &x.Assignment, x.Config, x.coded))
	return ports
}

func TestTheNearUEReadsItsBitsUnderAnyRatio(t *testing.T) {
	rng := codingtest.Rand(7)
	for _, s := range schemes() {
		for i := 0; s.ports == 2 && i < 3; i++ {
			x := s.draw(rng, 6, 2+2*i)
			for q := range s.codewords {
				x.TBs[q].MUST = rng.IntN(4)
			}
			x.TBs[rng.IntN(s.codewords)].MUST = 1 + rng.IntN(3)
			assert.Zero(t, x.wrongBits(t, x.mapped(t)), "%+v %+v", s, x.TBs)
		}
	}
}

// A UE of Release 8 with the next RNTI, which is told of QPSK, finds the zeros that it is sent.
func TestTheFarUESeesQPSK(t *testing.T) {
	near := scheme{2, 1, lte.Precoding{Scheme: lte.TransmitDiversity, Layers: 2}}.draw(codingtest.Rand(8), 6, 4)
	near.TBs[0].MUST = 2
	far := *near
	far.RNTI, far.TBs[0].MUST, far.TBs[0].Modulation, far.coded[0] = near.RNTI+1, 0, 2, make([]byte, len(near.coded[0])/2)
	assert.Zero(t, far.wrongBits(t, near.mapped(t)))
}

// TS 36.211 6.3.3 with β = 144.5/167, and c and d of Table 7.1.3-2, on an element without reference signals.
func TestALayerWithoutAFarUEIsWeaker(t *testing.T) {
	const symbol, beta = 12, 144.5 / 167
	c, d := 3*math.Sqrt(5./334), 17/(3*math.Sqrt(10))
	x := scheme{2, 2, lte.Precoding{Scheme: lte.ClosedLoop, Layers: 2, Codebook: 1}}.draw(codingtest.Rand(9), 6, 4)
	x.tti, x.PA = 4, -10*math.Log10(2)
	for q := range x.coded {
		x.coded[q] = make([]byte, Bits(x.cell, x.tti, x.ControlSymbols, &x.Assignment)[q])
	}
	layers := func() (real0, real1 []float64) {
		ports := x.mapped(t)
		for k := 60; k < 72; k++ {
			p0, p1 := float64(ports[0][symbol].Re[k]), float64(ports[1][symbol].Re[k])
			real0, real1 = append(real0, p0+p1), append(real1, p0-p1)
		}
		return real0, real1
	}
	plain0, plain1 := layers()
	x.TBs[1].MUST = 2
	got0, got1 := layers()
	for k := range plain0 {
		assert.InDelta(t, math.Sqrt(2*(1-beta)/(2-beta))*plain0[k], got0[k], 1e-5)
		assert.InDelta(t, math.Sqrt(2/(2-beta))*c*(d-plain1[k]), math.Abs(got1[k]), 1e-5)
	}
	assert.InDelta(t, NearShare(&x.Assignment, 0), NearShare(&x.Assignment, 1), 1e-6)
}

func TestOnlyOneOtherUEIsDetectedJointly(t *testing.T) {
	a := lte.Assignment{Precoding: lte.Precoding{Layers: 1}, TBs: [2]lte.TransportBlock{1: {Enabled: true, Modulation: 4}}}
	for orders, want := range map[[4]uint8][2]int{{}: {4, 0}, {2: 2}: {4, 2}, {0, 2, 6}: {4, 0}} {
		a.Interference.Orders = orders
		assert.Equal(t, want, jointOrders(&a))
	}
}
