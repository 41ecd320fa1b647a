package nbiot

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
)

func plainCell() *Cell { return &Cell{Ports: 1, MIB: MIB{Mode: Standalone}} }

// Both tables are LTE's for so many PRBs, but for the entries that TS 36.213 prints otherwise.
func TestTBSTablesAreLTEsWithTheirExceptions(t *testing.T) {
	type entry struct{ row, column int }
	downlink := map[entry]int{
		{4, 7}: 680, {6, 0}: 88, {6, 7}: 1032, {7, 5}: 680, {8, 7}: 1352, {13, 3}: 1032,
	}
	uplink := map[entry]int{{4, 7}: 680, {6, 0}: 88, {6, 7}: 1000, {7, 6}: 1000, {10, 5}: 1000, {12, 3}: 1000, {13, 3}: 1032}
	for row := range 14 {
		for column, units := range Units {
			for name, c := range map[string]struct {
				got        int
				exceptions map[entry]int
			}{"downlink": {DownlinkTBS(row, column), downlink}, "uplink": {UplinkTBS(row, column), uplink}} {
				want, excepted := c.exceptions[entry{row, column}]
				if !excepted {
					want = tbs.Size(row, units, 1)
				}
				assert.Equal(t, want, c.got, "%s %d %d", name, row, column)
			}
		}
	}
}

// Tables 16.4.1.3-3, 16.4.1.3-4 and 16.4.1.5.2-1.
func TestSIB1IsWhereTheTablesPutIt(t *testing.T) {
	starts := map[int][4]int{4: {0, 16, 32, 48}, 8: {0, 16, 0, 16}, 16: {0, 1, 0, 1}}
	for value, repetitions := range []int{4, 8, 16, 4, 8, 16, 4, 8, 16, 4, 8, 16} {
		for pci := range 4 {
			c := Cell{PCI: 500 + pci, MIB: MIB{SIB1: value}}
			assert.Equal(t, []int{208, 208, 208, 328, 328, 328, 440, 440, 440, 680, 680, 680}[value], c.SIB1Bits())
			want, got := map[lte.TTI]int{}, map[lte.TTI]int{}
			for r := range repetitions {
				for i := range 8 {
					want[lte.TTI(10*(starts[repetitions][pci]+r*256/repetitions+2*i)+4)] = i
				}
			}
			for now := range lte.TTI(2560) {
				if index, ok := c.SIB1At(now + 3*2560); ok {
					got[now] = index
				}
			}
			require.Equal(t, want, got)
		}
	}
}

// TS 36.331 5.2.3a, with a period that outlasts the SFN's.
func TestSIMessagesFollowTheirWindows(t *testing.T) {
	c := plainCell()
	c.Schedule = Schedule{
		Known: true, BitmapLength: 10, Bitmap: 0b11_1111_1011, SIWindow: 160, SIOffset: 3,
		SI: [MaxSI]SIMessage{{Period: 64, Pattern: 4, Bits: 120}, {Period: 2048, Pattern: 8, Bits: 208}},
	}
	require.NoError(t, c.Check())
	want, got := map[lte.TTI][2]int{}, map[lte.TTI][2]int{}
	for n, m := range c.Messages() {
		for frame := range 4096 {
			if frame%m.Period != n*160/10+3 {
				continue
			}
			for first := frame; first < frame+16; first += m.Pattern {
				for now, i := lte.TTI(10*first), 0; i < []int{2, 8}[n]; now++ {
					if _, sib1 := c.SIB1At(now); !sib1 && !slices.Contains([]int{0, 2, 5}, now.Subframe()) && now%20 != 9 {
						want[now] = [2]int{n + 1, i}
						i++
					}
				}
			}
		}
	}
	for now := range lte.TTI(MIBPeriod) {
		if message, index := c.SIAt(now); message > 0 {
			got[now] = [2]int{message, index}
		}
	}
	assert.Equal(t, want, got)
}

