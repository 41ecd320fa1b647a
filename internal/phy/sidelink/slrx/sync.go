package slrx

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

// Sync is a synchronisation subframe whose PSBCH was decoded.
type Sync struct {
	ID  int
	MIB sidelink.MIB
	// Bytes holds the MIB-SL in its first Mode.MIBBits bits.
	Bytes [6]byte
	Quality
}

type synchroniser struct {
	primary   [2][sidelink.SyncLength]complex64
	secondary [sidelink.IDs][sidelink.SyncLength]float32
	sync      Sync
}

func newSynchroniser(mode sidelink.Mode) (s synchroniser) {
	s.primary = [2][sidelink.SyncLength]complex64{sidelink.PSSS(0), sidelink.PSSS(sidelink.IDs - 1)}
	for id := range s.secondary {
		s.secondary[id] = sidelink.SSSS(mode, id)
	}
	return s
}

// receiveSync looks for either PSSS, and tries the PSBCH with the likeliest identities.
func (r *Receiver) receiveSync(g *Grid) bool {
	const deviations, tries = 4, 3
	layout, first := r.carrier.PSBCH(g.CP, 0).Layout, r.carrier.SyncFirst()
	for set := range r.primary {
		r.rows, r.width = r.store[:2*len(g.Antennas)], sidelink.SyncLength
		for i, row := range r.rows {
			vec.MulConj(row[:r.width], g.Antennas[i/2][layout.PSSS[i%2]][first:][:r.width], r.primary[set][:])
		}
		r.flatten()
		if !r.stands(r.coherence()[0], deviations) {
			continue
		}
		for i, row := range r.rows {
			copy(row, g.Antennas[i/2][layout.SSSS[i%2]][first:][:r.width])
		}
		r.tilt(-r.slope)
		var scores [sidelink.IDs / 2]float64
		for i := range scores {
			scores[i] = r.scoreSSSS(set*len(scores) + i)
		}
		for range tries {
			best := 0
			for i, score := range scores {
				if score > scores[best] {
					best = i
				}
			}
			if r.decodePSBCH(g, set*len(scores)+best) {
				return true
			}
			scores[best] = 0
		}
	}
	return false
}

// scoreSSSS correlates in stretches over which a channel is flat. The PSSS is too far away to give the phase.
func (r *Receiver) scoreSSSS(id int) (score float64) {
	const stretch = 21
	for _, row := range r.rows {
		for from := 0; from < sidelink.SyncLength; from += stretch {
			var re, im float32
			for k := from; k < min(from+stretch, sidelink.SyncLength); k++ {
				re, im = re+real(row[k])*r.secondary[id][k], im+imag(row[k])*r.secondary[id][k]
			}
			score += vec.Norm(complex(re, im))
		}
	}
	return score
}

func (r *Receiver) decodePSBCH(g *Grid, id int) bool {
	const deviations = 3
	f, bits := r.carrier.PSBCH(g.CP, id), r.carrier.Mode.MIBBits()
	r.observe(g, &f)
	if !r.stands(r.coherence()[0], deviations) || !r.decodeMessage(g, &f, bits) {
		return false
	}
	mib, ok := sidelink.ParseMIB(r.message[:])
	r.sync = Sync{ID: id, MIB: mib, Quality: r.Quality}
	for i, bit := range r.message[:bits] {
		r.sync.Bytes[i/8] |= bit << (7 - i%8)
	}
	return ok
}
