package uplink

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// carriers is a UE on several rigs, of which the first is its PCell. An SCell's index is its place.
type carriers struct {
	tb     testing.TB
	rigs   []*rig
	scells []*lte.SCell
}

func format3Mode(r *rig) {
	r.dedicated.PUCCH.Format3 = lte.ResourceList{Count: 4, Values: [...]int{5, 6, 7, 8}}
}

func selectionMode(r *rig) {
	r.dedicated.PUCCH.Release10Selection = true
	r.dedicated.PUCCH.Selection = [...]lte.ResourceList{{Count: 4, Values: [...]int{40, 41, 42, 43}}, {Count: 4, Values: [...]int{50, 51, 52, 53}}}
}

// aggregate returns cells in some transmission modes. The changes apply to all of them.
func aggregate(tb testing.TB, modes []int, changes ...func(*rig)) *carriers {
	c := &carriers{tb: tb}
	for i, mode := range modes {
		r := newRig(tb, 25, append(changes, func(r *rig) {
			r.dedicated.TransmissionMode, r.dedicated.CSI.Periodic.Resource = mode, 5+i
		})...)
		c.rigs = append(c.rigs, r)
		if i > 0 {
			c.scells = append(c.scells, &lte.SCell{Index: i, Cell: r.cell, Common: r.common, Dedicated: r.dedicated, HasUplink: true})
			c.update(i)
		}
	}
	return c
}

func (c *carriers) update(i int) {
	require.NoError(c.tb, c.rigs[0].SetSCell(c.scells[i-1], c.rigs[i].Transmitter))
}

func join(t lte.TTI, parts []subframe) *subframe {
	for i := range parts {
		parts[i].TTI, parts[i].Aligned = t, true
		if i > 0 {
			parts[0].SCells[i] = &parts[i]
		}
	}
	return &parts[0]
}

// choose returns the PCell's plan.
func (c *carriers) choose(t lte.TTI, parts ...subframe) Plan {
	sf := join(t, parts)
	sf.Configured = c.scells
	plan, err := c.rigs[0].grid.setup.Choose(&c.rigs[0].dedicated, sf)
	require.NoError(c.tb, err)
	return plan
}

func (c *carriers) send(t lte.TTI, parts ...subframe) (results []result) {
	for _, r := range c.rigs {
		require.NoError(c.tb, r.grid.Begin(t, r.reference))
	}
	pcell, err := c.rigs[0].Transmit(join(t, parts))
	require.NoError(c.tb, err)
	for i, r := range c.rigs {
		results = append(results, result{Burst: *r.grid.Finish()})
		if i == 0 {
			results[i].Transmission = *pcell
		} else if pcell.SCells[i] != nil {
			results[i].Transmission = *pcell.SCells[i]
		}
	}
	return results
}

func digits(f HARQAck) (text string) {
	for _, b := range f.Bits[:f.Count] {
		text += fmt.Sprint(b)
	}
	return text
}

// words returns every string of some length over some letters.
func words(letters string, length int) []string {
	if length == 0 {
		return []string{""}
	}
	var all []string
	for _, rest := range words(letters, length-1) {
		for _, letter := range letters {
			all = append(all, string(letter)+rest)
		}
	}
	return all
}

// lookUp returns the columns after the pattern in the one row of a table that some responses match. In a pattern x is
// NACK/DTX and a dot is "any". A half that is E reads "(ACK, NACK/DTX, any, any), except for (ACK, DTX, DTX, DTX)".
func lookUp(t *testing.T, table, responses string) []string {
	var matches func(pattern, responses string) bool
	matches = func(pattern, responses string) bool {
		if left, right, two := strings.Cut(pattern, "/"); two {
			return matches(left, responses[:len(responses)/2]) && matches(right, responses[len(responses)/2:])
		}
		if pattern == "E" {
			return matches("Ax..", responses) && responses != "ADDD"
		}
		for i, want := range []byte(pattern) {
			if want != responses[i] && want != '.' && (want != 'x' || responses[i] == 'A') {
				return false
			}
		}
		return true
	}
	var found []string
	for row := range strings.SplitSeq(table, ";") {
		if columns := strings.Fields(row); matches(columns[0], responses) {
			require.True(t, found == nil || found[0] == columns[1] && found[1] == columns[2], "two rows for %s", responses)
			found = columns[1:]
		}
	}
	require.NotNil(t, found, "no row for %s", responses)
	return found
}

