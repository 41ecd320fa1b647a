package uplink

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// largeMode has the resource of ARI i start at i, on one PRB but for the last of format 4. SR is due in subframes 0 and 5.
func largeMode(format uint8) func(*rig) {
	return func(r *rig) {
		format3Mode(r)
		r.dedicated.PUCCH.Large = lte.LargePUCCH{Format: format, CodeRate: 15, Resources: [...]lte.LargeResource{
			{PRBs: 1}, {FirstPRB: 1, PRBs: 1}, {FirstPRB: 2, PRBs: 1}, {FirstPRB: 3, PRBs: 11 - 2*format},
		}}
	}
}

func withCSI(r *rig) {
	r.dedicated.PUCCH.Codebook.CSIOnFormat3, r.dedicated.PUCCH.Codebook.CSIOnLarge = true, true
}

func multiCSI(r *rig) {
	r.dedicated.PUCCH.Large.MultiCSI = [...]lte.LargeResource{{FirstPRB: 8, PRBs: 2}, {FirstPRB: 7, PRBs: 1}}
}

// reporting gives a subframe periodic reports, by falling priority: of each a cell and a size. Their bits are the parity of the cell.
func reporting(sf subframe, reports ...[2]int) subframe {
	for _, r := range reports {
		report := &lte.CSIReport{Cell: r[0], CQIBits: r[1]}
		copy(report.CQI[:], slices.Repeat([]uint8{uint8(r[0] % 2)}, r[1]))
		sf.Periodic = append(sf.Periodic, report)
	}
	sf.CSI = new(*sf.Periodic[0])
	return sf
}

func summary(p Plan) string {
	return fmt.Sprintf("%s at %d: %d bits, cells %05b", p.Format, p.Resource, p.HARQAck.Count, p.CSICells)
}

func TestThePayloadChoosesTheFormat(t *testing.T) {
	all := []func(*rig){largeMode(4), withCSI, multiCSI}
	five := [][2]int{{3, 11}, {0, 11}, {1, 7}, {2, 11}, {4, 4}}
	for _, c := range []struct {
		want         string
		changes      []func(*rig)
		t            lte.TTI
		pcell, scell string
		sr           bool
		reports      [][2]int
	}{
		// Five cells have 10 bits. At a rate of 0.15 a PRB of format 4 holds 43 - 8 bits, two hold 86 - 8, and format 5 holds 21 - 8.
		{"3 at 5: 22 bits, cells 00011", all, 21, "", "B", false, [][2]int{{1, 8}, {0, 4}}},
		{"4 at 0: 23 bits, cells 00011", all, 20, "", "B", false, [][2]int{{1, 8}, {0, 4}}},
		{"4 at 0: 32 bits, cells 01001", all, 21, "", "B", false, five},
		{"5 at 0: 10 bits, cells 00000", []func(*rig){largeMode(5), withCSI}, 21, "", "B", false, five},
		{"3 at 5: 18 bits, cells 00010", []func(*rig){largeMode(4), withCSI}, 21, "", "B", false, [][2]int{{1, 8}, {0, 4}}},
		{"3 at 5: 10 bits, cells 00000", []func(*rig){largeMode(4), multiCSI}, 21, "", "B", false, five},
		// Without a DCI that names a resource, the narrower of the two is taken if it holds all.
		{"4 at 7: 29 bits, cells 01011", all, 21, "", "", false, five[:3]},
		{"4 at 8: 44 bits, cells 11111", all, 21, "", "", false, five},
		{"4 at 8: 55 bits, cells 11111", all, 20, "B", "", true, five},
		{"4 at 8: 44 bits, cells 11111", []func(*rig){largeMode(4), multiCSI}, 20, "", "", false, five},
		{"1b at 15: 2 bits, cells 00000", []func(*rig){largeMode(4), multiCSI}, 21, "B", "", false, five},
		{"1 at 2: 0 bits, cells 00000", []func(*rig){largeMode(4), multiCSI}, 20, "", "", true, five},
		{"2b at 8: 2 bits, cells 00000", all, 21, "B", "", false, five[:1]},
		{"2 at 8: 0 bits, cells 00000", []func(*rig){largeMode(4), withCSI}, 21, "", "", false, five},
	} {
		cells := aggregate(t, []int{3, 3, 3, 3, 3}, c.changes...)
		plan := cells.choose(c.t, reporting(subframe{Acks: acks(c.pcell), SR: c.sr}, c.reports...), subframe{Acks: acks(c.scell)})
		assert.Equal(t, c.want, summary(plan))
		assert.Equal(t, plan.Format > pucch.Format3, plan.HARQAck.CRC, c.want)
	}
}

