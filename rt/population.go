package rt

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/internal/ue/journal"
)

// Member is one UE of Config.UEs.
type Member struct {
	Subscriber Subscriber
	Path       Path
	// Ping and Load, where they have an address, take the place of those of Config.UE.
	Ping, Load Traffic
}

// Path is an emulated way between one UE and the eNB, on top of the radio's own. The zero value adds nothing.
// It acts on the uplink, the PDSCH, CSI and measurements; the control channels are received as the radio has them.
type Path struct {
	// Loss is in dB. The downlink's SNR falls by as much from the radio's, or from 40 dB if that is better.
	Loss float64
	// Distance is in metres, up to 100 km. It delays the uplink by the round trip.
	Distance float64
	// Fading is Rayleigh, EPA, EVA or ETU with the Doppler shift in Hz, as in "EVA70", or empty for none.
	Fading string
}

// Members returns so many UEs whose IMSIs count up from that of a subscriber, with its keys.
func Members(first Subscriber, count int) ([]Member, error) {
	if count < 1 || count > journal.MaxUEs {
		return nil, fmt.Errorf("a run has 1 to %d UEs, not %d", journal.MaxUEs, count)
	}
	number, err := strconv.ParseUint(cmp.Or(first.IMSI, "0"), 10, 63)
	if err != nil {
		return nil, fmt.Errorf("the IMSI %q is not a number that can be counted up", first.IMSI)
	}
	members := make([]Member, count)
	for i := range members {
		members[i].Subscriber = first
		if first.IMSI != "" {
			members[i].Subscriber.IMSI = fmt.Sprintf("%0*d", len(first.IMSI), number+uint64(i))
		}
	}
	if last := members[count-1].Subscriber.IMSI; len(last) > len(first.IMSI) {
		return nil, fmt.Errorf("%d IMSIs from %s on run out of digits: start from a lower one", count, first.IMSI)
	}
	return members, nil
}

// members returns the UEs of the run, which has one unless it has a list.
func (c *Config) members() []Member {
	if len(c.UEs) > 0 {
		return c.UEs
	}
	return []Member{{Subscriber: c.UE.Subscriber}}
}

func (c *Config) startInterval() time.Duration {
	// A few UEs attach one after another, since srsENB loses some of those that share its PUCCH meanwhile.
	const oneAttach, allStarts, shortest = 250 * time.Millisecond, 10 * time.Second, 10 * time.Millisecond
	if len(c.UEs) == 0 {
		return 0
	}
	usual := min(max(allStarts/time.Duration(len(c.UEs)), shortest), oneAttach)
	return min(cmp.Or(c.StartInterval, usual), time.Hour)
}

func (c *Config) checkMembers() error {
	switch {
	case len(c.UEs) > journal.MaxUEs:
		return fmt.Errorf("a run has up to %d UEs, not %d", journal.MaxUEs, len(c.UEs))
	case len(c.UEs) > 1 && c.UE.Upper != nil:
		return fmt.Errorf("one set of upper layers cannot serve %d UEs: give one UE, or no Upper", len(c.UEs))
	}
	first := map[string]int{}
	for i, m := range c.UEs {
		if earlier, taken := first[m.Subscriber.IMSI]; taken && m.Subscriber.IMSI != "" {
			return fmt.Errorf("UEs %d and %d have the same IMSI %s, and the core would detach each for the other", earlier, i, m.Subscriber.IMSI)
		}
		first[m.Subscriber.IMSI] = i
	}
	return nil
}

func (p Path) emulated() (path uephy.Path, err error) {
	path.Loss, path.Distance = p.Loss, p.Distance
	if p.Fading != "" {
		path.Model, path.Doppler, err = channel.ParseModel(p.Fading)
	}
	return path, err
}
