package rt

import (
	"cmp"
	"fmt"
	"time"

	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/ue/journal"
)

// IPVersion is the type of a PDN connection. The zero value is IPv4.
type IPVersion string

// The versions.
const (
	IPv4   IPVersion = "ipv4"
	IPv6   IPVersion = "ipv6"
	IPv4v6 IPVersion = "ipv4v6"
)

// PDN is a further PDN connection, which a UE asks for after each attach.
type PDN struct {
	APN string
	// IPVersion is by default that of the UE.
	IPVersion IPVersion
	// Duration is the air time after which the UE disconnects it; 0 keeps it.
	Duration time.Duration
}

func (v IPVersion) pdnType() (nas.PDNType, error) {
	kind, known := map[IPVersion]nas.PDNType{"": nas.IPv4, IPv4: nas.IPv4, IPv6: nas.IPv6, IPv4v6: nas.IPv4v6}[v]
	if !known {
		return 0, fmt.Errorf("the IP version %q is none of %s, %s and %s", v, IPv4, IPv6, IPv4v6)
	}
	return kind, nil
}

// configurePDNs also checks that some connection is to have the IP version of each of a UE's flows.
func (c *Config) configurePDNs(subscriber *nas.Config, m *Member) (err error) {
	subscriber.Type, err = c.UE.IPVersion.pdnType()
	if err != nil {
		return err
	}
	asked := subscriber.Type
	for _, p := range c.PDNs {
		kind, err := cmp.Or(p.IPVersion, c.UE.IPVersion).pdnType()
		if err != nil {
			return err
		}
		if p.Duration < 0 {
			return fmt.Errorf("the duration of the connection to %q cannot be negative", p.APN)
		}
		subscriber.Further = append(subscriber.Further, nas.PDN{APN: p.APN, Type: kind, Lifetime: subframes(p.Duration)})
		asked |= kind
	}
	for _, flow := range [...]Traffic{m.Ping, m.Load} {
		if needed := nas.TypeOf(flow.To); needed&^asked != 0 {
			return fmt.Errorf("traffic to %v needs %v, and the UE asks only for %v: choose another IP version", flow.To, needed, asked)
		}
	}
	return nil
}

func (p PDN) stored() journal.PDN {
	return journal.PDN{APN: p.APN, IPVersion: string(p.IPVersion), Duration: p.Duration}
}

func loadPDN(p journal.PDN) PDN {
	return PDN{APN: p.APN, IPVersion: IPVersion(p.IPVersion), Duration: p.Duration}
}