// Tables 16.6-1 to 16.6-3.
func TestTheSearchSpacesLevels(t *testing.T) {
	for most, want := range map[int][]int{1: {1}, 2: {1, 2}, 4: {1, 2, 4}, 8: {1, 2, 4, 8}, 16: {2, 4, 8, 16}, 2048: {256, 512, 1024, 2048}} {
		assert.Equal(t, want, SearchSpace{Max: most}.Levels())
		assert.Equal(t, want, SearchSpace{Kind: RandomAccess, Max: most}.Levels())
	}
	for most, want := range map[int][]int{
		1: {1}, 16: {1, 2, 4, 8, 16}, 128: {1, 2, 4, 8, 16, 32, 64, 128}, 256: {1, 4, 8, 16, 32, 64, 128, 256},
		512: {1, 4, 16, 32, 64, 128, 256, 512}, 1024: {1, 8, 32, 64, 128, 256, 512, 1024}, 2048: {1, 8, 64, 128, 256, 512, 1024, 2048},
	} {
		assert.Equal(t, want, SearchSpace{Kind: Paging, Max: most}.Levels())
	}
}

func TestAPeriodStartsAnewWithTheSFN(t *testing.T) {
	s, last := SearchSpace{Max: 8, G: 1.5, Offset: 0.375}, lte.TTI(-1)
	for now := range lte.TTI(3 * lte.SFNPeriod) {
		if (10*now.SFN()+now.Subframe())%12 == 4 {
			last = now
		}
		require.Equal(t, last, max(s.Origin(now), -1), now)
	}
}

func TestTimesByHand(t *testing.T) {
	c := plainCell()
	c.Gap = Gap{Threshold: 32, Period: 64, Duration: 8}
	// From subframe 1004 on: 1004 is valid, 1005 has the NPSS, 1009 the NSSS and 1010 the NPBCH.
	at, ok := c.NextCandidate(SearchSpace{Max: 8, G: 2, Offset: 0.75}, 1000, 8)
	require.True(t, ok)
	assert.Equal(t, []lte.TTI{1004, 1014}, []lte.TTI{at.Start, at.End})
	// From n+5 = 1019, four valid subframes pass: 1019, 1021, 1022, 1023.
	a, err := c.Assignment(&DCI{Format: N1, At: at, Delay: 1, Resource: 1, Repetition: 1, AckResource: 13})
	require.NoError(t, err)
	assert.Equal(t, []lte.TTI{1024, 1028}, []lte.TTI{a.Start, a.End})
	ack := c.Ack(&a, Spacing15k, 2)
	assert.Equal(t, []int{1046, 1049, 1}, []int{int(ack.Start), int(ack.End), ack.Subcarrier})
	ack = c.Ack(&a, Spacing3k75, 1)
	assert.Equal(t, []int{1050, 1057, 43}, []int{int(ack.Start), int(ack.End), ack.Subcarrier})
	// An R_max of 32 pauses from 1024 to 1031.
	at.Space.Max = 32
	a, err = c.Assignment(&DCI{Format: N1, At: at, Delay: 1, Resource: 1, Repetition: 1})
	require.NoError(t, err)
	assert.Equal(t, []lte.TTI{1032, 1036}, []lte.TTI{a.Start, a.End})

	g, err := c.Grant(&DCI{At: at, Subcarriers: 17, Delay: 1, Resource: 2, MCS: 2, Repetition: 1, RV: 1}, Spacing15k)
	require.NoError(t, err)
	assert.Equal(t, Grant{Format: 1, Start: 1031, End: 1042, Subcarrier: 6, Tones: 6, Units: 3, Repetitions: 2, MCS: 2, Bits: 144, Qm: 2, RV: 2}, g)
	// The grant of the commercial modem's Msg3: 15 kHz, subcarrier 7, the least delay, two repetitions, MCS 1.
	g, err = c.Msg3(0b1_000111_00_001_001, 9, 100)
	require.NoError(t, err)
	assert.Equal(t, Grant{Format: 1, RNTI: 9, Start: 113, End: 160, Subcarrier: 7, Tones: 1, Units: 3, Repetitions: 2, MCS: 1, Bits: 88, Qm: 2, Msg3: true}, g)
	assert.Equal(t, 0b1_000111_00_001_001, RARGrant{Subcarriers: 7, Repetition: 1, MCS: 1}.Pack())
}

