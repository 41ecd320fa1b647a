package simcell_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt"
)

var sweepLTEM = flag.Int("sweep-ltem", 2, "how many random LTE-M cells to try")

func withLTEM(config simcell.Config, mode lte.CEMode, snr float64) simcell.Config {
	config.Network.BR, config.Link.SNR, config.Antennas = network.BRConfig{Enabled: true, Mode: mode}, snr, 1
	return config
}

func newLTEMRun(tb testing.TB, config simcell.Config) *run {
	tb.Helper()
	r := newRun(tb, config)
	r.config.RAT, r.config.Duration, r.config.UE.QueueDelay = rt.LTEM, 40*time.Second, -1
	return r
}

// exchange has the UE attach, and echo a packet that takes several TBs each way.
func (r *run) exchange() *run {
	r.keepGoing()
	return r.attach().pingOnce()
}

// keepGoing gives the UE a ping that is never due.
func (r *run) keepGoing() { r.config.UE.Ping = rt.Traffic{To: simcell.Gateway, Delay: time.Hour} }

func (r *run) pingOnce() *run {
	const size = 300
	gateway := r.User().Gateway
	return r.do(func() {
		_ = gateway.Ping(traffic.Flow{To: r.User().Address, Size: size, Interval: 30_000})
	}).until("an answer to a ping", func() bool { return gateway.Pings().Received > 0 }).do(gateway.Stop)
}

func TestOrdinaryUEInAnLTEMCell(t *testing.T) {
	for _, config := range []simcell.Config{simcell.For(6, 1, 1), simcell.For(15, 2, 3), tdd(25, 2, 2, 1, 7)} {
		if !testenv.Due(t, config.Network.Cell.PRB == 6) {
			continue
		}
		config.Network.BR.Enabled = true
		newRun(t, config).transfer(20, 10).play().clean()
	}
}

func TestLTEMAttachesInBothModes(t *testing.T) {
	for _, c := range []struct {
		mode  lte.CEMode
		snr   float64
		level int
	}{{0, 40, 0}, {lte.ModeB, 40, 2}, {lte.ModeA, -12, 1}, {0, -12, 2}, {0, -6, 1}} {
		if !testenv.Due(t, c.snr == 40) {
			continue
		}
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			r := newLTEMRun(t, withLTEM(simcell.For(6, 2, 2), c.mode, c.snr)).exchange().play()
			assert.Positive(t, r.ENB.Stats.BR.Preambles[c.level], r)
			assert.Equal(t, 1, r.ENB.Stats.Accesses, r)
			if c.snr == 40 {
				r.clean()
			} else {
				assert.Greater(t, r.ENB.Stats.BR.PDSCH, 1, r)
			}
		})
	}
}

