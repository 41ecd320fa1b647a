package quality

import (
	"fmt"
	"math"
	"slices"
)

// Class is a base station class of TS 36.104 4.2.
type Class int

// The classes.
const (
	WideArea Class = iota
	MediumRange
	LocalArea
	Home
)

// frequencyLimits are those of TS 36.104 Table 6.5.1-1, in ppm.
var frequencyLimits = [...]float64{WideArea: 0.05, MediumRange: 0.1, LocalArea: 0.1, Home: 0.25}

// Limit is a figure beside its minimum requirement in TS 36.104.
type Limit struct {
	Name    string  `json:"name"`
	Clause  string  `json:"clause"`
	Value   float64 `json:"value"`
	Limit   float64 `json:"limit"`
	Unit    string  `json:"unit"`
	AtLeast bool    `json:"at_least"`
	Pass    bool    `json:"pass"`
}

// judge holds what was measured against its limit.
func (a *analyser) judge(r *Report) {
	const tae, aclr, leastResolved = 65, 45, 95
	atMost := func(name, clause string, value, limit float64, unit string) {
		r.Limits = append(r.Limits, Limit{name, clause, value, limit, unit, false, value <= limit})
	}
	atLeast := func(name, clause string, value, limit float64, unit string) {
		r.Limits = append(r.Limits, Limit{name, clause, value, limit, unit, true, value >= limit})
	}
	for order, m := range modulations[qpsk:] {
		if evm := a.channels[kindPDSCH+qpsk+kind(order)].evm.percent(); evm != nil {
			atMost("EVM of "+m.name, "6.5.2", *evm, m.limit, "%")
		}
	}
	// The worst PRBs are those that fit no constellation, so an EVM without them must not pass for the cell's.
	atLeast("PDSCH measured", "E.7", rounded(100*float64(r.Resolved)/float64(max(r.Resolved+r.Unresolved, 1)), 1), leastResolved, "%")
	if a.Frequency > 0 {
		atMost("Frequency error", "6.5.1", rounded(math.Abs(r.WorstFrequency)/a.Frequency*1e6, 4), frequencyLimits[a.Class], "ppm")
	}
	if r.TAE != nil {
		atMost("Time alignment error", "6.5.3", *r.TAE, tae, "ns")
	}
	if r.OccupiedBandwidth != nil {
		atMost("Occupied bandwidth", "6.6.1", rounded(*r.OccupiedBandwidth/1e6, 3), r.ChannelBandwidth/1e6, "MHz")
	}
	for _, neighbour := range r.ACLR {
		atLeast(fmt.Sprintf("ACLR at %+g MHz", neighbour.Offset/1e6), "6.6.2", neighbour.Ratio, aclr, "dB")
	}
	r.Pass = !slices.ContainsFunc(r.Limits, func(l Limit) bool { return !l.Pass })
}
