package uplink

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

func byDAI(r *rig) { r.dedicated.PUCCH.Codebook.ByDAI = true }

// literalDAICodebook is the pseudo-code of TS 36.213 7.3.2.1, of which that of 7.3.1 is the case M = 1. pdcchs is by subframe and cell.
func literalDAICodebook(pdcchs [][]lte.Ack, twoTBs, spatial bool, sps *lte.Ack) string {
	j, temp, temp2, o := 0, 0, 0, map[int]bool{}
	for _, subframe := range pdcchs {
		for _, ack := range subframe {
			if !ack.Assigned {
				continue
			}
			v := ack.DAI + 1
			if v <= temp {
				j++
			}
			temp, temp2 = v, ack.TotalDAI
			switch {
			case twoTBs && !spatial:
				o[8*j+2*(v-1)], o[8*j+2*(v-1)+1] = ack.OK[0], ack.OK[1]
			case twoTBs:
				o[4*j+v-1] = ack.OK[0] && (ack.Codewords == 1 || ack.OK[1])
			default:
				o[4*j+v-1] = ack.OK[0]
			}
		}
	}
	if temp2 < temp {
		j++
	}
	size, text := 4*j+temp2, ""
	if twoTBs && !spatial {
		size *= 2
	}
	if sps != nil {
		o[size], size = sps.OK[0], size+1
	}
	for i := range size {
		text += fmt.Sprint(bit(o[i]))
	}
	return text
}

// inOrder spells the bits of a codebook, SR and CSI as they are before the coder.
func inOrder(f HARQAck) (text string) {
	for _, b := range f.unpack(new(Message)) {
		text += fmt.Sprint(b)
	}
	return text
}

func TestTheCodebookByTheDAI(t *testing.T) {
	random := rand.New(rand.NewPCG(45, 0))
	// The positions in K of subframe 2, in the order of time (Table 10.1.3.1-1).
	for config, order := range map[int][]int{-1: {0}, 0: {0}, 2: {0, 1, 3, 2}, 5: {0, 1, 7, 2, 3, 4, 8, 5, 6}} {
		for _, modes := range [][]int{{1, 2}, {2, 4, 1}, {3, 3, 3, 3, 3}} {
			changes := []func(*rig){largeMode(4), byDAI, func(r *rig) { r.dedicated.SR.Enabled = false }}
			if config >= 0 {
				changes = append(changes, tdd(config))
			}
			c, twoTBs := aggregate(t, modes, changes...), slices.Max(modes) > 2
			for range 40 {
				d := &c.rigs[0].dedicated
				d.PUCCH.Codebook.SpatialPUCCH, d.PUCCH.Codebook.SpatialPUSCH = random.IntN(2) == 0, random.IntN(2) == 0
				parts, sent, heard := make([]subframe, len(modes)), make([]subframe, len(modes)), [][]lte.Ack{}
				for i := range parts {
					parts[i].Acks, sent[i].Acks = make([]lte.Ack, len(order)), make([]lte.Ack, len(order))
				}
				var sps *lte.Ack
				count, missed, ari := 0, 0, 0
				for _, m := range order {
					ari = random.IntN(4)
					for i, mode := range modes {
						ack := &sent[i].Acks[m]
						switch {
						case i == 0 && sps == nil && random.IntN(5) == 0:
							*ack, sps = lte.Ack{Assigned: true, Configured: true, Codewords: 1, OK: [2]bool{random.IntN(2) == 0}}, ack
						case i == 1 || random.IntN(4) > 0:
							*ack = lte.Ack{Assigned: true, Codewords: 1 + random.IntN(lte.TBsInMode(mode)), DAI: count % 4, ARI: ari}
							ack.OK, count = [...]bool{random.IntN(2) == 0, ack.Codewords > 1 && random.IntN(2) == 0}, count+1
						}
					}
					var row []lte.Ack
					for i := range modes {
						ack := &sent[i].Acks[m]
						if ack.Assigned && !ack.Configured {
							ack.TotalDAI = (count-1)%4 + 1
							// The UE misses up to three in a row, but not all of the last subframe.
							missed++
							if missed < 4 && random.IntN(3) == 0 && (i != 1 || m != order[len(order)-1]) {
								continue
							}
							missed, row = 0, append(row, *ack)
						}
						parts[i].Acks[m] = *ack
					}
					heard = append(heard, row)
				}
				plan := c.choose(22, parts...)
				want := literalDAICodebook(heard, twoTBs, d.PUCCH.Codebook.SpatialPUCCH, sps)
				require.Equal(t, want, inOrder(plan.HARQAck), "%d %v", config, modes)
				format, resource := pucch.Format3, 5+ari
				if len(want) > 22 {
					format, resource = pucch.Format4, ari
				}
				require.Equal(t, fmt.Sprint(format, resource), fmt.Sprint(plan.Format, plan.Resource))

				// The eNB, which knows nothing of the misses, reads the same size and never a false ACK.
				require.Equal(t, c.choose(22, sent...).HARQAck.Count, plan.HARQAck.Count)
				c.rigs[0].grid.setup.ReadCodebook(d, &sent[0], &plan)
				for i := range modes {
					for m, ack := range parts[i].Acks {
						if d.PUCCH.Codebook.SpatialPUCCH {
							ack.OK = [...]bool{acknowledged(ack), acknowledged(ack) && ack.Codewords > 1}
						}
						read := sent[i].Acks[m]
						read.OK[1] = read.OK[1] && read.Codewords > 1
						require.Equal(t, ack.OK, read.OK)
					}
				}

				parts[0].PUSCH = &lte.PUSCH{Grant: lte.Grant{Start: 5, Length: 4, DAI: random.IntN(4)}, Granted: true}
				require.Equal(t, literalDAICodebook(heard, twoTBs, d.PUCCH.Codebook.SpatialPUSCH, sps), inOrder(c.choose(22, parts...).HARQAck))
			}
		}
	}
}

