package rt

import (
	"cmp"

	"github.com/lteue/lteue/internal/phy/nbiot/nbsync"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rt/event"
)

// stored returns the settings as a recording holds them. The defaults are spelt out, since a later version may have others.
func (c *Config) stored() journal.Settings {
	return journal.Settings{
		PCIs: c.PCIs, MaxOffset: c.maxOffset(), SwapIQ: c.SwapIQ,
		Until: string(c.Until), Duration: c.Duration, Timeout: c.Timeout,
		Category: c.category(), SoftBuffer: uint8(c.SoftBuffer), Follow: journal.Follow(c.Follow), UE: c.UE.stored(),
		UEs: convert(c.UEs, Member.stored), StartInterval: c.startInterval(), PDNs: convert(c.PDNs, PDN.stored), Carriers: c.Carriers,
		MBMS: c.MBMS.Receive, Steps: c.Steps, RAT: string(c.RAT), BandwidthReduced: journal.BandwidthReduced(c.BandwidthReduced),
		RetuneEARFCNs: c.RetuneEARFCNs, CategoryNB2: c.CategoryNB2, Sidelink: journal.Sidelink(c.Sidelink),
	}
}

func (c *Config) maxOffset() float64 {
	if c.RAT == NBIoT {
		return cmp.Or(c.MaxOffset, nbsync.DefaultMaxOffset)
	}
	return cmp.Or(c.MaxOffset, cellsearch.DefaultOffset)
}

// load takes the settings of a recording, and leaves alone what that does not hold.
func (c *Config) load(s *journal.Settings) {
	c.PCIs, c.MaxOffset, c.SwapIQ = s.PCIs, s.MaxOffset, s.SwapIQ
	c.Until, c.Duration, c.Timeout = event.Stage(s.Until), s.Duration, s.Timeout
	c.Category, c.SoftBuffer, c.Follow, c.UE = s.Category, SoftBuffer(s.SoftBuffer), Follow(s.Follow), loadUE(&s.UE)
	c.Carriers, c.Steps, c.RetuneEARFCNs = s.Carriers, s.Steps, s.RetuneEARFCNs
	c.MBMS.Receive, c.Sidelink = s.MBMS, SidelinkConfig(s.Sidelink)
	c.RAT, c.BandwidthReduced = RAT(s.RAT), BandwidthReduced(s.BandwidthReduced)
	c.UEs, c.StartInterval = convert(s.UEs, loadMember), s.StartInterval
	c.PDNs, c.CategoryNB2 = convert(s.PDNs, loadPDN), s.CategoryNB2
}

func convert[From, To any](list []From, one func(From) To) (converted []To) {
	for _, element := range list {
		converted = append(converted, one(element))
	}
	return converted
}

func (m Member) stored() journal.Member {
	return journal.Member{Subscriber: m.Subscriber.stored(), Path: journal.Path(m.Path), Ping: journal.Traffic(m.Ping), Load: journal.Traffic(m.Load)}
}

func loadMember(m journal.Member) Member {
	return Member{Subscriber: loadSubscriber(m.Subscriber), Path: Path(m.Path), Ping: Traffic(m.Ping), Load: Traffic(m.Load)}
}

func (u *UE) stored() journal.UE {
	return journal.UE{
		Transmit: u.Transmit, PLMN: u.PLMN, Uplink: u.Uplink, GainRange: u.GainRange, Sweep: u.Sweep, SRSENB: u.SRSENB, Seed: u.Seed,
		Subscriber: u.Subscriber.stored(), Ping: journal.Traffic(u.Ping), Load: journal.Traffic(u.Load), Provoke: journal.Provocation(u.Provoke),
		QueueDelay: u.queueDelay(), IPVersion: string(u.IPVersion), PowerSaving: journal.PowerSaving(u.PowerSaving),
		UplinkAntennas: u.UplinkAntennas,
	}
}

func loadUE(u *journal.UE) UE {
	return UE{
		Transmit: u.Transmit, PLMN: u.PLMN, Uplink: u.Uplink, GainRange: u.GainRange, Sweep: u.Sweep, SRSENB: u.SRSENB, Seed: u.Seed,
		Subscriber: loadSubscriber(u.Subscriber), Ping: Traffic(u.Ping), Load: Traffic(u.Load), Provoke: Provocation(u.Provoke),
		QueueDelay: cmp.Or(u.QueueDelay, -1), IPVersion: IPVersion(u.IPVersion), PowerSaving: PowerSaving(u.PowerSaving),
		UplinkAntennas: u.UplinkAntennas,
	}
}

func (s *Subscriber) stored() journal.Subscriber {
	return journal.Subscriber{IMSI: s.IMSI, XOR: s.XOR, APN: s.APN, IMEI: s.IMEI}
}

func loadSubscriber(s journal.Subscriber) Subscriber {
	return Subscriber{IMSI: s.IMSI, XOR: s.XOR, APN: s.APN, IMEI: s.IMEI}
}
