package uplink

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
)

func antennas(n int) func(*rig) { return func(r *rig) { r.radio.Antennas = n } }

func list(resources ...int) (l lte.ResourceList) {
	l.Count = copy(l.Values[:], resources)
	return l
}

func secondPort(r *rig) {
	r.radio.Antennas = 2
	r.dedicated.SPS.Downlink.Resources = list(30, 31, 32, 33)
	r.dedicated.SecondPort = &lte.SecondPort{
		Format1a1b: true, SR: list(9), CSI: list(8), Repetition: list(7), SPS: list(40, 41, 42, 43), Selection: list(50, 51, 52, 53), Format3: list(20, 21, 22, 23),
	}
}

// requireScaled requires that some samples are others times a factor.
func requireScaled(t *testing.T, want []complex64, factor float64, got []complex64) {
	t.Helper()
	require.Len(t, got, len(want))
	difference := slices.Clone(got)
	vec.AddScaled(difference, want, complex(float32(-factor), 0))
	require.Less(t, vec.Energy(difference), 1e-8*vec.Energy(want))
}

// TS 36.213 10.1.2.1, 10.1.3.1, 10.1.3.2.2, 10.1.4 and 10.1.5. N_PUCCH is 12, and the first CCE 3.
func TestResourcesOfTheSecondPort(t *testing.T) {
	const none = -1
	configured, later := acks("A"), acks("AA", 0, 1)
	configured[0].Configured, configured[0].ARI, later[1].ARI = true, 2, 3
	selecting := func(r *rig) { tdd(2)(r); r.dedicated.PUCCH.Release10Selection = true }
	for name, c := range map[string]struct {
		change func(*rig)
		sf     lte.UplinkSubframe
		want   [2]int
	}{
		"HARQ-ACK":          {antennas(2), subframe{Acks: acks("B")}, [2]int{15, 16}},
		"SPS":               {antennas(2), subframe{Acks: configured}, [2]int{32, 42}},
		"SR with HARQ-ACK":  {antennas(2), subframe{Acks: acks("A"), SR: true}, [2]int{2, 9}},
		"CSI with HARQ-ACK": {antennas(2), subframe{Acks: acks("A"), CSI: &lte.CSIReport{CQIBits: 4}}, [2]int{5, 8}},
		"SR on one port":    {func(r *rig) { r.dedicated.SecondPort.SR = list() }, subframe{Acks: acks("A"), SR: true}, [2]int{2, none}},
		"only SR on two":    {func(r *rig) { r.dedicated.SecondPort.Format1a1b = false }, subframe{Acks: acks("A")}, [2]int{15, none}},
		"virtual cell":      {func(r *rig) { r.dedicated.VirtualCell = lte.VirtualCell{HasPUCCH: true, N1: 100} }, subframe{Acks: acks("A")}, [2]int{103, 104}},
		// N_1 is 5 in 25 PRB, so the resource of position m is 5m + n_CCE + 12 while n_CCE is below that.
		"bundling": {tdd(1), subframe{Acks: later}, [2]int{21, 22}},
		"format 3": {func(r *rig) { tdd(1)(r); r.dedicated.PUCCH.Format3 = list(10, 11, 12, 13) }, subframe{Acks: later}, [2]int{13, 23}},
		// Table 10.1.3-7: NACK/DTX, ACK, NACK/DTX, NACK/DTX has n_PUCCH,1.
		"channel selection": {selecting, subframe{Acks: acks("NADD")}, [2]int{21, 51}},
		"multiplexing":      {func(r *rig) { selecting(r); r.dedicated.SecondPort.Selection = list() }, subframe{Acks: acks("NADD")}, [2]int{21, none}},
	} {
		plan := newRig(t, 25, secondPort, c.change).send(12, c.sf).Plan
		got := [2]int{plan.Resource, none}
		if plan.TwoPorts {
			got[1] = plan.SecondResource
		}
		assert.Equal(t, c.want, got, name)
	}
	r := newRig(t, 25, secondPort, func(r *rig) { r.dedicated.PUCCH.Repetitions, r.dedicated.PUCCH.RepetitionResource = 2, 6 })
	first, again := r.send(12, subframe{Acks: acks("A")}).Plan, r.send(13, subframe{}).Plan
	assert.Equal(t, [4]int{15, 16, 6, 7}, [4]int{first.Resource, first.SecondResource, again.Resource, again.SecondResource})
}

// TS 36.211 5.4.1 and 5.4.2: each port is the PUCCH of its resource, times 1/√P. TS 36.213 5.1.2.1 adds Δ_TxD.
func TestEachPortIsThePUCCHOfItsResource(t *testing.T) {
	for _, sf := range []subframe{{SR: true, Acks: acks("F")}, {CSI: &lte.CSIReport{CQIBits: 4, CQI: [lte.MaxCSIBits]uint8{1, 0, 1}}}} {
		two := newRig(t, 25, secondPort, func(r *rig) { r.dedicated.SecondPort.DeltaTxD = lte.DeltaTxD{Format1a1b: -2, Format2: -2} }).send(12, sf)
		for port, got := range [][]complex64{two.Samples, two.Further[0]} {
			one := newRig(t, 25, func(r *rig) {
				r.dedicated.SR.Resource, r.dedicated.CSI.Periodic.Resource = []int{2, 9}[port], []int{5, 8}[port]
			}).send(12, sf)
			assert.InDelta(t, one.Power.PUCCH-2, two.Power.PUCCH, 1e-9)
			requireScaled(t, one.Samples, math.Sqrt(linear(-2)/2), got)
		}
	}
}

