package linksim

import (
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// array is the cell's antennas in a test of one layer's precoder, and EPA5 from them to two of the UE's.
type array struct {
	book codebook.Book
	// n1 and n2 count the cross-polarised pairs, which are highly correlated and steered (TS 36.101 B.2.3A, B.2.3B).
	// Without them the antennas are uncorrelated.
	n1, n2 int
	// random takes the place of the UE's precoders.
	random bool
}

// The link has three grids. The first two hold the cell's ports, which the first two antennas send, and the last the layer.
const (
	layerGrid = 2
	arrayRx   = 2
)

// arrayChannel is one realisation of an array's channel. It is applied to the grids, and so stands still within a subframe.
type arrayChannel struct {
	array
	// mixing is the Cholesky factor of the antennas' correlation, for each receive antenna.
	mixing   [arrayRx][][]float64
	fading   [arrayRx][]*channel.Response
	steering [2]float64
	// paths is by receive antenna, antenna and subcarrier.
	paths   [arrayRx][][]complex64
	weights codebook.Weights
	beam    codebook.Rows
}

func (a array) begin(cell *lte.Cell, random *rand.Rand) *arrayChannel {
	const doppler = 5
	c := &arrayChannel{array: a, steering: [...]float64{2 * math.Pi * random.Float64(), 2 * math.Pi * random.Float64()}}
	for rx := range arrayRx {
		c.mixing[rx] = channel.Cholesky(a.book.Ports, func(i, j int) float64 { return a.correlation(rx, i, j) })
		for range a.book.Ports {
			c.fading[rx] = append(c.fading[rx], channel.NewResponse(channel.EPA, doppler, random.Uint64()))
			c.paths[rx] = append(c.paths[rx], make([]complex64, cell.Subcarriers()))
		}
	}
	return c
}

// place returns where an antenna lies in each dimension, from 0 to 1.
func (a array) place(antenna int) (along, across float64) {
	return float64(antenna/a.n2%a.n1) / float64(max(a.n1-1, 1)), float64(antenna%a.n2) / float64(max(a.n2-1, 1))
}

// correlation is that of two different antennas, as one of the UE's polarisations sees them.
func (a array) correlation(rx, i, j int) float64 {
	const alpha, gamma = 0.9, 0.3
	if a.n1 == 0 {
		return 0
	}
	i1, i2 := a.place(i)
	j1, j2 := a.place(j)
	r := math.Pow(alpha, (i1-j1)*(i1-j1)+(i2-j2)*(i2-j2))
	if pairs := a.n1 * a.n2; i/pairs != j/pairs {
		r *= gamma * float64(2*rx-1)
	}
	return r
}

// advance makes the paths those of a subframe.
func (c *arrayChannel) advance(t lte.TTI) {
	const step = 1.2566e-3 // radians a subframe
	for rx, paths := range c.paths {
		for i, path := range paths {
			c.fading[rx][i].Subcarriers(t, path)
		}
		for i := len(paths) - 1; i >= 0 && c.n1 > 0; i-- { // in place: each is made of those before it
			along, across := c.place(i)
			turn := complex64(cmplx.Rect(1, 3*(along*(c.steering[0]+step*float64(t))+across*(c.steering[1]+step*float64(t)))))
			for k := range paths[i] {
				var re, im float32
				for j, share := range c.mixing[rx][i] {
					re, im = re+float32(share)*real(paths[j][k]), im+float32(share)*imag(paths[j][k])
				}
				paths[i][k] = turn * complex(re, im)
			}
		}
	}
}

// choose sets the precoder of a subframe.
func (c *arrayChannel) choose(x *transfer, t lte.TTI) {
	n1, n2 := c.book.Firsts(1)
	index := x.random.IntN(n1*n2)*codebook.Seconds + x.random.IntN(bits.Len16(c.book.SecondSet(1)))
	if report := x.feedback.latest(t); report != nil && !c.random {
		index = report.PMI
	}
	c.beam = c.book.Precoder(&c.weights, 1, index)
}

// propagate replaces the grids by what the UE's antennas get, with the CSI-RS. The first and the last take that: the
// static channel of TS 36.101 B.1 has orthogonal columns for them, and so only turns the UE's antennas, which costs nothing.
func (c *arrayChannel) propagate(x *transfer, grids []*grid.Grid, t lte.TTI) {
	const scale = math.Sqrt2 / 2
	c.choose(x, t)
	c.advance(t)
	schedule, outputs := csirs.Schedule{Cell: x.cell}, []*grid.Grid{grids[0], grids[layerGrid]}
	schedule.Clear(grids, t, &x.Config)
	for k := range x.cell.Subcarriers() {
		var h [arrayRx][layerGrid + 1]complex64
		for rx, paths := range c.paths {
			h[rx][0], h[rx][1] = paths[0][k], paths[1][k]
			for i, w := range c.beam {
				h[rx][layerGrid] += w[0] * paths[i][k]
			}
		}
		for symbol := range x.cell.Symbols() {
			first, second, layer := grids[0][symbol].At(k), grids[1][symbol].At(k), grids[layerGrid][symbol].At(k)
			for rx, g := range outputs {
				g[symbol].Set(k, scale*(h[rx][0]*first+h[rx][1]*second+h[rx][layerGrid]*layer))
			}
		}
	}
	grids[1].Clear()
	schedule.PutThrough(outputs, t, new(x.Config.ResourceSignals(0)), x.Config.PA, func(rx, port, k int) complex64 { return scale * c.paths[rx][port][k] })
}
