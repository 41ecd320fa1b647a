package codebook

import "github.com/lteue/lteue/internal/phy/grid"

// DiversityAmplitude is that of each of the two ports that transmit diversity uses at a time (TS 36.211 6.3.4.3).
const DiversityAmplitude = r

// DiversityPorts returns the ports, of two or four, that carry a pair of symbols in transmit diversity.
func DiversityPorts(ports, pair int) (a, b int) {
	if ports == 2 {
		return 0, 1
	}
	return pair % 2, pair%2 + 2
}

// AddPair adds the pair of symbols with a given number to subcarriers j and k of one symbol of the ports' grids: as they
// are for a single port, and with transmit diversity for more.
func AddPair(ports []*grid.Grid, symbol, j, k, pair int, x0, x1 complex64) {
	if len(ports) == 1 {
		row := &ports[0][symbol]
		row.Set(j, row.At(j)+x0)
		row.Set(k, row.At(k)+x1)
		return
	}
	a, b := DiversityPorts(len(ports), pair)
	first, second := &ports[a][symbol], &ports[b][symbol]
	re0, im0, re1, im1 := r*real(x0), r*imag(x0), r*real(x1), r*imag(x1)
	first.Set(j, first.At(j)+complex(re0, im0))
	first.Set(k, first.At(k)+complex(re1, im1))
	second.Set(j, second.At(j)+complex(-re1, im1))
	second.Set(k, second.At(k)+complex(re0, -im0))
}