// The tables of TS 36.213, row by row: the responses, j of the resource or - for no transmission, b(0)b(1), and o(0) to o(3).
var (
	fddTables = map[int]string{ // 10.1.2.2.1-3 to -5
		2: "AA 1 11; Ax 0 11; xA 1 00; Nx 0 00; Dx - -",
		3: "AAA 1 11; AxA 1 10; xAA 1 01; xxA 2 11; AAx 0 11; Axx 0 10; xAx 0 01; xxN 2 00; NxD 0 00; xND 0 00; DDD - -",
		4: `AAAA 1 11; AxAA 2 01; xAAA 1 01; xxAA 3 11; AAAx 1 10; AxAx 2 00; xAAx 1 00; xxAx 3 10; AAxA 2 11; AxxA 2 10;
			xAxA 3 01; xxxA 3 00; AAxx 0 11; Axxx 0 10; xAxx 0 01; xNxx 0 00; Nxxx 0 00; DDxx - -`,
	}
	tddTables = map[int]string{ // 10.1.3.2-1 to -3
		2: "AA 1 10; Ax 0 11; xA 1 01; Nx 0 00; Dx - -",
		3: "AAA 2 11; AAx 1 10; AxA 2 10; Axx 0 11; xAA 2 01; xAx 1 01; xxA 2 00; Nxx 0 00; Dxx - -",
		4: `AAAA 1 11; AAAx 2 11; AAxA 0 10; AAxx 1 10; AxAA 3 11; AxAx 2 10; AxxA 0 01; Axxx 0 11; xAAA 1 00; xAAx 2 01;
			xAxA 3 10; xAxx 1 01; xxAA 3 01; xxAx 2 00; xxxA 3 00; Nxxx 0 00; Dxxx - -`,
	}
	longTables = map[int]string{ // 10.1.3.2-5 and -6
		3: `AAA/AAA 1 11 1111; AAx/AAA 1 00 1011; Ax./AAA 3 11 0111; x../AAA 3 01 0011; AAA/AAx 0 10 1110; AAx/AAx 3 10 1010;
			Ax./AAx 0 01 0110; x../AAx 3 00 0010; AAA/Ax. 2 11 1101; AAx/Ax. 2 01 1001; Ax./Ax. 2 10 0101; x../Ax. 2 00 0001;
			AAA/x.. 1 10 1100; AAx/x.. 1 01 1000; Ax./x.. 0 11 0100; N../x.. 0 00 0000; D../x.. - - 0000`,
		4: `AAAx/AAAx 1 11 1111; AAx./AAAx 1 00 1011; ADDD/AAAx 3 11 0111; AAAA/AAAx 3 11 0111; x.../AAAx 3 01 0011; E/AAAx 3 01 0011;
			AAAx/AAx. 0 10 1110; AAx./AAx. 3 10 1010; ADDD/AAx. 0 01 0110; AAAA/AAx. 0 01 0110; x.../AAx. 3 00 0010; E/AAx. 3 00 0010;
			AAAx/ADDD 2 11 1101; AAAx/AAAA 2 11 1101; AAx./ADDD 2 01 1001; AAx./AAAA 2 01 1001;
			ADDD/ADDD 2 10 0101; ADDD/AAAA 2 10 0101; AAAA/ADDD 2 10 0101; AAAA/AAAA 2 10 0101;
			x.../ADDD 2 00 0001; x.../AAAA 2 00 0001; E/ADDD 2 00 0001; E/AAAA 2 00 0001;
			AAAx/x... 1 10 1100; AAAx/E 1 10 1100; AAx./x... 1 01 1000; AAx./E 1 01 1000; ADDD/x... 0 11 0100; ADDD/E 0 11 0100;
			AAAA/x... 0 11 0100; AAAA/E 0 11 0100; N.../x... 0 00 0000; N.../E 0 00 0000; E/x... 0 00 0000; E/E 0 00 0000;
			D.../x... - - 0000; D.../E - - 0000`,
	}
)

