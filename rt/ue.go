package rt

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/mac"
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
	// UplinkAntennas is 1, the default, 2 or 4. More than one need an rf.MIMOTransmitter. The UE then claims uplink MIMO,
	// PUCCH on two ports and antenna selection, and the eNB decides which of them it uses.
	UplinkAntennas int `json:",omitempty"`
	// Sweep tries other TX-to-RX delays and higher gains while preambles go unanswered. The summary says what worked.
	Sweep bool
	// SRSENB follows srsENB where it departs from TS 36.211 and 36.213.
	SRSENB bool
	// Seed decides every random choice, together with the IMSI, so that equal samples give equal runs.
	Seed uint64

	// Subscriber is who attaches. Without an IMSI the UE stops at an RRC connection.
	Subscriber Subscriber
	// IPVersion is that of the attach's PDN connection.
	IPVersion IPVersion `json:",omitempty"`
	// PowerSaving asks for PSM and eDRX.
	PowerSaving PowerSaving `json:",omitzero"`
	// Packets carries the user's traffic, one IP packet to each Read and Write,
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
	// To is the IPv4 or IPv6 address; without one nothing is sent.
	To netip.Addr
	// Count is the number of packets; 0 goes on for ever.
	Count int
	// Size is that of a whole IP packet: by default 84 for a ping (104 in IPv6) and 1400 for a load.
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

func (s *Subscriber) hasKeys() bool { return s.K+s.OPc+s.OP != "" }

func (s *Subscriber) takeKeys(from *Subscriber) {
	if s.IMSI != "" {
		s.K, s.OPc, s.OP = from.K, from.OPc, from.OP
	}
}
