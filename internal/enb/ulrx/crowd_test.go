package ulrx

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
)

// crowd is UEs that share the PUCCH of a cell of 6 PRB, each with a timing error and a level of its own.
type crowd struct {
	t      *testing.T
	random *rand.Rand
	grid   *uplink.Grid
	rx     *Receiver
	ues    []*member
	tti    lte.TTI
	// noise is that of a subcarrier, and level that of a UE at the nominal power, in dBFS.
	noise, level float64
}

type member struct {
	tx        *uplink.Transmitter
	dedicated lte.Dedicated
	// delay is in T_s, and loss is the dB below the nominal power.
	delay, loss float64
	// sent is what the UE has to say in the present subframe, and silent keeps it from doing so.
	sent   lte.UplinkSubframe
	silent bool
}

const crowdRate, crowdSamples = 1.92e6, 1920

// newCrowd gives the n-th UE SR resource n and CSI resource 2n, as a dimensioned cell does.
func newCrowd(t *testing.T, count int, snr float64, cp phy.CyclicPrefix) *crowd {
	t.Helper()
	cell := lte.Cell{Cell: phy.Cell{PCI: 301, PRB: 6, Ports: 1, PHICHSixths: 6, CP: cp}, UplinkCP: cp}
	common := lte.Common{
		RACH: lte.RACHConfig{InitialTarget: -104}, PRACH: lte.PRACHConfig{RootSequence: 128, ZeroCorrelationZone: 11},
		PUCCH: lte.PUCCHCommon{DeltaShift: 2, CQIPRBs: 1},
		Power: lte.PowerCommon{PMax: 23, P0PUSCH: -110, P0PUCCH: -107, Alpha: 1},
	}
	c := &crowd{t: t, random: rand.New(rand.NewPCG(uint64(count), 1)), level: -30 - 3 - units.Decibels[float64](pucch.Width)}
	c.noise = c.level - snr
	var err error
	c.grid, err = uplink.NewGrid(&cell, &common, uplink.Radio{Rate: crowdRate, Unbounded: true})
	require.NoError(t, err)
	c.rx, err = New(&cell, &common, crowdRate, 1)
	require.NoError(t, err)
	for i := range count {
		// Timing advance leaves up to 12 T_s, and power control a few dB.
		u := &member{tx: c.grid.NewTransmitter(), dedicated: lte.DefaultDedicated(1), delay: 24*c.random.Float64() - 12, loss: float64(c.random.IntN(7))}
		u.dedicated.Power.P0PUCCH = -int(u.loss)
		u.dedicated.SR = lte.SRConfig{Enabled: true, Resource: i}
		u.dedicated.CSI.Periodic = lte.PeriodicCSI{Enabled: true, Resource: 2 * i}
		require.NoError(t, u.tx.Configure(&u.dedicated))
		c.ues = append(c.ues, u)
		c.move(u, u.delay)
	}
	return c
}

// move has a UE arrive so many T_s late.
func (c *crowd) move(u *member, delay float64) {
	const advance, metresPerTs = 4, 299792458 / lte.BasicRate / 2
	u.delay = delay
	require.NoError(c.t, u.tx.SetPath(uplink.Path{Distance: (16*advance + delay) * metresPerTs}))
	u.tx.ApplyRARTimingAdvance(advance)
}

// subframe has each UE send what say gives it, and calls check with what is heard of each.
func (c *crowd) subframe(say func(i int, u *member), check func(u *member, h *Heard)) {
	c.tti += 3
	require.NoError(c.t, c.grid.Begin(c.tti, uplink.Reference{}))
	for i, u := range c.ues {
		u.sent, u.silent = lte.UplinkSubframe{TTI: c.tti, RNTI: lte.RNTI(70 + i), Aligned: true}, false
		say(i, u)
		if sent := u.sent; !u.silent {
			_, err := u.tx.Transmit(&sent)
			require.NoError(c.t, err)
		}
	}
	samples := make([]complex64, crowdSamples)
	c.add(samples, c.grid.Finish())
	require.NoError(c.t, c.grid.Begin(c.tti+1, uplink.Reference{}))
	c.add(samples, c.grid.Finish())
	sigma := math.Sqrt(math.Pow(10, c.noise/10) * crowdRate / lte.SubcarrierSpacing / 2)
	for i := range samples {
		samples[i] += complex(float32(sigma*c.random.NormFloat64()), float32(sigma*c.random.NormFloat64()))
	}
	c.rx.Subframe(c.tti, [][]complex64{samples})
	for _, u := range c.ues {
		h, err := c.rx.Receive(expecting(u.sent, &u.dedicated, nil))
		require.NoError(c.t, err)
		check(u, h)
	}
}

