package slue

import (
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/slsch"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/rt/event"
)

// sendSubframe sends what is due in a subframe: synchronisation before communication before discovery (TS 36.211 9.1.3).
func (u *UE) sendSubframe(t lte.TTI) {
	start := u.timing.Start + float64(t-u.t)*u.length
	now := u.moment(start, t)
	scheduled, syncs := u.scheduler.Transmission(t), int(t)%u.carrier.Mode.SyncPeriod() == 0
	prb, count, announces := u.discovery.due(t, u.random)
	sending := &u.sending[t%lte.TTI(len(u.sending))]
	*sending = true
	switch {
	case syncs && u.leads:
		u.transmitter.Sync(u.ownID, sidelink.MIB{PRB: u.carrier.PRB, DFN: t.SFN(), Subframe: t.Subframe()})
	case !syncs && scheduled != nil:
		u.addScheduled(now, scheduled)
		u.lastSent = t
	case !syncs && announces:
		_ = u.transmitter.PSDCH(prb, u.discovery.message[:], count) // its size is fixed
	default:
		*sending = false
		return
	}
	u.radiate(start)
}

func (u *UE) addScheduled(now event.Moment, s *slsch.Transmission) {
	if s.Control {
		u.transmitter.PSCCH(s.SCI, s.PRB, s.Shift)
	}
	if s.Control && u.detailed {
		e := u.describeSCI(now, s.SCI, s.PRB, s.Shift)
		e.Sent = true
		u.Sink.Emit(e)
	}
	if s.TB == nil {
		return
	}
	_ = u.transmitter.PSSCH(&s.Allocation, s.Number, s.TB, s.Count) // the MAC has made it for this allocation
	if u.detailed {
		e := describePSSCH(now, s.SCI.MCS, &s.Allocation, s.Number, s.Count)
		e.Uplink = true
		u.Sink.Emit(e)
	}
	if s.Count == 0 {
		u.Status().SidelinkSent++
		u.Status().UplinkMCS = s.SCI.MCS
		u.tellPDU(now, event.SidelinkChannel, true, s.TB)
	}
}

// radiate sends the transmitter's grid from a sample index, on the carrier of the synchronisation reference.
func (u *UE) radiate(start float64) {
	const subframeTs = 30720
	first, step := math.Floor(start+0.5), 2*math.Pi*u.timing.Offset/u.Radio.Rate
	clock := scfdma.Clock{Start: start - first, PerTs: u.length / subframeTs, Step: step}
	burst := u.burst[:clock.Index(scfdma.SymbolSpan(u.settings.CP, sidelink.Symbols(u.settings.CP)-1).End)]
	if peak := u.transmitter.Finish(burst, float32(Amplitude(u.carrier)), &clock); peak > 1 {
		vec.Scale(burst, burst, complex(0.999/peak, 0))
	}
	u.transmit(u.port, burst, int64(first)+u.Window(u.port).Origin())
}

// announcer sends one message in each discovery period, on a resource drawn at random (TS 36.321 5.15.1.1).
type announcer struct {
	// pool is nil if there is no message.
	pool     *sidelink.DiscoveryPool
	message  [sidelink.DiscoverySize / 8]byte
	resource int
}

func newAnnouncer(s *Settings) (a announcer) {
	if len(s.Announce) > 0 {
		a.pool = s.discoveryPool()
		copy(a.message[:], s.Announce)
	}
	return a
}

func (a *announcer) due(t lte.TTI, random *rand.Rand) (prb, count int, ok bool) {
	if a.pool == nil {
		return 0, 0, false
	}
	within := (int(t) + lte.SFNPeriod - a.pool.Offset) % a.pool.Period
	if within == 0 {
		a.resource = random.IntN(a.pool.Resources())
	}
	for count := range a.pool.Transmissions {
		if place := a.pool.PSDCH(a.resource, count); place.Subframe == within {
			return place.PRB, count, true
		}
	}
	return 0, 0, false
}