func requireRow(t *testing.T, row []string, resources []int, plan Plan, responses string) {
	if row[0] == "-" {
		require.Equal(t, None, plan.Channel, responses)
		return
	}
	want := fmt.Sprint(pucch.Format1b, resources[row[0][0]-'0'], " ", row[1])
	require.Equal(t, want, fmt.Sprint(plan.Format, plan.Resource, " ", digits(plan.HARQAck)), responses)
}

// byTBs returns one subframe's assignment with a response for each TB, and false if they cannot occur together.
func byTBs(responses string, cce int) ([]lte.Ack, bool) {
	ack := lte.Ack{Assigned: responses[0] != 'D', Codewords: len(responses), CCE: cce, ARI: 2}
	for i := range responses {
		ack.OK[i] = responses[i] == 'A'
	}
	return []lte.Ack{ack}, strings.Count(responses, "D")%len(responses) == 0
}

func TestChannelSelectionForOneSubframe(t *testing.T) {
	for name, tables := range map[string]map[int]string{"FDD": fddTables, "TDD": tddTables} {
		for _, modes := range [][]int{{1, 2}, {3, 2}, {2, 4}, {4, 3}} {
			changes := []func(*rig){selectionMode}
			if name == "TDD" {
				changes = append(changes, tdd(0))
			}
			c := aggregate(t, modes, changes...)
			for _, c.scells[0].CrossCarrier = range []bool{false, true} {
				p, s := lte.TBsInMode(modes[0]), lte.TBsInMode(modes[1])
				onPCell, onSCell := []int{12 + 1, 12 + 2}[:p], []int{42, 52}[:s]
				if c.scells[0].CrossCarrier {
					onSCell = []int{12 + 3, 12 + 4}[:s]
				}
				for _, word := range words("AND", p+s) {
					pcell, possible := byTBs(word[:p], 1)
					scell, alsoPossible := byTBs(word[p:], 3)
					responses, resources := word, slices.Concat(onPCell[:p], onSCell)
					if s > p { // Table 10.1.2.2.1-1
						responses, resources = word[p:]+word[:p], slices.Concat(onSCell[:s], onPCell)
					}
					if possible && alsoPossible {
						plan := c.choose(22, subframe{Acks: pcell}, subframe{Acks: scell})
						requireRow(t, lookUp(t, tables[p+s], responses), resources, plan, fmt.Sprint(name, modes, word))
					}
				}
			}
		}
	}
}

func TestChannelSelectionForSeveralSubframes(t *testing.T) {
	// order lists the positions of the set K in the order of time.
	for config, order := range map[int][]int{1: {0, 1}, 3: {2, 0, 1}, 2: {0, 1, 3, 2}} {
		c, m := aggregate(t, []int{2, 3}, selectionMode, tdd(config)), len(order)
		window := func(responses string) []lte.Ack {
			list := make([]lte.Ack, m)
			for dai, position := range order {
				list[position] = lte.Ack{Assigned: responses[dai] != 'D', Codewords: 1, OK: [2]bool{responses[dai] == 'A'}, DAI: dai, CCE: 1, ARI: 3}
			}
			return list
		}
		resources := []int{12 + order[0]*5 + 1, 12 + order[1]*5 + 1, 43, 53} // N_1 is 5 at 25 PRB
		for _, word := range words("AND", 2*m) {
			var row []string
			onPUSCH := strings.NewReplacer("A", "1", "N", "0", "D", "0").Replace(word)
			if m == 2 {
				row = lookUp(t, tddTables[4], word)
			} else {
				row = lookUp(t, longTables[m], word)
				onPUSCH = row[2]
			}
			pcell, scell := window(word[:m]), window(word[m:])
			requireRow(t, row, resources, c.choose(22, subframe{Acks: pcell}, subframe{Acks: scell}), word)
			if strings.Count(word, "D") == len(word) {
				continue
			}
			p := &lte.PUSCH{Grant: lte.Grant{Start: 5, Length: 4, DAI: m - 1}}
			for _, p.Granted = range []bool{false, true} {
				require.Equal(t, onPUSCH, digits(c.choose(22, subframe{Acks: pcell, PUSCH: p}, subframe{Acks: scell}).HARQAck), word)
			}
		}
	}
}