func (c *crowd) add(samples []complex64, b *uplink.Burst) {
	for i, v := range b.Samples {
		if at := int(b.At) + i - int(c.tti)*crowdSamples; at >= 0 && at < len(samples) {
			samples[at] += v
		}
	}
}

func (c *crowd) ack(i int, u *member) {
	u.sent.Acks = []lte.Ack{{Assigned: true, Codewords: 1, CCE: i, OK: [2]bool{c.random.IntN(2) == 0}}}
}

func (c *crowd) report(_ int, u *member) {
	u.sent.CSI = &lte.CSIReport{CQIBits: 4, MinCQIBits: 4}
	for i := range 4 {
		u.sent.CSI.CQI[i] = uint8(c.random.IntN(2))
	}
}

func (*crowd) request(_ int, u *member) { u.sent.SR = true }

// fullPRBs runs a test on a PRB pair that is full of each kind of UCI.
func fullPRBs(t *testing.T, snr float64, test func(t *testing.T, c *crowd, say func(int, *member))) {
	t.Helper()
	for name, kind := range map[string]struct {
		ues int
		cp  phy.CyclicPrefix
		say func(*crowd, int, *member)
	}{
		"HARQ-ACK": {18, phy.NormalCP, (*crowd).ack}, "SR": {18, phy.NormalCP, (*crowd).request}, "CSI": {6, phy.NormalCP, (*crowd).report},
		"HARQ-ACK with the extended cyclic prefix": {12, phy.ExtendedCP, (*crowd).ack},
	} {
		t.Run(fmt.Sprint(name, " at ", snr, " dB"), func(t *testing.T) {
			c := newCrowd(t, kind.ues, snr, kind.cp)
			test(t, c, func(i int, u *member) { kind.say(c, i, u) })
		})
	}
}

// At a high SNR a silent UE's resource holds far more of its neighbours than of noise.
func TestDTXAmongOtherUEs(t *testing.T) {
	for _, snr := range []float64{4, 44} {
		fullPRBs(t, snr, func(t *testing.T, c *crowd, say func(int, *member)) {
			silences, phantoms := 0, 0
			for range 200 {
				c.subframe(func(i int, u *member) {
					say(i, u)
					u.silent = c.random.IntN(5) == 0
				}, func(u *member, h *Heard) {
					if !u.silent {
						assertHeard(t, &u.sent, h)
						return
					}
					silences++
					if h.Detected {
						phantoms++
					}
				})
			}
			assert.LessOrEqual(t, phantoms, silences/100, "TS 36.104 8.3.1 allows 1 %")
		})
	}
}

func TestEachUEOfAPRBIsMeasuredApart(t *testing.T) {
	fullPRBs(t, 14, func(t *testing.T, c *crowd, say func(int, *member)) {
		const subframes = 40
		c.move(c.ues[2], 40)
		means := map[*member]Measurement{}
		for range subframes {
			c.subframe(say, func(u *member, h *Heard) {
				m := means[u]
				means[u] = Measurement{m.SNR + h.SNR/subframes, m.Power + h.Power/subframes, m.Delay + h.Delay/subframes}
			})
		}
		for i, u := range c.ues {
			assert.InDelta(t, u.delay, means[u].Delay, 12, "delay of UE %d", i)
			assert.InDelta(t, c.level+units.Decibels[float64](pucch.Width)-u.loss, means[u].Power, 1.5, "power of UE %d", i)
			assert.InDelta(t, c.level-u.loss-c.noise, means[u].SNR, 3, "SNR of UE %d", i)
		}
	})
}
