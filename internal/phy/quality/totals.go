package quality

import (
	"cmp"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// kind is a channel or signal. The PDSCH of each modulation follows kindPDSCH, which itself stays empty.
type kind int

const (
	kindCRS kind = iota
	kindPSS
	kindSSS
	kindPBCH
	kindPCFICH
	kindPHICH
	kindPDCCH
	kindPDSCH
	kinds = kindPDSCH + kind(len(modulations))
)

var kindNames = [...]string{"CRS", "PSS", "SSS", "PBCH", "PCFICH", "PHICH", "PDCCH", "PDSCH"}

// Use is what a PRB pair carries. The modulations follow Unresolved, from QPSK up.
type Use int

// The uses that are no modulation.
const (
	Empty Use = iota
	Unresolved
	// Uses counts all the values.
	Uses = Unresolved + Use(len(modulations))
)

func (u Use) String() string {
	if u <= Unresolved {
		return [...]string{"empty", "unresolved"}[u]
	}
	return modulations[u-Unresolved].name
}

// MarshalText returns the text of String.
func (u Use) MarshalText() ([]byte, error) { return []byte(u.String()), nil }

// Bounds on what is kept for plots.
const mappedSubframes, keptPoints = 40, 6000

// evm holds the mean squared error at each place of the window.
type evm [windows]mean

// percent is that of the worse end of the window (TS 36.104 E.7), or nil if nothing was measured.
func (e *evm) percent() *float64 {
	if e[centre].weight == 0 {
		return nil
	}
	return new(rounded(100*math.Sqrt(max(e[earlyEnd].value(), e[lateEnd].value())), 3))
}

type channelTotals struct {
	evm      evm
	power    mean
	elements int
	points   []complex64
}

// totals are the sums that the report is made of.
type totals struct {
	channels        [kinds]channelTotals
	byPRB, bySymbol []evm
	uses            [][Uses]int
	allocation      [][]Use
	rhoRatio        mean

	flatness       []mean
	levels, delays [lte.MaxPorts]mean
	leakage, power float64
	image          complex128
	imageWeight    float64
	// missed counts the subframes that should have had CRS and had none.
	missed, withoutCFI int
}

func newTotals(cell *lte.Cell) totals {
	return totals{byPRB: make([]evm, cell.PRB), bySymbol: make([]evm, 10*cell.Symbols()), uses: make([][Uses]int, cell.PRB), flatness: make([]mean, cell.PRB)}
}

// add counts a unit's errors against its own ideal power. Units weigh the same in their channel (TS 36.104 E.7).
func (t *totals) add(sf subframe, u *unit) {
	var ideal mean
	for i, x := range u.ideal {
		if !u.hidden[i] {
			ideal.add(norm(x), 1)
		}
	}
	if ideal.sum == 0 {
		return
	}
	own, power := &t.channels[u.kind], ideal.value()
	var sum evm
	for i, e := range u.elements {
		if u.hidden[i] {
			continue
		}
		for w := range windows {
			squared := norm(u.z[w][i]-u.ideal[i]) / power
			sum[w].add(squared, 1)
			t.byPRB[e.k/lte.SubcarriersPerRB][w].add(squared, 1)
			t.bySymbol[sf.tti.Subframe()*len(t.bySymbol)/10+e.l][w].add(squared, 1)
		}
		if len(own.points) < keptPoints {
			own.points = append(own.points, complex64(scaled(u.z[centre][i], 1/math.Sqrt(cmp.Or(u.symbolPower[e.l], power)))))
		}
	}
	for w := range windows {
		own.evm[w].add(sum[w].value(), 1)
	}
	own.power.add(cmp.Or(u.power, power)/float64(u.ports), 1)
	own.elements += int(ideal.weight)
}

// dropChanceFits counts a modulation as unresolved if it fitted only loosely, and in a few of many PRBs that fitted nothing.
func (t *totals) dropChanceFits() {
	const loose, few = -1.2, 0.1
	var unresolved float64
	for _, counts := range t.uses {
		unresolved += float64(counts[Unresolved])
	}
	for order := qpsk; order < len(modulations); order++ {
		c, use := &t.channels[kindPDSCH+kind(order)], Unresolved+Use(order)
		if c.elements == 0 || c.power.weight > few*unresolved || misfit(c.evm[centre].value(), order) < loose {
			continue
		}
		*c = channelTotals{}
		for prb := range t.uses {
			t.uses[prb][Unresolved] += t.uses[prb][use]
			t.uses[prb][use] = 0
		}
		for _, row := range t.allocation {
			for prb := range row {
				if row[prb] == use {
					row[prb] = Unresolved
				}
			}
		}
	}
}

// pdschEVM is that of all modulations together.
func (t *totals) pdschEVM() *float64 {
	var all evm
	for _, c := range t.channels[kindPDSCH:] {
		for w, m := range c.evm {
			all[w].add(m.value(), m.weight)
		}
	}
	return all.percent()
}

func rounded(value float64, decimals int) float64 {
	return cmp.Or(math.Round(value*math.Pow10(decimals))/math.Pow10(decimals), 0) // never -0
}

// busiest returns the first run of mappedSubframes in which the most PRBs are used, and where it starts.
func (t *totals) busiest() (rows [][]Use, start int) {
	most := -1
	for from := 0; from < len(t.allocation); from += mappedSubframes {
		run, used := t.allocation[from:min(from+mappedSubframes, len(t.allocation))], 0
		for _, use := range slices.Concat(run...) {
			if use >= Unresolved {
				used++
			}
		}
		if used > most {
			rows, start, most = run, from, used
		}
	}
	return rows, start
}
