package csi

import (
	"bytes"
	"flag"
	"fmt"
	"go/format"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

var calibrate = flag.Bool("calibrate", false, "measure the CQI thresholds anew, and rewrite tables.go")

// referenceResource carries one block, again and again, through white noise to the whole receiver: 50 resource blocks
// after three control symbols, on one port and two antennas.
type referenceResource struct {
	assignment lte.Assignment
	params     transport.Params
	received   *grid.Subframe
	estimator  *chest.Estimator
	receiver   *pdsch.Receiver
	decoder    *transport.Decoder
	buffer     *transport.SoftBuffer
	random     *rand.Rand
	noise      []float32
	grids      [10]*grid.Grid
	// paths is the channel to each antenna, or nil for a flat one.
	paths [2][]complex128
}

func newReferenceResource(t *testing.T, l level) *referenceResource {
	cell := gridtest.Cell(0, 50, 1)
	r := &referenceResource{
		received: grid.NewSubframe(cell, 2), estimator: chest.New(cell, 2), receiver: pdsch.NewReceiver(cell),
		decoder: transport.NewDecoder(), buffer: transport.NewSoftBuffer(), random: rand.New(rand.NewPCG(1, uint64(l.rate))),
		noise: make([]float32, 1<<18),
	}
	for i := range r.noise {
		r.noise[i] = float32(r.random.NormFloat64())
	}
	a := &r.assignment
	a.Layers, a.TBs[0] = 1, lte.TransportBlock{Enabled: true, Modulation: l.modulation}
	for prb := range cell.PRB {
		a.PRBs[0].Add(prb)
		a.PRBs[1].Add(prb)
	}
	g := pdsch.Bits(cell, 1, 3, a)[0]
	// The size must leave no filler bits, like those of the TBS table.
	r.params = transport.Params{Size: (g*l.rate/1024 - 24) &^ 7, G: g, Qm: l.modulation}
	for s := transport.Segment(r.params.Size); s.F > 0 || s.CMinus > 0; s = transport.Segment(r.params.Size) {
		r.params.Size -= 8
	}
	block, coded := make([]byte, r.params.Size/8), make([]byte, g)
	for i := range block {
		block[i] = byte(r.random.Uint32())
	}
	require.NoError(t, transport.NewEncoder().Encode(coded, block, r.params))
	for subframe := range r.grids {
		tx, err := enbtx.NewTransmitter(cell, 1024)
		require.NoError(t, err)
		require.NoError(t, tx.Begin(lte.TTI(subframe), 3))
		if subframe%5 != 0 {
			require.NoError(t, tx.PDSCH(a, pdsch.Config{}, [2][]byte{coded}))
		}
		r.grids[subframe] = tx.Grids()[0]
	}
	return r
}

// fails sends the next subframe that has a block, at an SINR in dB after the antennas are combined.
func (r *referenceResource) fails(t *testing.T, dB float64) bool {
	deviation := float32(math.Pow(10, -dB/20))
	for first := true; first || r.received.TTI%5 == 0; first = false {
		r.received.TTI++
		for antenna, g := range r.received.Antennas {
			for symbol, row := range r.grids[r.received.TTI%10] {
				re, im := r.noise[r.random.IntN(len(r.noise)-row.Len()):], r.noise[r.random.IntN(len(r.noise)-row.Len()):]
				for k := range row.Re {
					v := row.At(k)
					if h := r.paths[antenna]; h != nil {
						v *= complex64(h[k])
					}
					g[symbol].Set(k, v+complex(deviation*re[k], deviation*im[k]))
				}
			}
		}
		r.estimator.Update(r.received)
	}
	llr, err := r.receiver.Demodulate(r.estimator, &r.assignment, pdsch.Config{ControlSymbols: 3})
	require.NoError(t, err)
	r.buffer.Reset()
	result, err := r.decoder.Decode(r.buffer, llr[0], r.params, 0)
	require.NoError(t, err)
	return !result.OK
}

// failures counts the lost among so many blocks, once the estimator has settled.
func (r *referenceResource) failures(t *testing.T, dB float64, tbs int) (n int) {
	const settling = 10
	for i := range settling + tbs {
		if r.fails(t, dB) && i >= settling {
			n++
		}
	}
	return n
}

// threshold finds the SINR of 10 % BLER by a staircase that climbs nine times as fast as it descends.
func threshold(t *testing.T, l level) float64 {
	const settling, counted = 300, 700
	r, dB, sum := newReferenceResource(t, l), 10*math.Log10(math.Exp2(float64(l.efficiency()))-1)+2.5, 0.0
	for i := range settling + counted {
		step := 0.004
		if i < settling {
			step = 0.04 * math.Pow(0.1, float64(i)/settling)
		} else {
			sum += dB
		}
		if r.fails(t, dB) {
			step *= -9
		}
		dB -= step
	}
	return sum / counted
}

// bitInformation integrates the mutual information of a square constellation with Gray labels, one axis at a time.
func bitInformation(qm int, sinr float64) (sum float64) {
	const step, reach = 0.05, 6
	points := 1 << (qm / 2)
	spacing := math.Sqrt(3 * sinr / float64(points*points-1))
	for sent := range points {
		for z := -reach + step/2; z < reach; z += step {
			weight := math.Exp(-z*z/2) * step / math.Sqrt(2*math.Pi) / float64(points)
			var all float64
			var same [5]float64
			for other := range points {
				distance := z + 2*spacing*float64(sent-other)
				p := math.Exp(-distance * distance / 2)
				all += p
				for bit := range same {
					same[bit] += p * float64(^(sent^sent>>1^other^other>>1)>>bit&1)
				}
			}
			for _, p := range same[:qm/2] {
				sum += 2 * weight * (1 + math.Log2(p/all))
			}
		}
	}
	return max(sum, 0)
}

func informationAt(row int) (i information) {
	sinr := float64(math.Float32frombits(uint32(unity+row<<rowShift))) - 1
	for m := range i {
		i[m] = float32(bitInformation(2*m+2, sinr))
	}
	return i
}

func TestCalibrate(t *testing.T) {
	if !*calibrate {
		t.Skip("needs -calibrate")
	}
	var out bytes.Buffer
	out.WriteString("// Code generated by \"go test -run TestCalibrate -calibrate\". DO NOT EDIT.\n\npackage csi\n\n")
	out.WriteString("// thresholds holds, for each table from CQI 1, the SINR in dB at which the receiver loses 10 % of the TBs in white noise.\n")
	out.WriteString("var thresholds = [3][MaxCQI]float64{\n")
	known := map[level]float64{}
	for _, table := range levels {
		out.WriteString("{")
		for _, l := range table[1:] {
			if _, ok := known[l]; !ok {
				known[l] = threshold(t, l)
			}
			fmt.Fprintf(&out, "%.2f, ", known[l])
		}
		out.WriteString("},\n")
	}
	out.WriteString("}\n\nvar informationBySINR = [...]information{\n")
	for row := range 13<<rowBits + 1 {
		i := informationAt(row)
		fmt.Fprintf(&out, "{%.4f, %.4f, %.4f, %.4f, %.4f},\n", i[0], i[1], i[2], i[3], i[4])
	}
	out.WriteString("}\n")
	source, err := format.Source(out.Bytes())
	require.NoError(t, err)
	require.NoError(t, os.WriteFile("tables.go", source, 0o644))
}

// A failure means that the receiver has changed: run TestCalibrate.
func TestThresholdsStillHoldForThisReceiver(t *testing.T) {
	const tbs, margin = 20, 0.5
	for _, c := range []struct{ table, cqi int }{{0, 1}, {0, 5}, {0, 8}, {0, 12}, {0, 15}, {1, 12}, {1, 15}, {2, 14}, {2, 15}} {
		r, dB := newReferenceResource(t, levels[c.table][c.cqi]), thresholds[c.table][c.cqi-1]
		assert.LessOrEqual(t, r.failures(t, dB+margin, tbs), 1, "above %v", c)
		assert.Greater(t, r.failures(t, dB-margin, tbs), tbs/5, "below %v", c)
	}
}

// Where the reported CQI is just reached, its blocks must arrive a little above and be lost a little below.
func TestThresholdsHoldInMultipath(t *testing.T) {
	const tbs, margin = 10, 0.8
	for seed, cqi := range []int{2, 5, 7, 9, 11, 13, 15} {
		cell, d := configured(50, 1, 1)
		d.CSI.Aperiodic = 30
		b := newBench(cell, d, 1, gridtest.Config{Antennas: 2, Delays: []float64{0, 1.1}, SNR: 40, Seed: uint64(seed)})
		// On a channel that is known well, p-a stands for the SNR.
		b.hear(8)
		for b.config.PA = -60; b.ask().CQI[0] < cqi; {
			b.config.PA += 0.1
		}
		r := newReferenceResource(t, levels[0][cqi])
		r.paths = [2][]complex128{b.air.Response(0, 0, 0, 0), b.air.Response(1, 0, 0, 0)}
		dB := b.config.PA - 10*math.Log10(float64(b.meter.estimator.Noise(0, 0)+b.meter.estimator.Noise(1, 0))/4)
		assert.LessOrEqual(t, r.failures(t, dB+margin, tbs), 1, "above CQI %d", cqi)
		assert.Greater(t, r.failures(t, dB-margin, tbs), tbs/5, "below CQI %d", cqi)
	}
}

func TestInformationFollowsItsIntegral(t *testing.T) {
	for _, dB := range []float64{-8, -1, 4.2, 11, 17.5, 26, 33} {
		sinr := math.Pow(10, dB/10)
		var got information
		got.add(float32(1 / (1 + sinr)))
		for m, v := range got {
			assert.InDelta(t, bitInformation(2*m+2, sinr), v, 0.015, "%v dB, Q_m %d", dB, 2*m+2)
			assert.Less(t, float64(v), math.Log2(1+sinr))
		}
	}
	// QPSK carries one bit at the E_s/N_0 at which a code of rate one half meets its limit, 0.187 dB.
	assert.InDelta(t, 1, bitInformation(2, math.Pow(10, 0.0187)), 0.001)
}