func TestChannelSelectionInFDD(t *testing.T) {
	c := aggregate(t, []int{4, 4}, selectionMode)
	describe := func(p Plan) string {
		return fmt.Sprint(p.Channel, " ", p.Format, p.Resource, " ", digits(p.HARQAck), " ", p.CSI)
	}
	on := func(format pucch.Format, rest string) string { return fmt.Sprint("PUCCH ", format, " ", rest) }
	swapped, report := acks("F"), &lte.CSIReport{CQIBits: 4, Cell: 1}
	swapped[0].Swapped = true
	for name, test := range map[string]struct {
		pcell, scell subframe
		want         string
	}{
		"one TB answers for two":   {subframe{Acks: acks("A")}, subframe{}, on(pucch.Format1b, "15 11 false")},
		"TBs and not codewords":    {subframe{Acks: swapped}, subframe{}, on(pucch.Format1b, "15 01 false")},
		"a bit for each cell":      {subframe{Acks: acks("F"), SR: true}, subframe{Acks: acks("B")}, on(pucch.Format1b, "2 01 false")},
		"an SR alone":              {subframe{SR: true}, subframe{}, on(pucch.Format1, "2  false")},
		"CSI beside the PCell's":   {subframe{Acks: acks("F"), CSI: report}, subframe{}, on(pucch.Format2b, "6 10 true")},
		"an SCell's displaces CSI": {subframe{CSI: report}, subframe{Acks: acks("B")}, on(pucch.Format1b, "50 11 false")},
	} {
		assert.Equal(t, test.want, describe(c.choose(20, test.pcell, test.scell)), name)
	}
	plan := c.choose(20, subframe{Acks: acks("A"), PUSCH: grant(5, 4, 2, 208)}, subframe{})
	assert.Equal(t, "1000", digits(plan.HARQAck), "on PUSCH a missing TB has a NACK")

	c = aggregate(t, []int{3, 2}, selectionMode, func(r *rig) { r.common.Departures = lte.SRSENB() })
	assert.Equal(t, "1110", digits(c.choose(20, subframe{Acks: acks("B"), PUSCH: grant(5, 4, 2, 208)}, subframe{Acks: acks("A")}).HARQAck))
}

// literalCodebook is the pseudo-code of TS 36.212 5.2.3.1, for assignments in the order of their DAIs.
func literalCodebook(modes []int, cells [][]lte.Ack, sr string) string {
	k := 0
	for c := range cells {
		k += len(cells[c]) * lte.TBsInMode(modes[c])
	}
	var o []uint8
	for c := range cells {
		for _, ack := range cells[c] {
			first, second := bit(ack.OK[0]), bit(ack.OK[1])
			switch {
			case lte.TBsInMode(modes[c]) == 1, k > 20 && ack.Codewords == 1:
				o = append(o, first)
			case k > 20:
				o = append(o, first&second)
			default:
				o = append(o, first, second)
			}
		}
	}
	if sr != "" {
		o = append(o, sr[0]-'0')
	}
	a := HARQAck{Count: len(o)}
	for i := range o {
		switch {
		case len(o) <= 11:
			a.Bits[i] = o[i]
		case i%2 == 0:
			a.Bits[i/2] = o[i]
		default:
			a.Bits[int(math.Ceil(float64(len(o))/2))+(i-1)/2] = o[i]
		}
	}
	return digits(a)
}

