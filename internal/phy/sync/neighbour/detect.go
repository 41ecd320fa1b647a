package neighbour

import (
	"math"
	"slices"
	"sync"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/phy"
)

const (
	// The PSS is correlated in blocks, each of which gives blockOut lags.
	blockLen = 512
	blockOut = blockLen - symbolLen
	blocks   = halfLen / blockOut
	// candidates counts the peaks whose SSS is tried: two for each sector.
	candidates = 2 * syncsig.Sectors
)

// pssSearch holds the correlation with each sector's PSS, by lag.
type pssSearch struct {
	plan             *fft.Plan
	replicas         [syncsig.Sectors][]complex64
	spectrum, output []complex64
	power            [syncsig.Sectors][]float32
	// peaks has the highest lag of each block.
	peaks [syncsig.Sectors][blocks]int
}

var pssSymbols = sync.OnceValue(func() (symbols [syncsig.Sectors]vec.Planar) {
	for sector := range symbols {
		d := syncsig.PSS(sector)
		symbols[sector] = vec.NewPlanar(syncsig.Length)
		vec.Split(symbols[sector], d[:])
	}
	return symbols
})

func newPSSSearch() pssSearch {
	p := pssSearch{plan: fft.Must(blockLen), spectrum: make([]complex64, blockLen), output: make([]complex64, blockLen)}
	for sector, symbol := range pssSymbols() {
		replica := make([]complex64, blockLen)
		fft.Must(symbolLen).Modulate(replica[:symbolLen], symbol)
		p.plan.Forward(replica, replica)
		p.replicas[sector], p.power[sector] = replica, make([]float32, halfLen)
	}
	return p
}

// correlatePSS adds a block to the averages. Each block is normalised, so that a TDD uplink does not drown the rest.
func (s *Searcher) correlatePSS(block int) {
	const forgetting = 0.8
	p, first := &s.pss, block*blockOut
	x := s.cleaned[lead+first:][:blockLen]
	energy := vec.Energy(x)
	if !(energy > 0) {
		return
	}
	vec.Scale(p.spectrum, x, complex(float32(1/math.Sqrt(float64(energy))), 0))
	p.plan.Forward(p.spectrum, p.spectrum)
	for sector, replica := range p.replicas {
		vec.MulConj(p.output, p.spectrum, replica)
		p.plan.Inverse(p.output, p.output)
		power := p.power[sector][first : first+blockOut]
		vec.Scale(vec.Complex(power), vec.Complex(power), forgetting)
		vec.AddNorm(power, p.output[:blockOut])
		p.peaks[sector][block] = first + slices.Index(power, vec.Peak(vec.Complex(power)))
	}
}

// peak returns a sector's highest lag, or for rank 1 the highest in any other block.
func (p *pssSearch) peak(sector, rank int) float64 {
	power, best, second := p.power[sector], -1, -1
	for _, lag := range p.peaks[sector] {
		switch {
		case lag < 0:
		case best < 0 || power[lag] > power[best]:
			best, second = lag, best
		case second < 0 || power[lag] > power[second]:
			second = lag
		}
	}
	lag := max([...]int{best, second}[rank], 0)
	return float64(lag) + ofdm.Vertex(float64(power[(lag+halfLen-1)%halfLen]), float64(power[lag]), float64(power[(lag+1)%halfLen]))
}

// sssSearch is the scratch of an identification.
type sssSearch struct {
	pss, sss, channel, smooth vec.Planar
	scores                    []float32
	rows                      [syncsig.Sectors][][]float32
}

func newSSSSearch() sssSearch {
	planar := func() vec.Planar { return vec.NewPlanar(syncsig.Length) }
	return sssSearch{pss: planar(), sss: planar(), channel: planar(), smooth: planar(), scores: make([]float32, 2*syncsig.Groups), rows: sssRows()}
}

// sssRows holds, by sector and subcarrier, the value of every SSS: those of the first half frame, then of the second.
var sssRows = sync.OnceValue(func() (rows [syncsig.Sectors][][]float32) {
	for sector := range rows {
		for range syncsig.Length {
			rows[sector] = append(rows[sector], make([]float32, 2*syncsig.Groups))
		}
		for i := range 2 * syncsig.Groups {
			for k, v := range syncsig.SSS(syncsig.Sectors*(i%syncsig.Groups)+sector, i/syncsig.Groups) {
				rows[sector][k][i] = v
			}
		}
	}
	return rows
})

// syncTimes returns the samples from the start of a half frame to the PSS and to the SSS.
func syncTimes(duplex phy.Duplex, cp phy.CyclicPrefix) (pss, sss float64) {
	at := func(p syncsig.Place) float64 {
		return float64(p.Subframe*subframeLen) + ofdm.Start(cp, p.Symbol)*baseRate
	}
	primary, secondary := syncsig.Places(duplex, cp)
	return at(primary), at(secondary)
}

