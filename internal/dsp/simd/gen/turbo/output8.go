package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// An output8 is one way in which a sweep writes its results.
type output8 struct {
	second, decide bool
	limit          int
}

// eachOutput builds body for each output8 that can go with a kind of puncturing.
func eachOutput(k *lang.K, puncturing int, body func(output8)) {
	// Only the first decoder lacks parity in odd rows, and only the second in even ones.
	if puncturing != unpunctured {
		body(output8{puncturing == evenRowsPunctured, true, maxPuncturedInput8})
		return
	}
	for variant := range 4 {
		k.If(k.Int("which").Mul(2).Add(k.Int("decide")).Equal(variant), func() { body(output8{variant/2 == 1, variant%2 == 1, maxInput8}) })
	}
}

// A position is that of a row in a plane: at+offset bytes from the start.
type position struct {
	at     lang.Int
	offset int
}

// loadRows fills a vector from a plane. On AVX-512 that takes two rows.
func loadRows(k *lang.K, plane lang.Ptr, rows ...position) lang.Vec {
	first := plane.Index(rows[0].at).At(rows[0].offset)
	if len(rows) == 1 {
		return first.Load()
	}
	return joinHalves(k, first, plane.Index(rows[1].at).At(rows[1].offset))
}

// writer returns a function that takes a row's input and what speaks against its zeros, and sends the other decoder's
// input along the row's route. The systematic values and the decisions are in the order of the first decoder.
func (o output8) writer(k *lang.K, lane lang.Int) func(s, against lang.Vec, rows ...position) {
	const placesShift = 2 // a row of 32 bytes has 8 of places
	out, signs, systematic := k.Ptr("out"), k.Ptr("signs"), k.Ptr("systematic")
	if !o.second {
		systematic = systematic.Index(lane).Flat()
	}
	controls := k.Ptr("routes").As(lang.I8).Index(lane).Flat()
	table := controls.At(maxRows * maxLanes)
	if k.Target == lang.NEON {
		table = k.Ptr("routes").At(maxRows * maxLanes).Index(lane.Shr(placesShift))
	}
	return func(s, against lang.Vec, rows ...position) {
		var places []lang.Ptr // for each chunk
		for _, row := range rows {
			first := table.Index(row.at.Shr(placesShift)).At(row.offset >> placesShift).As(lang.U16)
			for chunk := range k.Lanes(lang.I8) / chunkBytes / len(rows) {
				places = append(places, first.At(2*chunk))
			}
		}
		shuffle := func(v lang.Vec) lang.Vec { return v.ShuffleBytes(loadRows(k, controls, rows...)) }
		if o.decide {
			zeros := s.Greater(against)
			if o.second {
				zeros = shuffle(zeros)
			}
			bits := zeros.SignBits()
			for _, place := range places {
				signs.Index(place.At(1).LoadInt()).As(lang.U16).StoreInt(bits)
				bits = bits.Shr(chunkBytes)
			}
		}
		next, offsets := threeQuarters(k, against), []lang.Int{}
		for _, place := range places {
			offsets = append(offsets, place.LoadInt())
		}
		if o.second {
			next = shuffle(next)
			next = joinChunks(k, func(chunk int) lang.Ptr { return systematic.Index(offsets[chunk]).As(lang.I16) }).As(lang.I8).Sub(next)
		} else {
			next = shuffle(loadRows(k, systematic, rows...).Sub(next))
		}
		next = next.Min(k.Splat(lang.I8, o.limit)).Max(k.Splat(lang.I8, -o.limit))
		storeChunks(k, next, func(chunk int) lang.Ptr { return out.Index(offsets[chunk]) })
	}
}

// threeQuarters takes two means, of which the first rounds down and the second up.
func threeQuarters(k *lang.K, v lang.Vec) lang.Vec {
	if k.Target == lang.NEON {
		return k.Do(lang.Op{NEON: "srhadd @r.T, @0.T, @1.T"}, lang.I8, v, v.Sar(1))
	}
	unsignedMean, offset := lang.Op{X86: "VPAVGB @m1, @0, @r"}, k.Splat(lang.I8, 128)
	v = v.Xor(offset)
	return k.Do(unsignedMean, lang.I8, v, k.Do(unsignedMean, lang.I8, v, k.Splat(lang.I8, 127))).Xor(offset)
}