func counted(counter, total, tpc int) lte.Ack {
	return lte.Ack{Assigned: true, Codewords: 1, OK: [2]bool{true}, DAI: counter - 1, TotalDAI: total, TPC: tpc, ARI: 3}
}

func TestOnlyALonePDCCHFallsBackAndCommandsThePowerInTDD(t *testing.T) {
	for name, c := range map[string]struct {
		pcell, scell []lte.Ack
		format       pucch.Format
		dB           float64
	}{
		"alone":                {[]lte.Ack{counted(1, 1, 3), {}}, nil, pucch.Format1a, 3},
		"another was missed":   {[]lte.Ack{counted(1, 2, 3), {}}, nil, pucch.Format3, 0},
		"the first was missed": {[]lte.Ack{{}, counted(2, 2, 3)}, nil, pucch.Format3, 0},
		"one more later":       {[]lte.Ack{counted(1, 1, 3), counted(2, 2, 1)}, nil, pucch.Format3, 3},
		"five in a subframe":   {[]lte.Ack{counted(1, 1, 3), {}}, []lte.Ack{counted(1, 1, 3), {}}, pucch.Format3, 0},
	} {
		cells := aggregate(t, []int{1, 1}, largeMode(4), byDAI, tdd(1))
		sent := cells.send(22, subframe{Acks: c.pcell}, subframe{Acks: c.scell})[0]
		assert.Equal(t, c.format, sent.Plan.Format, name)
		assert.InDelta(t, c.dB, cells.rigs[0].power.pucch.state, 1e-9, name)
	}
}

func TestADCIOfTheCommonSearchSpaceHasNoDAIInFDD(t *testing.T) {
	c := aggregate(t, []int{1, 1, 1}, largeMode(4), byDAI)
	assert.Equal(t, "101", inOrder(c.choose(21, subframe{Acks: acks("A")}, subframe{}, subframe{Acks: []lte.Ack{counted(3, 3, 0)}}).HARQAck))
	assert.Equal(t, pucch.Format1a, c.choose(21, subframe{Acks: []lte.Ack{counted(1, 3, 0)}}).Format, "the PCell alone")
}

// TS 36.213 7.3.1: the last bit is there if "the UE is configured to receive SPS PDSCH" in the subframe.
func TestTheBitOfSPSStaysWhenAPDCCHTakesItsOccasion(t *testing.T) {
	c := aggregate(t, []int{1, 1}, largeMode(4), byDAI)
	scell, dynamic := []lte.Ack{counted(2, 2, 0)}, counted(1, 2, 0)
	dynamic.Overriding = true
	assert.Equal(t, "110", inOrder(c.choose(21, subframe{Acks: []lte.Ack{dynamic}}, subframe{Acks: scell}).HARQAck))
	missed := lte.Ack{Assigned: true, Configured: true, Codewords: 1}
	assert.Equal(t, "010", inOrder(c.choose(21, subframe{Acks: []lte.Ack{missed}}, subframe{Acks: scell}).HARQAck))
}

func TestAnyDAIStaysWithinTheLimits(t *testing.T) {
	c, parts := aggregate(t, []int{3, 3, 3, 3, 3}, largeMode(5), byDAI, tdd(5)), make([]subframe, 5)
	for i := range parts {
		parts[i].Acks = slices.Repeat([]lte.Ack{counted(4, 3, 0)}, 9)
	}
	assert.LessOrEqual(t, c.send(22, parts...)[0].Plan.HARQAck.Acks(), lte.MaxAckBits)

	d, sf := &c.rigs[0].dedicated, join(22, parts)
	d.PUCCH.Large, sf.Configured = lte.LargePUCCH{}, c.scells
	_, err := c.rigs[0].grid.setup.Choose(d, sf)
	assert.ErrorIs(t, err, errBeyondFormat3)
}
