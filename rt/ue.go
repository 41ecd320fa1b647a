package rt

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// UE describes the UE that Run is.
type UE struct {
	// Transmit must be set before a radio that radiates is used.
	Transmit bool
	// PLMN names the only network to use, as "001-01". Without it, a radio that
	// radiates transmits only to the test networks 001-01 and 999-xx.
	PLMN string
	// Uplink is the uplink carrier in Hz. By default it follows from the cell's band and SIB2.
	Uplink float64
	// GainRange is how many dB power control may add to the transmit gain of a radio that is an rf.Amplifier.
	GainRange float64
	// Sweep tries other TX-to-RX delays and higher gains while preambles go unanswered. The summary says what worked.
	Sweep bool
	// SRSENB follows srsENB where it departs from TS 36.211 and 36.213.
	SRSENB bool
	// Seed decides every random choice, so that equal samples give equal runs.
	Seed uint64

	// Subscriber is who attaches. Without an IMSI the UE stops at an RRC connection.
	Subscriber Subscriber
	// Packets carries the user's traffic, one IPv4 packet to each Read and Write,
	// as a TUN device does. Close it after the run, to end the last Read.
	// Without it the UE runs Ping and Load, and answers the network's pings.
	Packets    io.ReadWriter `json:"-"`
	Ping, Load Traffic
	// QueueDelay bounds the air time that a packet waits for a grant: 100 ms by default, and no bound if negative.
	// Packets that have waited longer with others behind them are dropped, and Load is held back.
	QueueDelay time.Duration

	// Provoke makes the UE misbehave.
	Provoke Provocation

	// Upper replaces everything above the MAC.
	Upper mac.Upper `json:"-"`
}

// Provocation is how the UE misbehaves on purpose, to test an eNB. The zero value behaves.
type Provocation struct {
	// DropAck withholds the HARQ feedback on every n-th downlink subframe that was decoded.
	DropAck int
	// SkipMsg3 leaves the first n random access responses without their Msg3.
	SkipMsg3 int
	// CQI, from 0 to 15, is reported whatever the channel.
	CQI *int
}

func (p Provocation) check() error {
	const most = 1_000_000
	return cmp.Or(suggest.Within("the spacing of dropped ACKs", p.DropAck, 0, most), suggest.Within("the count of skipped Msg3", p.SkipMsg3, 0, most),
		suggest.Within("CQI", *cmp.Or(p.CQI, new(0)), 0, 15))
}

// Subscriber is what a USIM holds.
type Subscriber struct {
	IMSI string
	// K comes with OPc or OP for Milenage, or with XOR for the test algorithm of TS 34.108.
	K, OPc, OP Key `json:"-"`
	XOR        bool
	// APN is left to the network when empty.
	APN string
	// IMEI has 15 digits; the default is a test identity.
	IMEI string
}

// Key is a secret of 32 hexadecimal digits. It prints and marshals as a placeholder.
type Key string

// Format implements fmt.Formatter.
func (Key) Format(f fmt.State, _ rune) { fmt.Fprint(f, "(secret)") }

// MarshalText returns the placeholder.
func (k Key) MarshalText() ([]byte, error) { return fmt.Append(nil, k), nil }

// Traffic is built-in test traffic, which needs no privileges and starts at attach.
// The run ends when all of it is done.
type Traffic struct {
	// To is the IPv4 address; without one nothing is sent.
	To netip.Addr
	// Count is the number of packets; 0 goes on for ever.
	Count int
	// Size is that of a whole IP packet: by default 84 for a ping and 1400 for a load.
	Size int
	// Rate is in bits a second. Without it, a packet leaves every Interval of air time, 1 s by default.
	Rate     float64
	Interval time.Duration
	// Delay is the air time from the attach to the first packet.
	Delay time.Duration
}

func subframes(d time.Duration) int { return int((d + time.Millisecond - 1) / time.Millisecond) }

func (u *UE) queueDelay() time.Duration {
	const usual, longest = 100 * time.Millisecond, time.Hour
	return min(cmp.Or(u.QueueDelay, usual), longest)
}

