package carrier

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
)

// In enhanced coverage one subframe says next to nothing of a cell, so its tracking is slower.
const (
	// faintScore is the usual score below which the frequency loop of a cell that offers LTE-M only averages.
	faintScore = 6
	// usualAmple and patientAmple bound the score that is expected of a cell, and so how fast a doubt can arise.
	usualAmple, patientAmple = 8, 0.3
)

// Persevere is for a BL/CE UE, which works far below the noise: the present cell is doubted only after it has seemed
// absent for some 300 ms. A loss of samples is then noticed that late, unless the SSS shows it.
func (c *Carrier) Persevere() { c.tracker.ample = patientAmple }

func (t *tracker) faint() bool { return t.broadcast.mib.SIB1BR() != 0 && t.score.mean < faintScore }

// blockTurn is a measurement's turn for the latest whole subframe, of the sums over every two PRBs of each slot.
// Those lose far less to the noise than single pilots do.
func (t *meter) blockTurn() (turn complex128) {
	const block = 2 * crs.PerRB
	for _, k := range t.links {
		for from := 0; from+block <= k.pilots[0].Len(); from += block {
			var slots [2]complex64
			for i, pilots := range k.pilots {
				for m := range block {
					slots[i/2] += pilots.At(from + m)
				}
			}
			turn += complex128(slots[1]) * cmplx.Conj(complex128(slots[0]))
		}
	}
	return turn
}

// averageOffset is updateOffset for a faint cell. It trusts the search as much as many subframes, and follows no trend.
func (l *loop) averageOffset(turn complex128) {
	const search, slowest = 64, 1.0 / 192
	l.updates++
	l.offset += angle(turn, &l.blockTurn) / (2 * math.Pi * ofdm.Slot) * max(1/(search+l.updates), slowest)
}
