package zmq

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

// carrier is the ports of one downlink frequency.
type carrier struct {
	// frequency is 0 if the device arguments state none.
	frequency float64
	// antennas are the numbers of its rx_ports.
	antennas []int
}

// sameCarrier compares frequencies as srsRAN does, by their whole MHz.
func sameCarrier(a, b float64) bool { return math.Floor(a/1e6) == math.Floor(b/1e6) }

// groupPorts makes a carrier of each rx_freq. With fewer than two, all ports are the antennas of one.
func (c *config) groupPorts() ([]carrier, error) {
	var carriers []carrier
	var untuned []int
	for port, frequency := range c.downlinks[:len(c.receive)] {
		i := slices.IndexFunc(carriers, func(known carrier) bool { return sameCarrier(known.frequency, frequency) })
		switch {
		case frequency == 0:
			untuned = append(untuned, port)
		case i < 0:
			carriers = append(carriers, carrier{frequency, []int{port}})
		default:
			carriers[i].antennas = append(carriers[i].antennas, port)
		}
	}
	switch {
	case len(carriers) == 0:
		carriers = []carrier{{antennas: untuned}}
	case len(carriers) == 1:
		carriers[0].antennas = slices.Sorted(slices.Values(append(untuned, carriers[0].antennas...)))
	case len(untuned) > 0:
		return nil, fmt.Errorf("the ports are on several carriers, but %s has no frequency: add rx_freq%d", c.receive[untuned[0]].key, untuned[0])
	}
	for _, each := range carriers {
		if len(each.antennas) > maxAntennas {
			return nil, fmt.Errorf("a carrier has at most %d antennas, not %d: give the ports of other carriers their own rx_freq", maxAntennas, len(each.antennas))
		}
	}
	return carriers, nil
}

// carrierAt returns the carrier of a downlink frequency, or the first for 0. A lone carrier answers to any frequency.
func (c *config) carrierAt(frequency float64) (carrier, error) {
	var offered []string
	for _, each := range c.carriers {
		if frequency == 0 || len(c.carriers) == 1 || sameCarrier(each.frequency, frequency) {
			each.frequency = cmp.Or(frequency, each.frequency)
			return each, nil
		}
		offered = append(offered, units.FormatHz(each.frequency))
	}
	return carrier{}, fmt.Errorf("no port is on %s: choose among the carriers at %s, or correct their rx_freq", units.FormatHz(frequency), strings.Join(offered, ", "))
}

// uplinkPorts returns the numbers of the tx_ports that a carrier's cell listens to.
func (c *config) uplinkPorts(of carrier) (ports []int) {
	paired := rf.CarriersAt(of.frequency)
	for port, frequency := range c.uplinks[:len(c.send)] {
		if len(c.carriers) == 1 || frequency != 0 && slices.ContainsFunc(paired, func(p rf.Carrier) bool { return sameCarrier(p.Uplink, frequency) }) {
			ports = append(ports, port)
		}
	}
	if len(ports) > 0 {
		return ports
	}
	return slices.DeleteFunc(slices.Clone(of.antennas), func(port int) bool { return port >= len(c.send) })
}

// arrange orders the ports, with those of one carrier first. The antennas of each carrier in turn are r.down, and the
// first carrier's uplink leads r.up. Ports that are not used are kept moving, since the eNB waits for them all.
func (r *Radio) arrange(first carrier) error {
	wanted := r.options.UplinkAntennas
	if wanted < 1 || wanted > maxAntennas {
		return fmt.Errorf("%d antennas cannot transmit: choose 1 to %d", wanted, maxAntennas)
	}
	others := slices.DeleteFunc(slices.Clone(r.config.carriers), func(c carrier) bool { return c.antennas[0] == first.antennas[0] })
	r.info.Name, r.info.Channels, r.info.Frequency = "ZeroMQ "+r.config.receive[first.antennas[0]].text, len(first.antennas), first.frequency
	var sending []int
	for _, each := range append([]carrier{first}, others...) {
		for _, port := range each.antennas {
			r.down = append(r.down, downlink{endpoint: r.config.receive[port]})
		}
		ports := r.config.uplinkPorts(each)
		transmits := len(ports) > 0 && !slices.Contains(sending, ports[0])
		r.carriers = append(r.carriers, rf.Component{Frequency: each.frequency, Channels: len(each.antennas), Transmits: transmits})
		r.uplinkOf = append(r.uplinkOf, len(sending))
		if !transmits {
			continue
		}
		ports = slices.DeleteFunc(ports, func(port int) bool { return slices.Contains(sending, port) })
		if len(ports) < wanted {
			return fmt.Errorf("%d uplink antennas need as many tx_ports, and the carrier of %s has %d: number them as tx_port0, tx_port1",
				wanted, r.config.receive[each.antennas[0]].key, len(ports))
		}
		for _, port := range ports[:wanted] {
			sending = append(sending, port)
			r.up = append(r.up, uplink{endpoint: r.config.send[port], ring: make([]complex64, ringBlocks*r.block)})
		}
	}
	for port, e := range r.config.send {
		if !slices.Contains(sending, port) {
			r.up = append(r.up, uplink{endpoint: e})
		}
	}
	return nil
}

// Carriers implements rf.Aggregator.
func (r *Radio) Carriers() []rf.Component { return slices.Clone(r.carriers) }

// levelUplinks gives the eNB a moment to take what has been released, so that the next UE finds all ports at one time.
func (r *Radio) levelUplinks() {
	const tries, pause = 100, time.Millisecond
	owing := func(u uplink) bool { return u.owes(&r.air) }
	for try := 0; try < tries && r.joined && len(r.carriers)*r.options.UplinkAntennas > 1 && slices.ContainsFunc(r.up, owing); try++ {
		time.Sleep(pause)
		for i := range r.up {
			if r.up[i].pump(&r.air, r.scratch) != nil {
				return
			}
		}
	}
}