// ltem returns a cell and a UE that the specification allows, and a link that their CE level is made for.
func (d dice) ltem() (config simcell.Config, ue rt.BandwidthReduced, features []string) {
	cell := lte.Cell{Cell: phy.Cell{
		PCI: d.IntN(504), Duplex: pick(d, phy.FDD, phy.TDD), CP: pick(d, phy.NormalCP, phy.NormalCP, phy.NormalCP, phy.ExtendedCP),
		Ports: pick(d, 1, 2, 2, 4), PRB: pick(d, 6, 6, 6, 15, 15, 15, 15, 25, 25, 50, 75, 100), PHICHSixths: pick(d, 1, 3, 6),
	}}
	cell.UplinkCP = cell.CP
	if cell.Duplex == phy.TDD {
		cell.TDD = lte.TDDConfig{Assignment: d.IntN(lte.TDDConfigurations), SpecialSubframe: d.IntN(lte.SpecialSubframeConfigurations(cell.CP))}
	}
	mode, snr := pick(d, 0, lte.ModeA, lte.ModeB), pick(d, 40.0, 40, 10, 0, -6)
	switch {
	case cell.PRB > 25: // where air time is dear
		snr = 40
	case cell.PRB <= 15 && d.oneIn(4):
		snr = -12
	}
	config = withLTEM(simcell.ForCell(cell, min(cell.Ports, 2)), mode, snr)
	common := &config.Network.Common
	common.PB, common.PUSCH.GroupHopping, common.PUSCH.GroupAssignment, common.PUSCH.CyclicShift = d.IntN(4), d.oneIn(2), d.IntN(30), d.IntN(8)
	if d.oneIn(3) {
		common.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 7, SubframeConfig: pick(d, 0, 1, 7), SimultaneousAck: d.oneIn(2)}
	}
	link := &config.Link
	link.Delay, link.ClockPPM = 3e-6*d.Float64(), 2*d.Float64()-1
	link.Offset = -2600 * link.ClockPPM
	if snr == 10 {
		link.Model, link.Doppler = pick(d, channel.EPA, channel.ETU), pick(d, 1.0, 5)
	}
	if cell.PRB > 6 && d.oneIn(2) {
		features = append(features, "ce-hopping")
	}
	if d.oneIn(3) {
		features = append(features, "ce-bitmaps")
	}
	return config, rt.BandwidthReduced{CategoryM2: d.oneIn(2), FullDuplex: d.oneIn(2), ModeAOnly: mode == lte.ModeA && d.oneIn(2)}, features
}

func TestLTEMSweep(t *testing.T) {
	const firstSeedWithOptions = 100
	var seeds []int
	byHand := testenv.FlagGiven("sweep-ltem", "sweep-from")
	if !byHand {
		seeds = []int{16, 19, 38, firstSeedWithOptions} // the first three have found faults
	}
	for i := range *sweepLTEM {
		seeds = append(seeds, *sweepFrom+i)
	}
	for _, seed := range seeds {
		if !testenv.Due(t, byHand) {
			continue
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			d := dice{rand.New(rand.NewPCG(uint64(seed), 17))}
			config, ue, features := d.ltem()
			config.Seed, config.Start = uint64(seed), lte.TTI(d.IntN(lte.SFNPeriod))
			if seed >= firstSeedWithOptions {
				features = d.ltemOptions(config, features)
			}
			require.NoError(t, config.Enable(features...))
			n := &config.Network
			t.Logf("%+v %+v, mode %v, %v, %+v, %+v, SRS %v", n.Cell.Cell, n.Cell.TDD, n.BR.Mode, features, ue, config.Link, n.Common.SRS)
			r := newLTEMRun(t, config)
			r.config.BandwidthReduced = ue
			if d.oneIn(4) {
				r.ENB.Faults.BLER, r.ENB.Faults.LostGrants = 0.1, 0.05
			}
			r.exchange().play()
			t.Logf("%v subframes, %+v, down %+v, up %+v", int(r.now-config.Start), r.ENB.Stats.BR, r.ENB.Stats.Downlink, r.ENB.Stats.Uplink)
			assert.Zero(t, r.summary.Dropped, r)
			if s := r.summary; config.Link.SNR == 40 && r.ENB.Faults.BLER == 0 {
				// A UE that has no SR asks by random access, and those preambles displace repetitions of a HARQ-ACK.
				assert.LessOrEqual(t, s.DownlinkRetransmissions+s.UplinkRetransmissions, int64(1+r.ENB.Stats.Accesses), r)
			}
		})
	}
}