func TestFormat3Codebook(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for config, order := range map[int][]int{-1: {0}, 0: {0}, 1: {0, 1}, 2: {0, 1, 3, 2}, 5: {0, 1, 7, 2, 3, 4, 8, 5, 6}} {
		for _, modes := range [][]int{{1, 1}, {3, 2}, {2, 4, 9}, {3, 3, 3, 3, 3}} {
			changes := []func(*rig){format3Mode}
			if config >= 0 {
				changes = append(changes, tdd(config))
			}
			if config == 5 {
				modes = modes[:2]
			}
			c := aggregate(t, modes, changes...)
			for range 20 {
				parts, inTime := make([]subframe, len(modes)), make([][]lte.Ack, len(modes))
				for cell, mode := range modes {
					parts[cell].Acks = make([]lte.Ack, len(order))
					for dai, position := range order {
						ack := lte.Ack{Assigned: true, Codewords: 1 + random.IntN(lte.TBsInMode(mode)), DAI: dai % 4, ARI: 2}
						ack.OK = [...]bool{random.IntN(2) == 0, ack.Codewords > 1 && random.IntN(2) == 0}
						if cell != 1 && dai%2 == 0 && random.IntN(3) == 0 {
							ack = lte.Ack{}
						}
						parts[cell].Acks[position], inTime[cell] = ack, append(inTime[cell], ack)
					}
				}
				c.rigs[0].dedicated.SR.ConfigIndex, parts[0].SR = 2, random.IntN(2) == 0
				plan := c.choose(22, parts...)
				require.Equal(t, fmt.Sprint(pucch.Format3, 7), fmt.Sprint(plan.Format, plan.Resource))
				require.Equal(t, literalCodebook(modes, inTime, fmt.Sprint(bit(parts[0].SR))), digits(plan.HARQAck), "%d %v", config, modes)

				parts[0].SR, parts[0].PUSCH = false, &lte.PUSCH{Grant: lte.Grant{Start: 5, Length: 4, DAI: (len(order) - 1) % 4}, Granted: random.IntN(2) == 0}
				require.Equal(t, literalCodebook(modes, inTime, ""), digits(c.choose(22, parts...).HARQAck), "PUSCH of %d %v", config, modes)
			}
		}
	}
}

func TestFormat3FallsBackForThePCellAlone(t *testing.T) {
	c := aggregate(t, []int{3, 3, 3}, format3Mode)
	plan := c.choose(21, subframe{Acks: acks("F")})
	assert.Equal(t, fmt.Sprint(pucch.Format1b, 15, "10"), fmt.Sprint(plan.Format, plan.Resource, digits(plan.HARQAck)))
	plan = c.choose(20, subframe{Acks: acks("A"), SR: true})
	assert.Equal(t, fmt.Sprint(pucch.Format1a, 2, "1"), fmt.Sprint(plan.Format, plan.Resource, digits(plan.HARQAck)))
	plan = c.choose(21, subframe{CSI: &lte.CSIReport{CQIBits: 4}}, subframe{}, subframe{Acks: acks("A")})
	assert.Equal(t, fmt.Sprint(pucch.Format3, false, "000010"), fmt.Sprint(plan.Format, plan.CSI, digits(plan.HARQAck)))
}

func TestAnSRInTDDCountsTheACKsOfBothCells(t *testing.T) {
	c := aggregate(t, []int{2, 2}, selectionMode, tdd(1))
	for want, scell := range map[string][]lte.Ack{"01": acks("AN", 0, 1), "11": acks("AA", 0, 1), "00": acks("DA", 0, 1)} {
		assert.Equal(t, want, digits(c.choose(22, subframe{Acks: acks("AA", 0, 1), SR: true}, subframe{Acks: scell}).HARQAck))
	}
}

