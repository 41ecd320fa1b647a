package channel

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Model is a propagation condition.
type Model uint8

// The static channel (B.1), which is AWGN once it has noise; one Rayleigh path;
// the pedestrian, vehicular and urban profiles (B.2); the high-speed train (B.3);
// the three cells of an MBSFN area (B.2.6.1).
const (
	Static Model = iota
	Rayleigh
	EPA
	EVA
	ETU
	HST
	MBSFN
)

var modelNames = []string{"AWGN", "Rayleigh", "EPA", "EVA", "ETU", "HST", "MBSFN"}

func (m Model) String() string { return modelNames[m] }

// Fades reports whether the model has Rayleigh paths, to which Doppler and Correlation apply.
func (m Model) Fades() bool { return m != Static && m != HST }

// ParseModel reads a name with an optional Doppler shift in Hz, such as "EVA70".
func ParseModel(name string) (m Model, doppler float64, err error) {
	letters := strings.TrimRight(name, "0123456789.")
	i := slices.IndexFunc(modelNames, func(known string) bool { return strings.EqualFold(known, letters) })
	if doppler, err = strconv.ParseFloat("0"+name[len(letters):], 64); err != nil || i < 0 {
		return 0, 0, fmt.Errorf("unknown channel %q: give one of %s, with the Doppler shift as in EVA70", name, strings.Join(modelNames, ", "))
	}
	return Model(i), doppler, nil
}

// Correlation is that between antennas (B.2.3), with the eNB transmitting.
type Correlation uint8

// The three levels.
const (
	Low Correlation = iota
	Medium
	High
)

func (c Correlation) String() string { return [...]string{"low", "medium", "high"}[c] }

// ParseCorrelation reads a level's name, in any letter case.
func ParseCorrelation(name string) (Correlation, error) {
	i := slices.Index([]string{"low", "medium", "high"}, strings.ToLower(name))
	if i < 0 {
		return 0, fmt.Errorf("unknown correlation %q: give low, medium or high", name)
	}
	return Correlation(i), nil
}

// profile returns each path's delay in ns and power in dB (B.2.1).
func (m Model) profile() (delays, powers []float64) {
	switch m {
	case EPA:
		return []float64{0, 30, 70, 90, 110, 190, 410}, []float64{0, -1, -2, -3, -8, -17.2, -20.8}
	case EVA:
		return []float64{0, 30, 150, 310, 370, 710, 1090, 1730, 2510}, []float64{0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9}
	case ETU:
		return []float64{0, 50, 120, 200, 230, 500, 1600, 2300, 5000}, []float64{-1, -1, -1, 0, 0, 0, -3, -5, -7}
	case MBSFN:
		return []float64{0, 30, 150, 310, 370, 1090, 12490, 12520, 12640, 12800, 12860, 13580, 27490, 27520, 27640, 27800, 27860, 28580},
			[]float64{0, -1.5, -1.4, -3.6, -0.6, -7, -10, -11.5, -11.4, -13.6, -10.6, -17, -20, -21.5, -21.4, -23.6, -20.6, -27}
	}
	return []float64{0}, []float64{0}
}

// staticGain is an entry of the matrices of B.1.
func staticGain(rx, tx, transmitters int) complex64 {
	switch transmitters {
	case 1:
		return 1
	case 2:
		return [2][2]complex64{{1, 1i}, {1, -1i}}[rx%2][tx]
	}
	four := [4][4]complex64{{1, 1, 1i, 1i}, {1, 1, -1i, -1i}, {1, -1, 1i, -1i}, {1, -1, -1i, 1i}}
	if transmitters <= 4 {
		return four[rx%4][tx]
	}
	// Neighbours share a column of that for four, and the last four rows tell them apart.
	if rx >= 4 && tx%2 == 1 {
		return -four[rx%4][tx/2]
	}
	return four[rx%4][tx/2]
}

// trainPhase is the integral up to t of the train's Doppler shift over its maximum (B.3).
func trainPhase(t float64) float64 {
	const site, track, speed = 300.0, 2.0, 300 / 3.6
	x := math.Mod(speed*t, 2*site)
	closer := math.Hypot(track, site/2) - math.Hypot(track, math.Mod(x, site)-site/2)
	if x >= site {
		closer = -closer
	}
	return closer / speed
}

// mixing returns the lower Cholesky factor of R_eNB ⊗ R_UE, indexed by tx·Rx+rx.
func mixing(cfg Config) [][]float64 {
	level := [...][2]float64{Low: {0, 0}, Medium: {0.3, 0.9}, High: {0.9, 0.9}}[cfg.Correlation]
	factor := func(x float64, apart, antennas int) float64 {
		d := float64(apart) / float64(max(antennas-1, 1))
		return math.Pow(x, d*d)
	}
	return Cholesky(cfg.Tx*cfg.Rx, func(i, j int) float64 {
		return factor(level[0], i/cfg.Rx-j/cfg.Rx, cfg.Tx) * factor(level[1], i%cfg.Rx-j%cfg.Rx, cfg.Rx)
	})
}

// Cholesky returns the lower factor of a matrix of correlations, which it asks for below the diagonal.
func Cholesky(size int, correlation func(i, j int) float64) [][]float64 {
	// As in B.2.3.2, a little on the diagonal keeps the larger matrices positive definite.
	const loading = 1e-4
	l := make([][]float64, size)
	for i := range l {
		l[i] = make([]float64, i+1)
		for j := range l[i] {
			r := 1.0
			if j < i {
				r = correlation(i, j) / (1 + loading)
			}
			for k := range j {
				r -= l[i][k] * l[j][k]
			}
			if j < i {
				l[i][j] = r / l[j][j]
			} else {
				l[i][j] = math.Sqrt(r)
			}
		}
	}
	return l
}
