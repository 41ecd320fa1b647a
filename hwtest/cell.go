// Package hwtest is the simulated network: a cell, with a core network and a
// radio channel, that stands in for a radio. It needs no hardware and no privileges.
package hwtest

import (
	"net/netip"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/enb/mistake"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/ue/scenario"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// Subscriber returns the first subscriber whom the cell serves by default. Its keys are public test data.
func Subscriber() rt.Subscriber {
	return rt.Subscriber{IMSI: simcell.IMSI, K: simcell.K, OPc: simcell.OPc}
}

// Gateway returns the address behind the cell, which answers pings and counts UDP.
func Gateway() netip.Addr { return simcell.Gateway }

// GatewayIPv6 is Gateway for IPv6.
func GatewayIPv6() netip.Addr { return epc.Gateway6(0) }

// Cell is an rf.Radio and an rf.Transmitter with an eNB at the other end, which knows the UEs
// only by their samples. Air time passes as fast as it is read.
type Cell struct {
	// radio is either cell or narrow, and the other is nil.
	radio interface {
		rf.Radio
		rf.Transmitter
	}
	cell   *mistake.Cell
	narrow *simcell.NBIoT
	name   string
	stepLink
}

// NewCell returns a cell, or says what is wrong with its configuration.
func NewCell(config Config) (*Cell, error) {
	if config.NBIoT != "" {
		narrow, err := config.newNBIoT()
		if err != nil {
			return nil, err
		}
		return &Cell{radio: narrow, narrow: narrow, name: simcell.Name}, nil
	}
	full, err := config.expand()
	if err != nil {
		return nil, err
	}
	cell, err := mistake.Stage(config.Mistake, full)
	if err != nil {
		return nil, err
	}
	f, staged := &config.Faults, &cell.ENB.Faults
	staged.LostResponses, staged.Collisions, staged.LostGrants = f.LostResponses, f.Collisions, f.LostGrants
	staged.MisreadNACKs, staged.BLER = f.MisreadNACKs, f.BLER
	name := simcell.Name
	if config.Mistake != "" {
		name += ", with the mistake " + config.Mistake
	}
	return &Cell{radio: cell, cell: cell, name: name, stepLink: scenario.LinkTo(stepCore{cell.Cell})}, nil
}

// Misconfigure puts the UE's share of Config.Mistake into a configuration that is otherwise complete.
func (c *Cell) Misconfigure(config *rt.Config) {
	if c.cell != nil {
		c.cell.Misconfigure(config)
	}
}

// Info implements rf.Radio.
func (c *Cell) Info() rf.Info {
	info := c.radio.Info()
	info.Name = c.name
	return info
}

// Read implements rf.Radio. The first sample has index 0.
func (c *Cell) Read(buffers [][]complex64) (n int, at int64, err error) { return c.radio.Read(buffers) }

// Write implements rf.Transmitter, for up to 16 ms beyond what has been read.
func (c *Cell) Write(samples []complex64, at int64, last bool) error {
	return c.radio.Write(samples, at, last)
}

// Close implements rf.Radio.
func (c *Cell) Close() error { return c.radio.Close() }

// FarEnd returns what the cell has seen so far, of all UEs together. Any goroutine may call it, also after Close.
func (c *Cell) FarEnd() (s event.FarEnd) {
	if c.narrow != nil {
		c.narrow.Do(func() {
			s = c.narrow.ENB.Stats.FarEnd
			s.UDP = c.narrow.ENB.Core.Incoming().Event()
		})
		return s
	}
	c.cell.Do(func() {
		seen, udp := &c.cell.ENB.Stats, c.cell.ENB.Network.Core.Incoming()
		s = event.FarEnd{
			Preambles: seen.Preambles, UplinkFirst: seen.Uplink.First, UplinkFirstOK: seen.Uplink.FirstOK,
			UplinkRetransmissions: seen.Uplink.Retransmissions, UplinkSNR: seen.UplinkSNR, Faults: event.Faults(seen.Injected),
			UDP: udp.Event(),
		}
	})
	return s
}