// TS 36.213 5.1.2.1: on two ports h is (n_HARQ + n_SR - 1)/3, however few the bits are.
func TestThePowerOfFormat3OnTwoPorts(t *testing.T) {
	power := func(changes ...func(*rig)) float64 {
		return newRig(t, 25, append(changes, tdd(2), format3)...).send(22, subframe{Acks: acks("AAAA", 0, 1, 3, 2)}).Power.PUCCH
	}
	assert.InDelta(t, (4-1)/3.0-(4-1)/2.0, power(secondPort)-power(), 1e-9)
}

// TS 36.211 5.5.3: each port is the SRS of its comb and cyclic shift, times 1/√N_ap.
func TestEachPortIsTheSRSOfItsCyclicShift(t *testing.T) {
	four := newRig(t, 25, periodicSRS, antennas(4), func(r *rig) { r.dedicated.SRS.Ports, r.dedicated.SRS.CyclicShift = 4, 5 }).send(12, subframe{})
	for port, got := range append([][]complex64{four.Samples}, four.Further...) {
		one := newRig(t, 25, periodicSRS, func(r *rig) { r.dedicated.SRS.Comb, r.dedicated.SRS.CyclicShift = port%2, []int{5, 7, 1, 3}[port] })
		requireScaled(t, one.send(12, subframe{}).Samples, 0.5, got)
	}
}

func TestEachSetOfFormat4HasItsSRS(t *testing.T) {
	r := newRig(t, 25, periodicSRS, antennas(2), func(r *rig) {
		r.dedicated.SRS, r.dedicated.Format4SRS = lte.SRSDedicated{}, new(lte.Format4SRS)
		for i := range r.dedicated.Format4SRS {
			r.dedicated.Format4SRS[i] = lte.SRSDedicated{Enabled: true, HoppingBandwidth: 3, CyclicShift: 1 + i, Ports: 2}
		}
	})
	for field := range 4 {
		n := lte.TTI(10 * (field + 1))
		if trigger := (&lte.Grant{SRSSet: uint8(field)}).SRSTrigger(); trigger != lte.NoTrigger {
			r.RequestSRS(n, trigger)
		}
		plan := r.send(n+4, subframe{PUSCH: grant(23, 1, 2, 56)}).Plan
		assert.Equal(t, field, int(plan.SRS[0].CyclicShift))
		assert.True(t, plan.Shortened, "whether or not it is asked for")
	}
}

// TS 36.213 8.7, also at a rate that needs the resampler.
func TestAntennaSelection(t *testing.T) {
	for _, rate := range []float64{7.68e6, 10e6} {
		at := func(r *rig) {
			r.radio.Rate, r.dedicated.AntennaSelection = rate, lte.AntennaSelection{Enabled: true, ClosedLoop: true}
		}
		one, two := newRig(t, 25, periodicSRS, at), newRig(t, 25, periodicSRS, at, antennas(2))
		for i, antenna := range []int{0, 1, 1, 0} {
			one.SelectAntenna(antenna) // srsENB sets it up for a UE with one
			two.SelectAntenna(antenna)
			tti, sf := lte.TTI(10+2*i), subframe{PUSCH: grant(4, 4, 2, 256)}
			want, got := one.send(tti, sf), two.send(tti, sf)
			require.Empty(t, want.Further)
			require.Equal(t, want.At, got.At)
			samples, edge := [][]complex64{got.Samples, got.Further[0]}, len(want.Samples)*13/14
			const reach = 100 // of the resampler's filter
			requireScaled(t, want.Samples[:edge-reach], 1, samples[antenna][:edge-reach])
			assert.Zero(t, vec.Energy(samples[1-antenna][:edge-reach]))
			sounding := int(tti) / 2 % 2
			requireScaled(t, want.Samples[edge+reach:], 1, samples[sounding][edge+reach:])
			assert.Zero(t, vec.Energy(samples[1-sounding][edge+reach:]))
		}
	}
}

func TestPortsNeedAntennas(t *testing.T) {
	r := newRig(t, 25, periodicSRS, antennas(2))
	r.dedicated.SRS.Ports = 4
	assert.ErrorContains(t, r.Configure(&r.dedicated), "SRS on several antenna ports needs 4 transmit antennas, and the UE has 2")
}

func TestMsg3KeepsToTheRealCell(t *testing.T) {
	virtual := func(r *rig) { r.dedicated.VirtualCell = lte.VirtualCell{HasPUSCH: true, PUSCH: 17, CyclicShift: 400} }
	for kind, same := range map[lte.RNTIKind]bool{lte.KindTemporary: true, lte.KindC: false} {
		p := grant(4, 4, 2, 256)
		p.Kind = kind
		plain, own := newRig(t, 25).send(12, subframe{PUSCH: p}), newRig(t, 25, virtual).send(12, subframe{PUSCH: p})
		assert.Equal(t, same, slices.Equal(plain.Samples, own.Samples))
	}
}

func TestSeveralAntennasAllocateNothing(t *testing.T) {
	r := newRig(t, 25, periodicSRS, secondPort, func(r *rig) {
		r.dedicated.SRS.Ports, r.common.SRS.SimultaneousAck, r.dedicated.VirtualCell = 2, true, lte.VirtualCell{HasPUCCH: true, PUCCH: 3}
	})
	sf := &subframe{Acks: acks("A"), Aligned: true}
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		sf.TTI += 2
		_ = r.grid.Begin(sf.TTI, r.reference)
		_, _ = r.Transmit(sf)
		r.grid.Finish()
	}))
}
