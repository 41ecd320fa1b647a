package pusch

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
)

// Port is one row of a precoding matrix W. To keep the cubic metric low, no row of the uplink's mixes layers.
type Port struct {
	Layer int
	// Weight is 0 for a port that is off.
	Weight complex64
}

// A precoder is written as two characters a port: the entry, where J is -j, and its column.
var (
	// twoPorts is TS 36.211 Table 5.3.3A.2-1 by layers.
	twoPorts = [][]string{{"+0+0", "+0-0", "+0j0", "+0J0", "+000", "00+0"}, {"+0+1"}}
	// fourPorts is Tables 5.3.3A.2-2 to -5.
	fourPorts = [][]string{
		{
			"+0+0+0-0", "+0+0j0j0", "+0+0-0+0", "+0+0J0J0", "+0j0+0j0", "+0j0j0+0", "+0j0-0J0", "+0j0J0-0",
			"+0-0+0+0", "+0-0j0J0", "+0-0-0-0", "+0-0J0j0", "+0J0+0J0", "+0J0j0-0", "+0J0-0j0", "+0J0J0+0",
			"+000+000", "+000-000", "+000j000", "+000J000", "00+000+0", "00+000-0", "00+000j0", "00+000J0",
		},
		{
			"+0+0+1J1", "+0+0+1j1", "+0J0+1+1", "+0J0+1-1", "+0-0+1J1", "+0-0+1j1", "+0j0+1+1", "+0j0+1-1",
			"+0+1+0+1", "+0+1+0-1", "+0+1-0+1", "+0+1-0-1", "+0+1+1+0", "+0+1-1+0", "+0+1+1-0", "+0+1-1-0",
		},
		{
			"+0+0+1+2", "+0-0+1+2", "+0+1+0+2", "+0+1-0+2", "+0+1+2+0", "+0+1+2-0",
			"+1+0+0+2", "+1+0-0+2", "+1+0+2+0", "+1+0+2-0", "+1+2+0+0", "+1+2+0-0",
		},
		{"+0+1+2+3"},
	}
	entries = [...]complex64{'+': 1, '-': -1, 'j': 1i, 'J': -1i}
)

func codebook(ports, layers int) []string {
	switch {
	case layers < 1 || layers > ports:
		return nil
	case ports == 2:
		return twoPorts[layers-1]
	case ports == lte.MaxPUSCHLayers:
		return fourPorts[layers-1]
	}
	return nil
}

// TPMIs counts the precoders for so many ports and layers.
func TPMIs(ports, layers int) int { return len(codebook(ports, layers)) }

// Precoder returns W (TS 36.211 5.3.3A) by port. Its scale is also the split of power that TS 36.213 5.1 asks for.
func Precoder(s lte.Spatial) (w [lte.MaxPUSCHLayers]Port) {
	if s.Ports == 0 {
		w[0].Weight = 1
		return w
	}
	rows, scale := codebook(int(s.Ports), s.Rank())[s.TPMI], float32(1/math.Sqrt(float64(s.Ports)))
	for port := range int(s.Ports) {
		w[port] = Port{int(rows[2*port+1] - '0'), entries[rows[2*port]] * complex(scale, 0)}
	}
	return w
}

// PowerShare returns how much of P_PUSCH is sent: the share of the ports that are on.
func PowerShare(s lte.Spatial) float64 {
	on := 0
	for _, port := range Precoder(s) {
		if port.Weight != 0 {
			on++
		}
	}
	return float64(on) / float64(max(s.Ports, 1))
}

// validSpatial reports whether Table 5.3.2A.2-1 and the codebooks have a place.
func validSpatial(s lte.Spatial) bool {
	if s.Ports == 0 {
		return s == lte.Spatial{}
	}
	mapped := s.Paired && s.Layers > 1 || !s.Paired && int(s.Layers) <= int(s.Ports)/2
	return mapped && int(s.TPMI) < TPMIs(int(s.Ports), int(s.Layers))
}