// TS 36.211 10.1.3.6.
func TestTheUplinkWaitsForGapsAndTheNPRACH(t *testing.T) {
	c := plainCell()
	c.NPRACH[0] = NPRACH{Period: 320, Start: 8, Offset: 12, Subcarriers: 12, Repetitions: 2} // 11.2 ms, on tones 3 to 5
	for subcarrier, want := range map[int][][2]lte.TTI{2: {{0, 255}, {296, 359}}, 3: {{0, 7}, {20, 255}, {296, 327}, {340, 383}}} {
		g := Grant{Format: 1, Subcarrier: subcarrier, Tones: 1, Units: 10, Repetitions: 4}
		var runs [][2]lte.TTI
		for _, now := range c.Walk(&g) {
			if len(runs) == 0 || runs[len(runs)-1][1] != now-1 {
				runs = append(runs, [2]lte.TTI{now})
			}
			runs[len(runs)-1][1] = now
		}
		assert.Equal(t, want, runs)
	}
	// 128 repetitions of 6.4 ms, and 40 ms between their halves.
	c.LongPrefix, c.NPRACH[0] = true, NPRACH{Period: 1280, Start: 64, Subcarriers: 12, Repetitions: 128}
	assert.Equal(t, Preamble{Subcarrier: 5, Start: 1344, End: 1344 + 859}, c.NextPreamble(0, 5, 65))
}

// TS 36.213 16.2.1.1 and 16.3.1.
func TestPowerByHand(t *testing.T) {
	p := PowerControl{Max: 23, Nominal: -90, Alpha: 0.8, Msg3: -100}
	for want, g := range map[float64]Grant{
		-10: {Format: 1, Tones: 1, Repetitions: 2}, 0.79: {Format: 1, Tones: 12}, -16.02: {Format: 1, Tones: 1, Spacing: Spacing3k75},
		10: {Format: 2, Tones: 1}, 0: {Format: 1, Tones: 1, Msg3: true}, 23: {Format: 1, Tones: 1, Repetitions: 4},
	} {
		assert.InDelta(t, want, p.NPUSCH(&g, 100), 0.01)
	}
	assert.InDeltaSlice(t, []float64{-4, 23, 23, 33}, []float64{p.NPRACH(0, -104, 100), p.NPRACH(0, -104, 140), p.NPRACH(1, -104, 100), p.Headroom(100)}, 1e-9)
}

func TestTheHyperFrameCountsOn(t *testing.T) {
	c, now := plainCell(), lte.TTI(5*MIBPeriod+3*lte.SFNPeriod+17)
	c.SetHyperFrame(now, 255)
	assert.Equal(t, []int{1023, 0}, []int{c.HyperFrame(now), c.HyperFrame(now + lte.SFNPeriod)})
}

// FuzzMessages takes any bits for a MIB-NB, a DCI and a RAR's grant. What is accepted packs to the same bits, and schedules
// something that ends.
func FuzzMessages(f *testing.F) {
	for seed := range uint64(200) {
		f.Add(seed*0x9E3779B97F4A7C15, uint8(seed))
	}
	f.Fuzz(func(t *testing.T, bits uint64, choice uint8) {
		c := plainCell()
		c.NPRACH[0] = NPRACH{Period: 40, Start: 8, Subcarriers: 12, Repetitions: 4}
		const later = 0b11111 << 6
		raw := bits % (1 << MIBBits)
		if mib, start, plain := UnpackMIB(raw); plain {
			require.NoError(t, mib.check())
			require.Equal(t, raw&^later, mib.Pack(start))
		}
		if g, err := c.Msg3(int(bits%(1<<15)), 1, 0); err == nil {
			require.Greater(t, g.End, lte.TTI(12))
		}
		space := SearchSpace{Kind: SpaceKind(choice % 3), Max: 1 << (choice / 3 % 12), G: 4, TwoProcesses: choice > 127}
		raw = bits % (1 << space.DCIBits())
		d, level, ok := UnpackDCI(raw, space)
		if !ok || level >= len(space.Levels()) {
			return
		}
		d.At.Repetitions = space.Levels()[max(level, 0)]
		again, err := d.Pack()
		require.NoError(t, err)
		if level >= 0 {
			require.Equal(t, raw, again)
		}
		if a, err := c.Assignment(&d); err == nil {
			require.GreaterOrEqual(t, int(a.End-a.Start)+1, a.Subframes*a.Repetitions)
		}
		if g, err := c.Grant(&d, Spacing(choice%2)); err == nil {
			require.GreaterOrEqual(t, g.Start, lte.TTI(9))
		}
	})
}