func TestWhichPUSCHTakesTheUCI(t *testing.T) {
	data, request, report := grant(5, 4, 2, 208), grant(5, 4, 2, 208), &lte.CSIReport{CQIBits: 4}
	request.CSIRequest = true
	where := func(results []result) (text string) {
		for _, r := range results {
			assert.Equal(t, r.Plan.Silent(), len(r.Samples) == 0)
			for _, plan := range []Plan{r.Plan, r.SimultaneousPUCCH} {
				if plan.Channel != None {
					text += plan.Channel.String() + strings.Repeat("+ACK", min(plan.HARQAck.Count, 1)) + strings.Repeat("+CSI", int(bit(plan.CSI))) + " "
				}
			}
			text += "|"
		}
		return text
	}
	for i, test := range []struct {
		pusch              [3]*lte.PUSCH
		want, simultaneous string
	}{
		{[3]*lte.PUSCH{}, "PUCCH+ACK |||", "PUCCH+ACK |||"},
		{[3]*lte.PUSCH{data, data, data}, "PUSCH+ACK+CSI |PUSCH |PUSCH |", "PUSCH+CSI PUCCH+ACK |PUSCH |PUSCH |"},
		{[3]*lte.PUSCH{nil, data, data}, "|PUSCH+ACK+CSI |PUSCH |", "PUCCH+ACK |PUSCH+CSI |PUSCH |"},
		{[3]*lte.PUSCH{data, data, request}, "PUSCH |PUSCH |PUSCH+ACK+CSI |", "PUSCH PUCCH+ACK |PUSCH |PUSCH+CSI |"},
	} {
		for simultaneous, want := range map[bool]string{false: test.want, true: test.simultaneous} {
			c := aggregate(t, []int{1, 1, 1}, format3Mode, func(r *rig) { r.dedicated.PUCCH.SimultaneousPUSCH = simultaneous })
			results := c.send(21, subframe{PUSCH: test.pusch[0], CSI: report}, subframe{PUSCH: test.pusch[1], Acks: acks("A")}, subframe{PUSCH: test.pusch[2]})
			assert.Equal(t, want, where(results), i)
			assert.Equal(t, i > 0, results[0].CSIPlan(^lte.CellSet(0)) != nil)
		}
	}
}

func TestSRSAcrossCells(t *testing.T) {
	outside := grant(0, 1, 2, 24) // of the SRS band, so that only the cell's own SRS shortens it
	for _, tag := range []int{0, 1} {
		c := aggregate(t, []int{1, 1}, selectionMode, periodicSRS)
		c.scells[0].TAG = tag
		c.update(1)
		results := c.send(20, subframe{PUSCH: outside}, subframe{})
		assert.Equal(t, []int{1, 1}, []int{results[0].Plan.SRSCount, results[1].Plan.SRSCount})
		results = c.send(22, subframe{Acks: acks("A")}, subframe{})
		assert.Equal(t, []int{0, tag}, []int{results[0].Plan.SRSCount, results[1].Plan.SRSCount}, "a PUCCH that is not shortened")
		c.rigs[0].dedicated.SRS.Enabled = false
		require.NoError(t, c.rigs[0].Configure(&c.rigs[0].dedicated))
		results = c.send(24, subframe{PUSCH: outside}, subframe{})
		assert.Equal(t, tag, results[1].Plan.SRSCount, "a PUSCH that is not shortened")
	}
}

func TestPowerIsSharedByPriority(t *testing.T) {
	strong := func(r *rig) {
		r.radio.GainRange, r.common.Power.P0PUSCH, r.common.Power.P0PUCCH, r.common.Power.Alpha = 60, -75, -70, 1
		r.dedicated.PUCCH.SimultaneousPUSCH, r.common.Power.DeltaFFormat3 = true, 1
	}
	c := aggregate(t, []int{1, 1, 1}, format3Mode, strong)
	narrow, wide := grant(5, 4, 2, 208), grant(5, 16, 2, 904)
	// At the nominal 85 dB a PRB wants 10 dBm, and this PUCCH 15 + 1 + (2 - 1)/2.
	results := c.send(21, subframe{PUSCH: narrow, Acks: acks("A"), CSI: &lte.CSIReport{CQIBits: 4}}, subframe{PUSCH: narrow, Acks: acks("A")}, subframe{PUSCH: wide})
	assert.InDelta(t, 16.5, results[0].Power.PUCCH, 1e-6)
	assert.InDelta(t, units.Decibels(40.0), results[0].Power.PUSCH, 1e-6, "it has the UCI")
	w := (math.Pow(10, 2.3) - math.Pow(10, 1.65) - 40) / (40 + 160)
	assert.InDelta(t, units.Decibels(40*w), results[1].Power.PUSCH, 1e-6)
	assert.InDelta(t, units.Decibels(160*w), results[2].Power.PUSCH, 1e-6)

	h := c.rigs[0].ExtendedHeadroom(join(22, []subframe{{}, {PUSCH: wide}, {}}))
	assert.True(t, h.Virtual && h.Reference && h.SCells[2].Virtual && !h.SCells[1].Virtual && h.SCells[1].Present && !h.SCells[3].Present)
	assert.InDeltaSlice(t, []float64{13, 23 - units.Decibels(160.0), 13, 23 - units.Decibels(10+math.Pow(10, 1.5))},
		[]float64{h.Type1, h.SCells[1].Type1, h.SCells[2].Type1, h.Type2}, 1e-6)

	c = aggregate(t, []int{3, 3}, selectionMode, func(r *rig) { r.common.Power.DeltaFSelection = 2 })
	assert.InDelta(t, -107+85+2+(3-1)/2, c.send(21, subframe{Acks: acks("B")}, subframe{Acks: acks("A")})[0].Power.PUCCH, 1e-6)
}