func TestLTEMIsPagedAndOrdered(t *testing.T) {
	for _, c := range []struct {
		config simcell.Config
		hops   bool
		edrx   time.Duration
	}{
		{withLTEM(simcell.For(6, 1, 1), 0, 40), false, 0}, {withLTEM(tdd(15, 2, 2, 1, 7), lte.ModeB, 40), true, 0},
		{withLTEM(simcell.For(6, 1, 1), 0, 40), false, 10240 * time.Millisecond},
	} {
		if !testenv.Due(t, c.config.Network.Cell.PRB == 6 && c.config.Link.SNR == 40 && c.edrx == 0) {
			continue
		}
		c.config.Network.BR.Hopping, c.config.Network.EDRX = c.hops, c.edrx != 0
		r := newLTEMRun(t, c.config)
		r.config.UE.PowerSaving.EDRXCycle = c.edrx
		r.config.UE.Ping = rt.Traffic{To: simcell.Gateway, Delay: time.Hour}
		r.attach().do(func() { r.ENB.Order(true) }).until("random access", func() bool { return r.ENB.Stats.Accesses == 2 }).pingOnce()
		r.do(func() { r.ENB.Connected().Release() }).until("the release", func() bool { return r.ENB.Connected() == nil }).wait(1300).pingOnce().play()
		assert.Equal(t, 3, r.ENB.Stats.Accesses, r)
		assert.Positive(t, r.messages("Paging"), r)
	}
}

func TestLTEMStepsUpItsLevel(t *testing.T) {
	r := newLTEMRun(t, withLTEM(simcell.For(6, 1, 1), 0, 40))
	r.ENB.Faults.LostResponses = 4
	r.exchange().play()
	assert.Equal(t, [...]int{3, 2, 0, 0}, r.ENB.Stats.BR.Preambles, r)
}

func TestLTEMRecoversItsLink(t *testing.T) {
	r := newLTEMRun(t, withLTEM(simcell.For(6, 1, 1), 0, 40))
	r.config.UE.Ping = rt.Traffic{To: simcell.Gateway, Interval: 500 * time.Millisecond}
	r.attach().do(func() { r.ENB.Faults.LostPUCCH = true }).until("random access", func() bool { return r.ENB.Stats.Accesses > 1 })
	r.do(func() { r.ENB.Faults.LostPUCCH, r.ENB.Stats.SchedulingRequests = false, 0 })
	r.until("an SR", func() bool { return r.ENB.Stats.SchedulingRequests > 0 }).pingOnce().play()
}

func TestCategoryM2Takes24PRBs(t *testing.T) {
	r := newLTEMRun(t, withLTEM(simcell.For(25, 2, 2), 0, 40))
	r.config.BandwidthReduced = rt.BandwidthReduced{CategoryM2: true, FullDuplex: true}
	r.transfer(15, 15).play().clean()
	// More than TBs of 1000 bits would carry.
	for _, s := range []enb.LinkStats{r.ENB.Stats.Downlink, r.ENB.Stats.Uplink} {
		assert.Greater(t, 8*s.Bytes/int64(s.First), int64(1500), r)
	}
}

func TestLTEMAndOrdinaryUEsShareACell(t *testing.T) {
	const each = 3
	config := withLTEM(simcell.For(15, 2, 2), 0, 40)
	require.NoError(t, config.Network.Dimension(2*each))
	first, err := simcell.New(config)
	require.NoError(t, err)
	second, err := first.Join(0, config.Link)
	require.NoError(t, err)
	var wait sync.WaitGroup
	for i, radio := range []*simcell.Cell{first, second} {
		run := rt.Config{RAT: [...]rt.RAT{rt.LTE, rt.LTEM}[i], Duration: 10 * time.Second}
		run.UE.Ping = rt.Traffic{To: simcell.Gateway, Count: 5, Interval: 50 * time.Millisecond}
		for _, s := range simcell.Subscribers(2 * each)[i*each:][:each] {
			run.UEs = append(run.UEs, rt.Member{Subscriber: rt.Subscriber{IMSI: s.IMSI, K: simcell.K, OPc: simcell.OPc}})
		}
		wait.Go(func() {
			defer radio.Close()
			summary, err := rt.Run(t.Context(), radio, run)
			if assert.NoError(t, err) {
				assert.Equal(t, 5*each, summary.Ping.Received)
			}
		})
	}
	wait.Wait()
	assert.GreaterOrEqual(t, first.ENB.Stats.BR.Preambles[0], each)
}
