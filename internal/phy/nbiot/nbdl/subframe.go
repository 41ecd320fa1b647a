package nbdl

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// Subframe is a cell's present subframe at a UE: its grid, and the channel estimate that has grown up to it.
// The receivers of all UEs share it, and its scratch space, on one goroutine.
type Subframe struct {
	Cell *nbiot.Cell
	TTI  lte.TTI
	Grid *nbofdm.Grid

	nrs       [10]pilots
	regions   regions
	estimator estimator
	measured  coefficients
	// sure is set if the subframe must have an NRS.
	sure, responded bool
	response        [nbiot.MaxPorts][subcarriers]complex64
	soft            [3]softBits

	sequence gold.Sequence
	short    conv.Decoder
	long     conv.Long
	block    [conv.MaxLongBits]byte
}

// softBits are those of a region. Each has the SNR of its element as its mean and as its variance.
type softBits struct {
	start  int
	values []float32
	// snr is the sum of those SNRs.
	snr  float32
	room [maxSubframeBits]float32
}

// NewSubframe prepares for a cell whose PCI is known. Ports may be 0 until the MIB-NB has been read.
func NewSubframe(cell *nbiot.Cell) *Subframe { return &Subframe{Cell: cell, nrs: nrs(cell.PCI)} }

// Forget drops the channel estimate.
func (sf *Subframe) Forget() { sf.estimator = estimator{} }

// Load moves on to a subframe. The grid is kept until the next.
func (sf *Subframe) Load(t lte.TTI, g *nbofdm.Grid) {
	cell := sf.Cell
	sf.TTI, sf.Grid, sf.sure, sf.responded = t, g, cell.HasNRS(t), false
	for i := range sf.soft {
		sf.soft[i].values = nil
	}
	ports := cell.Ports
	if ports == 0 {
		ports = nbiot.MaxPorts
	}
	var noise [nbiot.MaxPorts]float32
	sf.measured, noise = measure(g, &sf.nrs[t%10], ports)
	if !sf.sure {
		return
	}
	if cell.Ports == 2 {
		noise[0] = (noise[0] + noise[1]) / 2
	}
	sf.estimator.update(&sf.measured, noise[0], ports)
}

// demap returns the soft bits of the NPDCCH's or the NPDSCH's elements from a symbol on.
func (sf *Subframe) demap(start int, ncce nbiot.NCCE) *softBits {
	s := &sf.soft[ncce]
	if s.values == nil || s.start != start {
		s.start = start
		sf.equalise(s, sf.Grid, sf.regions.elements(regionOf(sf.Cell, start, ncce)), sf.Cell.Ports)
	}
	return s
}

func (sf *Subframe) equalise(s *softBits, g *nbofdm.Grid, elements []uint8, ports int) {
	var h [nbiot.MaxPorts][subcarriers]complex64
	scale := 1 / sf.estimator.floorNoise()
	s.snr = 0
	for port := range ports {
		response := sf.Response(port)
		s.snr += vec.Energy(response) * scale * float32(2*len(elements)) / float32(subcarriers*ports)
		for k, v := range response {
			h[port][k] = scaled(v, scale*[...]float32{math.Sqrt2, 1}[ports-1])
		}
	}
	s.values = s.room[:2*len(elements)]
	out := vec.Complex(s.values)[:len(elements)]
	if ports == 1 {
		for i, e := range elements {
			out[i] = mulConj(g[e], h[0][e%subcarriers])
		}
		return
	}
	for i := 0; i < len(elements); i += 2 {
		e, f := elements[i], elements[i+1]
		k, m := e%subcarriers, f%subcarriers
		out[i] = mulConj(g[e], h[0][k]) + mulConj(h[1][m], g[f])
		out[i+1] = mulConj(g[f], h[0][m]) - mulConj(h[1][k], g[e])
	}
}

// Symbols appends the equalised symbols of the subframe's NPDCCH or NPDSCH.
func (sf *Subframe) Symbols(dst []complex64) []complex64 {
	s := sf.demap(sf.Cell.StartSymbol(), nbiot.BothNCCEs)
	if s.snr > 0 {
		for _, v := range vec.Complex(s.values) {
			dst = append(dst, scaled(v, float32(len(s.values))/s.snr/math.Sqrt2))
		}
	}
	return dst
}

// combine descrambles one subframe's part of a codeword, and adds it to the circular buffer of the rate matching.
func (sf *Subframe) combine(ring, soft []float32, part int, init uint32) {
	offset := part * len(soft)
	sf.sequence.Init(init, offset+len(soft))
	words := sf.sequence.Words()
	for at := offset % len(ring); len(soft) > 0; {
		n := min(len(soft), len(ring)-at, 64-offset%64)
		c, sums := words[offset/64]>>(offset%64), ring[at:at+n]
		for i, v := range soft[:n] {
			sums[i] += math.Float32frombits(math.Float32bits(v) ^ uint32(c)<<31)
			c >>= 1
		}
		soft, offset, at = soft[n:], offset+n, (at+n)%len(ring)
	}
}

// quantise scales soft bits to the decoders' range, and reports whether there are any.
func quantise(dst []llr.Bit, ring []float32) bool {
	// Three and a half times the RMS loses little at either end.
	const clip = 3.5
	rms := math.Sqrt(float64(vec.Energy(vec.Complex(ring[:len(ring)&^1]))) / float64(len(ring)))
	if !(rms > 1e-12 && rms < 1e18) {
		return false
	}
	scale := float32(conv.MaxLongSoft / clip / rms)
	for i, v := range ring {
		// The bias makes the conversion round to the nearest.
		const bias = 1 << 14
		dst[i] = llr.Bit(min(max(int32(v*scale+bias+0.5)-bias, -conv.MaxLongSoft), conv.MaxLongSoft))
	}
	return true
}

// decodeShort returns the likeliest DCI or MIB-NB with its CRC, or nil for silence.
func (sf *Subframe) decodeShort(ring []float32) []byte {
	var room [3 * npbchSize]llr.Bit
	block := sf.block[:len(ring)/3]
	if !quantise(room[:], ring) {
		return nil
	}
	sf.short.Decode(block, room[:len(ring)])
	return block
}

// agreement encodes a short block again, and returns its correlation with the soft bits, and the cosine between the two.
// Of noise, the nearest codeword has a cosine of about 0.66.
func agreement(block []byte, ring []float32) (correlation, cosine float32) {
	var coded [3 * npbchSize]byte
	conv.Encode(coded[:len(ring)], block)
	var energy float32
	for i, v := range ring {
		correlation += v * (1 - 2*float32(coded[i]))
		energy += v * v
	}
	return correlation, correlation / float32(math.Sqrt(float64(energy)*float64(len(ring)))+1e-30)
}