func TestEachGroupHasItsTimingAdvance(t *testing.T) {
	c := aggregate(t, []int{1, 1, 1}, format3Mode)
	ue := c.rigs[0]
	ue.ApplyRARTimingAdvance(10)
	c.scells[1].TAG = 2
	c.update(2)
	advances := func(t lte.TTI) (values []int) {
		for _, r := range c.send(t, subframe{}, subframe{}, subframe{}) {
			values = append(values, r.TimingAdvance)
		}
		return values
	}
	assert.Equal(t, []int{160, 160, 0}, advances(20))
	ue.ApplyRARTimingAdvanceTo(2, 30)
	ue.ApplyTACommand(17, 33)
	ue.ApplyTACommandTo(2, 18, 30)
	assert.Equal(t, []int{192, 192, 480}, advances(23))
	assert.Equal(t, []int{192, 192, 464}, advances(24))

	data := grant(5, 4, 2, 208)
	results := c.send(31, subframe{Preamble: &lte.Preamble{Target: -104}}, subframe{PUSCH: data}, subframe{PUSCH: data})
	assert.Equal(t, []Channel{PRACH, None, PUSCH}, []Channel{results[0].Plan.Channel, results[1].Plan.Channel, results[2].Plan.Channel})
}

func TestAggregationThatIsRefused(t *testing.T) {
	fdd, one, five := newRig(t, 25), newRig(t, 25, tdd(1)), newRig(t, 25, tdd(5), selectionMode)
	on := func(rigs ...*rig) (scells []lte.SCell) {
		for i, r := range rigs {
			scells = append(scells, lte.SCell{Index: i + 1, Cell: r.cell})
		}
		return scells
	}
	require.NoError(t, CheckAggregation(&fdd.cell, &fdd.dedicated, on(fdd)))
	require.NoError(t, CheckAggregation(&one.cell, &one.dedicated, on(one)))
	require.ErrorContains(t, CheckAggregation(&fdd.cell, &fdd.dedicated, on(fdd, fdd)), "need PUCCH format 3")
	require.ErrorContains(t, CheckAggregation(&five.cell, &five.dedicated, on(five)), "9 subframes of one cell")
}

func TestSeveralCellsAllocateNothing(t *testing.T) {
	c := aggregate(t, []int{3, 3, 3}, format3Mode)
	data, parts, now := grant(5, 4, 2, 208), []subframe{{}, {Acks: acks("B")}, {}}, lte.TTI(20)
	assert.Zero(t, testing.AllocsPerRun(20, func() {
		now++
		parts[2].PUSCH = []*lte.PUSCH{nil, data}[now%2]
		for _, r := range c.rigs {
			_ = r.grid.Begin(now, r.reference)
		}
		_, _ = c.rigs[0].Transmit(join(now, parts))
		for _, r := range c.rigs {
			r.grid.Finish()
		}
	}))
}
