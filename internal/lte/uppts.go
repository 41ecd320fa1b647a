package lte

import "github.com/lteue/lteue/phy"

// Special subframe configuration 10, and PUSCH in its UpPTS.

// SSP10 is the number of that configuration. The rest is in symbols with the normal cyclic prefix (TS 36.211 Table 4.2-1).
const (
	SSP10      = 10
	SSP10DwPTS = 6
	SSP10UpPTS = 6
)

// dwPTS returns the symbols that the downlink may use. Without CRS in the fifth, there is only the control region,
// as in the pattern for earlier UEs (TS 36.213 7.1.7, 9.1.4).
func (c *Cell) dwPTS() int {
	if c.TDD.SSP10 && !c.TDD.CRSLess {
		return SSP10DwPTS
	}
	return specialSubframes[c.CP][c.TDD.SpecialSubframe].dwPTS
}

// AllowsSSP10 reports whether configuration 10 can stand beside the cell's pattern for earlier UEs (TS 36.331 6.3.2).
func (c *Cell) AllowsSSP10() bool {
	return c.Duplex == phy.TDD && c.CP == phy.NormalCP && (c.TDD.SpecialSubframe == 0 || c.TDD.SpecialSubframe == 5)
}

// UpPTS is TDD-PUSCH-UpPTS. Its zero value has no PUSCH there.
type UpPTS struct {
	// Symbols is symPUSCH-UpPTS, which counts those with data.
	Symbols uint8
	NoDMRS  bool
}

// Enabled reports whether there is a PUSCH in UpPTS.
func (u UpPTS) Enabled() bool { return u.Symbols > 0 }

// Valid reports whether an uplink cyclic prefix allows so many symbols (TS 36.331 6.3.2).
func (u UpPTS) Valid(cp phy.CyclicPrefix) bool {
	if cp == phy.ExtendedCP {
		return u.Symbols >= 1 && u.Symbols <= 4
	}
	return u.Symbols >= 2 && (u.Symbols <= 5 || u.Symbols == 6 && u.NoDMRS)
}

// Span returns the first symbol of the subframe that the PUSCH has, and the one after its last (TS 36.211 5.3.4).
func (u UpPTS) Span(cp phy.CyclicPrefix) (first, end int) {
	first = SlotSymbols(cp) + 1
	if u.NoDMRS {
		return first, first + int(u.Symbols)
	}
	return first, first + int(u.Symbols) + 1
}

// TBSColumn returns the N_PRB by which a TB on so many PRBs is sized, in UpPTS if that is Enabled (TS 36.213 8.6.2).
func (u UpPTS) TBSColumn(prbs int) int {
	switch {
	case !u.Enabled():
		return prbs
	case u.Symbols <= 3:
		return max(prbs/8, 1)
	}
	return max(3*prbs/8, 1)
}

// upPTSFrames has the timing of TS 36.213 Tables 8-2g and 9.1.2-3. Whole subframes keep their HARQ processes.
var upPTSFrames = func() (frames [TDDConfigurations]Frame) {
	delays := [TDDConfigurations]struct{ grant, phich int }{{5, 5}, {6, 5}, {5, 7}, {4, 7}, {4, 7}, {4, 7}, {0, 4}}
	for assignment, k := range delays {
		f := tddFrames[assignment]
		f.UpPTS, f.IndexBesideDAI = true, k.grant == 0
		for n := 1; n < 5*f.SwitchPoints(); n += 5 {
			f.PHICHDelay[n] = k.phich
			if !f.IndexBesideDAI {
				f.GrantDelay[(n+10-k.grant)%10] = k.grant
			}
		}
		frames[assignment] = f
	}
	return frames
}()

// HasPUSCH reports whether a subframe can have one.
func (f *Frame) HasPUSCH(t TTI) bool { return f.HasUplink(t) || f.UpPTS && f.Kind(t) == Special }

// Retransmission returns the next subframe of the HARQ process that has subframe t.
func (f *Frame) Retransmission(t TTI) TTI {
	if f.Kind(t) == Special {
		return t + upPTSRoundTrip
	}
	return f.UplinkAfter(t, f.UplinkProcesses)
}

// upPTSRoundTrip is in subframes: each special subframe of a frame has a HARQ process of its own (TS 36.213 Table 8-1a).
const upPTSRoundTrip = 10

// Index returns a grant's uplink index, if the frame has one.
func (f *Frame) Index(g *Grant) int {
	if f.IndexBesideDAI {
		return int(g.UplinkIndex)
	}
	return g.DAI
}

// In returns the grant as it applies to one of its subframes.
func (g *Grant) In(f *Frame, t TTI) Grant {
	own := *g
	if f.Kind(t) == Special {
		own.Bits = int(g.UpPTSBits)
	}
	return own
}