// smoothen averages a channel over the neighbouring subcarriers.
func smoothen(dst, src vec.Planar) {
	const reach = 4
	var sum complex64
	count := 0
	for k := -reach; k < src.Len(); k++ {
		if k+reach < src.Len() {
			sum += src.At(k + reach)
			count++
		}
		if k > reach {
			sum -= src.At(k - reach - 1)
			count--
		}
		if k >= 0 {
			dst.Re[k], dst.Im[k] = real(sum)/float32(count), imag(sum)/float32(count)
		}
	}
}

// identify reads the SSS at a peak of the PSS, and takes the cell up if its CRS are there too.
func (s *Searcher) identify(candidate int) {
	// leastScore is in standard deviations. Noise reaches it once in ten tries.
	const leastScore = 3.6
	q, sector := &s.sss, candidate%syncsig.Sectors
	at := lead + s.pss.peak(sector, candidate/syncsig.Sectors)
	if !s.demodulate(q.pss, s.cleaned, at) {
		return
	}
	q.channel.MulConj(q.pss, pssSymbols()[sector])
	smoothen(q.smooth, q.channel)
	var best cell
	bestScore := leastScore
	for _, cp := range [...]phy.CyclicPrefix{phy.NormalCP, phy.ExtendedCP} {
		pss, sss := syncTimes(s.config.Duplex, cp)
		if !s.demodulate(q.sss, s.cleaned, at-pss+sss) {
			continue
		}
		q.sss.MulConj(q.sss, q.smooth)
		peak := vec.Peak(vec.Complex(q.sss.Re))
		if !(peak > 1e-30) {
			continue
		}
		q.sss.Scale(q.sss, complex(1/peak, 0))
		vec.WeightedSum(q.scores, q.rows[sector], q.sss.Re)
		i := slices.Index(q.scores, slices.Max(q.scores))
		if i < 0 {
			continue
		}
		score := float64(q.scores[i]) / math.Sqrt(float64(q.sss.Energy())/2)
		if score > bestScore {
			bestScore = score
			best.Cell = phy.Cell{PCI: syncsig.Sectors*(i%syncsig.Groups) + sector, Duplex: s.config.Duplex, CP: cp}
			best.start = s.origin() + at - pss - float64(i/syncsig.Groups*halfLen)
		}
	}
	if bestScore > leastScore {
		s.consider(best)
	}
}

// consider takes up a cell on trial, in place of the weakest if there is no room.
func (s *Searcher) consider(c cell) {
	known := slices.ContainsFunc(s.cells, func(other cell) bool { return other.PCI == c.PCI })
	if known || s.config.Serving != nil && s.config.Serving.PCI == c.PCI {
		return
	}
	trial := c
	if !s.measure(&trial) || trial.significance < detectable {
		return
	}
	if len(s.cells) < MaxCells {
		s.cells = append(s.cells, c)
	} else if weakest := &s.cells[MaxCells-1]; trial.rsrp() > weakest.rsrp() {
		*weakest = c
	}
}

// cancelKnown prepares one antenna, each in its turn, for the search.
func (s *Searcher) cancelKnown(int) {
	const mostCancelled = 3
	copy(s.cleaned, s.baseband[s.captures/2%len(s.baseband)])
	clear(s.cleaned[:s.unsettled])
	clear(s.cleaned[captureLen-s.unsettled:])
	if serving := s.config.Serving; serving != nil {
		s.cancel(serving, 0)
	}
	for i := range s.cells[:min(len(s.cells), mostCancelled)] {
		s.cancel(&s.cells[i].Cell, s.cells[i].start)
	}
}

// cancel subtracts a cell's PSS and SSS. The channel comes from the SSS, since another cell may have the same PSS.
func (s *Searcher) cancel(c *phy.Cell, start float64) {
	q := &s.sss
	pss, sss := syncTimes(c.Duplex, c.CP)
	first := s.firstFrame(start)
	for half := range 4 {
		at := first + float64(half*halfLen)
		if !s.demodulate(q.sss, s.cleaned, at+sss) {
			continue
		}
		d := syncsig.SSS(c.PCI, half%2)
		copy(q.pss.Re, d[:])
		clear(q.pss.Im)
		q.channel.Mul(q.sss, q.pss)
		smoothen(q.smooth, q.channel)
		q.sss.Mul(q.smooth, q.pss)
		s.subtract(q.sss, at+sss)
		q.pss.Mul(q.smooth, pssSymbols()[c.PCI%syncsig.Sectors])
		s.subtract(q.pss, at+pss)
	}
}

// subtract takes a symbol and its cyclic prefix out of the cleaned samples, and spoils symbol.
func (s *Searcher) subtract(symbol vec.Planar, at float64) {
	const prefixLen = 9
	whole := int(math.Round(at))
	if whole < prefixLen || whole+symbolLen > len(s.cleaned) {
		return
	}
	ofdm.Advance(symbol, (float64(whole)-at)/baseRate)
	s.plan.Modulate(s.scratch[:], symbol)
	vec.AddScaled(s.cleaned[whole:whole+symbolLen], s.scratch[:], -1)
	vec.AddScaled(s.cleaned[whole-prefixLen:whole], s.scratch[symbolLen-prefixLen:], -1)
}