func TestHARQAckIsFollowedBySRAndTheReportsInTheOrderOfTheirCells(t *testing.T) {
	c := aggregate(t, []int{3, 1, 3}, largeMode(4), withCSI, multiCSI)
	sf := reporting(subframe{Acks: acks("F"), SR: true}, [2]int{2, 7}, [2]int{1, 8}, [2]int{0, 4})
	plan := c.send(20, sf, subframe{Acks: acks("A")}, subframe{})[0].Plan
	assert.Equal(t, "10"+"1"+"00"+"1"+"0000"+"11111111"+"0000000", inOrder(plan.HARQAck))
	assert.Len(t, plan.HARQAck.WithoutCSI(new(Message)), 6)
	assert.Equal(t, *sf.CSI, func() lte.CSIReport { read := ReadCSI(&sf, &plan); read.Cell = 2; return read }())

	// PUSCH takes the same reports, unless the PUCCH may go beside it.
	for simultaneous, want := range map[bool][2]lte.CellSet{false: {0b111, 0}, true: {0, 0b111}} {
		c := aggregate(t, []int{3, 1, 3}, largeMode(4), withCSI, multiCSI, func(r *rig) { r.dedicated.PUCCH.SimultaneousPUSCH = simultaneous })
		sf := reporting(subframe{PUSCH: grant(5, 4, 2, 208)}, [2]int{2, 7}, [2]int{1, 8}, [2]int{0, 4})
		sent := c.send(21, sf, subframe{Acks: acks("A")}, subframe{})[0]
		assert.Equal(t, want, [...]lte.CellSet{sent.Plan.CSICells, sent.SimultaneousPUCCH.CSICells})
		assert.Equal(t, [...]bool{!simultaneous, simultaneous}, [...]bool{sent.Plan.CSI, sent.SimultaneousPUCCH.CSI})
		assert.Equal(t, 19, sf.CSI.CQIBits)
	}
}

// With M = 4 each cell has 8 bits, or 4 if they are bundled (TS 36.212 5.2.3.1).
func TestFormat3BundlesToMakeRoomForCSI(t *testing.T) {
	for _, c := range []struct{ cells, report, want int }{{2, 6, 16 + 6}, {2, 7, 8 + 7}, {3, 10, 12 + 10}, {3, 11, 12}, {5, 4, 20}} {
		cells := aggregate(t, slices.Repeat([]int{3}, c.cells), format3Mode, withCSI, tdd(2))
		sf := subframe{CSI: &lte.CSIReport{CQIBits: c.report}}
		sent := cells.send(22, sf, subframe{Acks: acks("BDDD")})[0]
		assert.Equal(t, c.want, sent.Plan.HARQAck.Count, c)
		if c.report == 6 {
			assert.InDelta(t, -107+85+float64(2+6-1)/3, sent.Power.PUCCH, 1e-6)
		}
	}
}

