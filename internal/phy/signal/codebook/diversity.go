package codebook

import "github.com/lteue/lteue/internal/phy/signal/grid"

// DiversityAmplitude is that of each of the two ports that transmit diversity uses at a time (TS 36.211 6.3.4.3).
const DiversityAmplitude = r

// DiversityPorts returns the ports, of two or four, that carry a pair of symbols in transmit diversity.
func DiversityPorts(ports, pair int) (a, b int) {
	if ports == 2 {
		return 0, 1
	}
	return pair % 2, pair%2 + 2
}

// AddPairs adds symbols to places in one symbol of the ports' grids, counted from a subcarrier: as they are for a single
// port, and with transmit diversity for more. pair is the number of the first two.
func AddPairs[Index uint8 | uint16](ports []*grid.Grid, symbol, subcarrier int, places []Index, pair int, x []complex64) {
	if len(ports) == 1 {
		re, im := ports[0][symbol].Re[subcarrier:], ports[0][symbol].Im[subcarrier:]
		for i, k := range places {
			re[k] += real(x[i])
			im[k] += imag(x[i])
		}
		return
	}
	for turn := range len(ports) / 2 {
		a, b := DiversityPorts(len(ports), pair+turn)
		aRe, aIm := ports[a][symbol].Re[subcarrier:], ports[a][symbol].Im[subcarrier:]
		bRe, bIm := ports[b][symbol].Re[subcarrier:], ports[b][symbol].Im[subcarrier:]
		for i := 2*turn + 1; i < len(places); i += len(ports) {
			j, k := places[i-1], places[i]
			re0, im0, re1, im1 := r*real(x[i-1]), r*imag(x[i-1]), r*real(x[i]), r*imag(x[i])
			aRe[j], aIm[j], aRe[k], aIm[k] = aRe[j]+re0, aIm[j]+im0, aRe[k]+re1, aIm[k]+im1
			bRe[j], bIm[j], bRe[k], bIm[k] = bRe[j]-re1, bIm[j]+im1, bRe[k]+re0, bIm[k]-im0
		}
	}
}