func (t Traffic) flow() traffic.Flow {
	return traffic.Flow{To: t.To, Count: t.Count, Size: t.Size, Rate: int(t.Rate), Interval: subframes(t.Interval), Delay: subframes(t.Delay)}
}

func (s *Subscriber) credentials() (c security.Credentials, err error) {
	c.XOR = s.XOR
	for _, key := range []struct {
		name string
		text Key
		to   *security.Key
	}{{"K", s.K, &c.K}, {"OPc", s.OPc, &c.OPc}, {"OP", s.OP, &c.OP}} {
		if key.text == "" {
			continue
		}
		if *key.to, err = security.ParseKey(string(key.text)); err != nil {
			return c, fmt.Errorf("the key %s: %w", key.name, err)
		}
	}
	return c, nil
}

func (p *pipeline) capabilities() stack.Capabilities {
	if p.replay != nil {
		return stack.Capabilities(p.replay.header.Capabilities)
	}
	claimed := stack.DefaultCapabilities()
	if category := p.config.category(); category != claimed.Category {
		claimed.Category, claimed.Downlink256QAM, claimed.Uplink64QAM = category, false, category == highestCategory
	}
	return claimed
}

func (p *pipeline) newTerminal(core ue.Config) (ue.Core, error) {
	// A lab's user is waiting, where TS 24.301 lets a handset rest for 10 s between attempts.
	const retryDelay = 1000
	u := &p.config.UE
	transmitter, ok := p.radio.(rf.Transmitter)
	switch {
	case !ok:
		return nil, fmt.Errorf("%s cannot transmit: listen to it instead", p.info.Name)
	case p.info.OverTheAir && !u.Transmit:
		return nil, fmt.Errorf("%s radiates, and transmitting has not been allowed", p.info.Name)
	case !(u.GainRange >= 0 && u.GainRange <= 200):
		return nil, fmt.Errorf("a gain range of %g dB is not between 0 and 200", u.GainRange)
	case u.Subscriber.IMSI == "" && (u.Ping.To.IsValid() || u.Load.To.IsValid() || core.Until.AtLeast(event.StageSecurity)):
		return nil, errors.New("going beyond an RRC connection needs a subscriber: give --imsi, and its keys in $LTEUE_K and $LTEUE_OPC")
	}
	credentials, err := u.Subscriber.credentials()
	if err != nil {
		return nil, err
	}
	p.host = newHost(p, transmitter)
	acting := ue.Acting{
		Host: p.host, Lagging: p.host.lagging, Upper: u.Upper, BufferMode: p.config.softLimit().Mode, Uplink: u.Uplink, GainRange: u.GainRange, Sweep: u.Sweep, SRSENB: u.SRSENB,
		Provocation: ue.Provocation{DropAck: u.Provoke.DropAck, SkipMsg3: u.Provoke.SkipMsg3, CQI: u.Provoke.CQI},
		Stack: stack.Config{
			Subscriber:   nas.Config{IMSI: u.Subscriber.IMSI, Credentials: credentials, APN: u.Subscriber.APN, IMEI: u.Subscriber.IMEI, RetryDelay: retryDelay},
			Capabilities: p.capabilities(), PLMN: u.PLMN, AnyPLMN: !core.Radio.OverTheAir, Seed: u.Seed,
			QueueDelay: max(subframes(u.queueDelay()), 0),
		},
	}
	if u.Packets == nil {
		acting.Traffic = &ue.Traffic{Ping: u.Ping.flow(), Load: u.Load.flow()}
	}
	core.Goal = u.goal()
	p.host.station, err = ue.NewTerminal(core, acting)
	return p.host.station, cmp.Or(err, u.Ping.flow().Check(), u.Load.flow().Check(), u.Provoke.check())
}

func (u *UE) goal() event.Stage {
	switch {
	case u.Upper != nil || u.Subscriber.IMSI == "":
		return event.StageContention
	case u.Ping.To.IsValid():
		return event.StageData
	}
	return event.StageAttach
}