func TestRRCDecidesOnBundlingWithFormat4(t *testing.T) {
	for _, spatial := range [][2]bool{{false, true}, {true, false}} {
		c := aggregate(t, []int{3, 3, 3}, largeMode(4), tdd(2), func(r *rig) {
			r.dedicated.PUCCH.Codebook.SpatialPUCCH, r.dedicated.PUCCH.Codebook.SpatialPUSCH = spatial[0], spatial[1]
		})
		want := map[bool]string{false: "00000000" + "11100000" + "00000000", true: "0000" + "1000" + "0000"}
		scell, pusch := subframe{Acks: acks("BFDD", 0, 1)}, grant(5, 4, 2, 208)
		assert.Equal(t, want[spatial[0]], inOrder(c.choose(22, subframe{}, scell).HARQAck))
		assert.Equal(t, want[spatial[1]], inOrder(c.choose(22, subframe{PUSCH: pusch}, scell).HARQAck), "whatever the DAI of the grant")
		assert.Zero(t, c.choose(22, subframe{PUSCH: pusch}).HARQAck.Count)
	}
}

func TestThePowerAndLastSymbolOfFormats4And5(t *testing.T) {
	for _, c := range []struct {
		format     uint8
		ari        int
		t          lte.TTI
		shortened  bool
		prbs, size float64
	}{
		// The UE sounds in subframe 2 of even frames, and the cell's SRS has PRB 2 to 21.
		{4, 0, 32, false, 1, 144}, {4, 0, 22, true, 1, 132}, {4, 3, 32, true, 3, 3 * 132}, {5, 3, 32, false, 1, 72}, {5, 3, 22, true, 1, 66},
	} {
		cells := aggregate(t, []int{3, 3, 3}, largeMode(c.format), tdd(2), func(r *rig) {
			r.common.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 3, SubframeConfig: 1, SimultaneousAck: true}
			r.dedicated.SRS = lte.SRSDedicated{Enabled: true, Indefinite: true, ConfigIndex: 25 + 2}
			r.common.Power.DeltaFFormat4, r.common.Power.DeltaFFormat5 = 14, 9
		})
		scell := acks("BDDD")
		scell[0].ARI = c.ari
		sent := cells.send(c.t, subframe{}, subframe{Acks: scell})[0]
		require.Equal(t, [...]bool{c.shortened, c.t == 22}, [...]bool{sent.Plan.Shortened, sent.Plan.SRSCount > 0}, c)
		deltaTF := 10 * math.Log10(math.Pow(2, 1.25*(24+8)/c.size)-1)
		assert.InDelta(t, -107+85+10*math.Log10(c.prbs)+deltaTF+map[uint8]float64{4: 14, 5: 9}[c.format], sent.Power.PUCCH, 1e-6, c)
	}
}

// twoGroups has the PCell with SCell 4, and the PUCCH SCell 2 with SCells 1 and 3.
func twoGroups(t *testing.T, changes ...func(*rig)) (c *carriers, send func(lte.TTI, ...subframe) []result) {
	t.Helper()
	c = aggregate(t, []int{1, 1, 3, 1, 1}, append(changes, format3Mode)...)
	for i := 1; i <= 3; i++ {
		c.scells[i-1].PUCCHCell = 2
		c.update(i)
	}
	return c, func(t lte.TTI, parts ...subframe) []result {
		for i := 1; i <= 3; i++ {
			parts[i].PUCCHCell = 2
		}
		return c.send(t, parts...)
	}
}

func TestEachPUCCHGroupHasItsOwnUCI(t *testing.T) {
	_, send := twoGroups(t)
	data := grant(5, 4, 2, 208)
	where := func(results []result) string {
		var cells []string
		for _, r := range results {
			cells = append(cells, strings.TrimPrefix(r.Plan.Channel.String(), "none")+inOrder(r.Plan.HARQAck)+strings.Repeat("+CSI", int(bit(r.Plan.CSI))))
		}
		return strings.Join(cells, " ")
	}
	a, f, n := subframe{Acks: acks("A")}, subframe{Acks: acks("F")}, subframe{Acks: acks("N")}
	assert.Equal(t, "PUCCH01  PUCCH0101  ", where(send(21, n, n, f, a, a)), "the second codebook is in the order of the indices")
	assert.Equal(t, "PUCCH1  PUCCH10  ", where(send(22, a, subframe{}, f, subframe{}, subframe{})), "each falls back")
	assert.Equal(t, "PUCCH01 PUSCH0001  PUSCH ", where(send(23, n, subframe{PUSCH: data}, subframe{}, subframe{PUSCH: data, Acks: acks("A")}, a)))
	assert.Equal(t, " PUSCH PUSCH0001  PUSCH10", where(send(24, a, subframe{PUSCH: data}, subframe{PUSCH: data}, a, subframe{PUSCH: data})))
	results := send(26, subframe{PUSCH: data}, subframe{}, subframe{CSI: &lte.CSIReport{Cell: 3, CQIBits: 4}}, subframe{}, subframe{})
	assert.Equal(t, "PUSCH  PUCCH+CSI  ", where(results))
	assert.Equal(t, 5+3, results[2].Plan.Resource)
}

