package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// A detect.Equaliser has so many vectors for each vector of subcarriers: a weight for each layer and antenna, and then
// the SINRs.
const (
	sinrVector       = 8
	equaliserVectors = 10
)

func weight(p lang.Ptr, layer, antenna int) lang.Planar {
	at := p.Vector(2 * (2*layer + antenna))
	return lang.Planar{Re: at, Im: at.Vector(1)}
}

// designEqualiser is match and separate for two antennas, but for what was received.
func designEqualiser(k *lang.K) {
	dst, q, amplitude := k.Ptr("dst").Var(), k.Parts("q"), k.Broadcast("amplitude")
	k.For(0, k.Int("n"), k.Lanes(lang.F32), func(i lang.Int) {
		ratio := q.Index(i).Load().Scale(amplitude)
		var power [2]lang.Vec
		var cross lang.Complex
		for antenna, name := range []string{"0", "1"} {
			a, b := rows(k.Ptr("a"+name).Index(i), 0).Load().Scale(amplitude), rows(k.Ptr("b"+name).Index(i), 0).Load().Mul(ratio)
			h, precision := [2]lang.Complex{a.Add(b), a.Sub(b)}, k.Ptr("precision"+name).Index(i).Load()
			for layer := range h {
				weighted := h[layer].Scale(precision)
				weight(dst, layer, antenna).Store(weighted)
				own := h[layer].Re.MulAdd(weighted.Re, h[layer].Im.Mul(weighted.Im))
				switch {
				case antenna == 0 && layer == 0:
					cross = h[1].MulConj(weighted)
				case layer == 0:
					cross = h[1].MulConjAdd(weighted, cross)
				}
				if antenna > 0 {
					own = own.Add(power[layer])
				}
				power[layer] = own
			}
		}
		var leak [2]lang.Complex
		for own := range 2 {
			share := k.Float(-1).Div(power[1-own].Add(k.Float(1)))
			leak[own] = cross.Scale(share)
			dst.Vector(sinrVector + own).Store(cross.Norm().MulAdd(share, power[own]).Max(k.Float(0)))
		}
		for antenna := range 2 {
			first, second := weight(dst, 0, antenna).Load(), weight(dst, 1, antenna).Load()
			weight(dst, 0, antenna).Store(second.MulConjAdd(leak[0], first))
			weight(dst, 1, antenna).Store(first.MulAdd(leak[1], second))
		}
		dst.Advance(equaliserVectors * k.Lanes(lang.F32))
	})
}

func equalise(k *lang.K) {
	z, sinr := [2]lang.Planar{k.Parts("z0"), k.Parts("z1")}, [2]lang.Ptr{k.Ptr("sinr0"), k.Ptr("sinr1")}
	w, first, second := k.Ptr("w").Var(), k.Parts("y0"), k.Parts("y1")
	k.For(0, k.Int("n"), k.Lanes(lang.F32), func(i lang.Int) {
		y0, y1 := first.Index(i).Load(), second.Index(i).Load()
		for layer := range z {
			z[layer].Index(i).Store(y1.MulConjAdd(weight(w, layer, 1).Load(), y0.MulConj(weight(w, layer, 0).Load())))
			sinr[layer].Index(i).Store(w.Vector(sinrVector + layer).Load())
		}
		w.Advance(equaliserVectors * k.Lanes(lang.F32))
	})
}
