package slrx

import (
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

// Guess is a carrier under which some samples decode.
type Guess struct {
	Carrier sidelink.Carrier
	// PRB is set if the bandwidth is known, and Pool if a TB has confirmed the subchannels.
	PRB, Pool bool
	rank      float64
}

// GuessCarrier tries every bandwidth, both kinds of mode and every pool of adjacent channels on the first loud subframes.
// Among equals it favours a given carrier's bandwidth. It allocates, and takes some tenths of a second.
func GuessCarrier(x []complex64, rate float64, given sidelink.Carrier) (best Guess, ok bool) {
	const subframes = 6
	length := int(rate / 1000)
	x = onset(x, length)
	x = x[:min(len(x), (subframes+1)*length)]
	widths := sidelink.Bandwidths()
	slices.Reverse(widths)
	for _, mode := range []sidelink.Mode{4, 2} {
		for _, prb := range widths {
			// A MIB-SL has told the bandwidth, or the pool fills it.
			if best.rank >= certain || best.PRB && !best.Pool && best.Carrier.PRB != prb {
				continue
			}
			guess, found := guessOn(sidelink.Carrier{PRB: prb, Mode: mode}.WithDefaults(), x, rate)
			if guess.Carrier.PRB == given.PRB {
				guess.rank += 0.1
			}
			if found && (!ok || guess.rank > best.rank) {
				best, ok = guess, true
			}
		}
		if ok {
			break
		}
	}
	return best, ok
}

// certain is the rank of a pool that starts at PRB 0 and fills the carrier.
const certain = 10

func guessOn(carrier sidelink.Carrier, x []complex64, rate float64) (best Guess, ok bool) {
	const maxOffset = 7500
	d, err := NewDemodulator(carrier, rate, 1)
	if err != nil {
		return best, false
	}
	s, length := NewSearcher(d, NewReceiver(carrier, 1), Scope{MaxOffset: maxOffset, AnyPRB: true}), int(rate/1000)
	for from, scis := -length/14, 0; from < len(x)-length/2 && !best.Pool && scis < 2; from += length {
		guess, found := s.guess(Samples{Antennas: [][]complex64{x}}, float64(from))
		if found && (!ok || guess.rank > best.rank) {
			best, ok = guess, true
		}
		if found && !guess.PRB {
			scis++
		}
	}
	return best, ok
}

// onset cuts off what comes more than a subframe before the first that is nearly the loudest.
func onset(x []complex64, length int) []complex64 {
	powers := []float32{0}
	for piece := range slices.Chunk(x, max(length, 1)) {
		powers = append(powers, vec.Energy(piece))
	}
	loudest := slices.Max(powers)
	first := slices.IndexFunc(powers, func(p float32) bool { return p >= loudest/4 })
	return x[max(first-2, 0)*length:]
}

func (s *Searcher) guess(x Samples, from float64) (Guess, bool) {
	// The values of sizeSubchannel and numSubchannel.
	sizes, counts := []int{4, 5, 6, 8, 9, 10, 12, 15, 16, 18, 20, 25, 30, 48, 50, 72, 75, 96, 100}, []int{1, 3, 5, 8, 10, 15, 20}
	found, ok := s.Search(x, from)
	r := s.receiver
	best := Guess{Carrier: sidelink.Carrier{PRB: r.carrier.PRB, Mode: r.carrier.Mode}}
	switch {
	case !ok || found.Channel == PSDCH:
		return best, ok
	case found.Channel == PSBCH:
		ok = s.decodes(x, &found)
		best.Carrier.PRB, best.PRB, best.rank = r.sync.MIB.PRB, true, 2
		return best, ok
	case !r.carrier.Mode.V2X():
		best.PRB, best.rank = true, 1 // the size of SCI format 0 tells it
		return best, true
	}
	g, own := s.Subframe(x, found.Timing), r.carrier
	defer func() { r.carrier = own }()
	for _, size := range sizes {
		for _, count := range slices.Backward(counts) {
			for m := range count {
				r.carrier.Subchannels = sidelink.Subchannels{Size: size, Count: count, Start: found.PRB - m*size}
				rank := 4 + 2*float64(size*count)/float64(own.PRB)
				if r.carrier.Subchannels.Start == 0 {
					rank += 4
				}
				if rank > best.rank && r.carrier.Check() == nil && r.confirms(g, found.PRB, m) {
					best = Guess{Carrier: r.carrier, PRB: true, Pool: true, rank: rank}
				}
			}
		}
	}
	return best, true
}

// confirms reports whether the PSCCH on a PRB leads to a TB as resource m of the present pool.
func (r *Receiver) confirms(g *Grid, prb, m int) bool {
	r.now += longestPeriod
	r.report.Controls, r.report.Shared = r.report.Controls[:0], r.report.Shared[:0]
	c := r.receiveControl(g, prb, m)
	if c == nil || c.Fault != nil {
		return false
	}
	r.receiveV2X(g, c, Unknown)
	return r.report.Shared[0].Data != nil
}