func TestThePUCCHGroupsShareThePower(t *testing.T) {
	c, send := twoGroups(t, func(r *rig) {
		r.radio.GainRange, r.common.Power.P0PUSCH, r.common.Power.P0PUCCH, r.common.Power.Alpha = 60, -75, -64, 1
	})
	// A PUCCH wants 21 dBm, with CSI 22, and four PRB of PUSCH 16.
	left := func(used ...float64) float64 {
		mW := math.Pow(10, 2.3)
		for _, dBm := range used {
			mW -= math.Pow(10, dBm/10)
		}
		return 10 * math.Log10(mW)
	}
	ack, data, none := subframe{Acks: acks("A")}, subframe{PUSCH: grant(5, 4, 2, 208)}, subframe{}
	r := send(21, ack, none, ack, none, none)
	assert.InDeltaSlice(t, []float64{21, left(21)}, []float64{r[0].Power.PUCCH, r[2].Power.PUCCH}, 1e-6, "the primary group comes first")
	r = send(22, subframe{CSI: &lte.CSIReport{CQIBits: 4}}, none, ack, none, none)
	assert.InDeltaSlice(t, []float64{left(21), 21}, []float64{r[0].Power.PUCCH, r[2].Power.PUCCH}, 1e-6, "but HARQ-ACK before CSI")
	r = send(23, ack, data, data, none, none)
	assert.InDelta(t, left(21)-10*math.Log10(2), r[1].Power.PUSCH, 1e-6)

	commanded := subframe{Acks: []lte.Ack{{Assigned: true, TPC: -1}}}
	r = send(24, none, none, commanded, none, none)
	assert.InDelta(t, 20, r[2].Power.PUCCH, 1e-6, "the PUCCH SCell has a loop of its own")
	h := c.rigs[0].ExtendedHeadroom(join(26, []subframe{{}, {PUCCHCell: 2}, {PUCCHCell: 2, Acks: acks("A")}}))
	assert.Equal(t, [...]bool{true, true, true, false, false}, [...]bool{h.HasType2, h.Reference, h.SCells[2].HasType2, h.SCells[2].Reference, h.SCells[1].HasType2})
	assert.InDeltaSlice(t, []float64{23 - 10*math.Log10(10+math.Pow(10, 2.1)), 23 - 10*math.Log10(10+100)}, []float64{h.Type2, h.SCells[2].Type2}, 1e-6)
}

func TestFormat4AllocatesNothing(t *testing.T) {
	c := aggregate(t, []int{3, 3, 3}, largeMode(4), byDAI, withCSI, multiCSI)
	sf := join(21, []subframe{reporting(subframe{}, [2]int{2, 11}, [2]int{1, 11}), {Acks: []lte.Ack{counted(1, 2, 0)}}})
	var sent *Transmission
	assert.Zero(t, testing.AllocsPerRun(5, func() {
		sf.TTI += 10
		sf.SCells[1].TTI = sf.TTI
		_ = c.rigs[0].grid.Begin(sf.TTI, c.rigs[0].reference)
		sent, _ = c.rigs[0].Transmit(sf)
		c.rigs[0].grid.Finish()
	}))
	assert.Equal(t, pucch.Format4, sent.Plan.Format)
}
