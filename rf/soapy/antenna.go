package soapy

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/lteue/lteue/rf"
)

func (r *Radio) askedAntenna(way rf.Direction) string {
	return [...]string{rf.Receive: r.options.ReceiveAntenna, rf.Transmit: r.options.TransmitAntenna}[way]
}

func (r *Radio) setAntennas() error {
	for _, p := range r.allPorts() {
		names, asked := r.dev.antennas(p), r.askedAntenna(p.way)
		wanted := cmp.Or(asked, r.profile.connectorFor(p.way, r.askedCarrier(p.way)))
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
		if i < 0 && asked != "" {
			return refuse("it has no %s antenna %.40q: choose among %q", wayNames[p.way], asked, names)
		}
		if i < 0 {
			continue
		}
		if err := r.dev.setAntenna(p, names[i]); err != nil {
			return fmt.Errorf("selecting the antenna %s: %w", names[i], err)
		}
		if actual := r.dev.antenna(p); actual != names[i] && names[i] != "Auto" {
			return fmt.Errorf("it kept the antenna %s instead of %s", actual, names[i])
		}
		if p.channel == 0 {
			r.log(slog.LevelInfo, "the %s connector is %s", wayNames[p.way], names[i])
		}
	}
	return nil
}

// txrxConnector is the one on which a USRP transmits, and can receive in between.
const txrxConnector = "TX/RX"

// sharesConnector reports whether the receiver is cut off during each burst.
func (r *Radio) sharesConnector() bool {
	return r.profile.switchesTXRX && r.options.Transmit && strings.EqualFold(r.options.ReceiveAntenna, txrxConnector)
}

// checkSharedConnector refuses FDD on one connector.
func (r *Radio) checkSharedConnector(downlink, uplink float64) error {
	if !r.sharesConnector() || downlink == uplink {
		return nil
	}
	return refuse("it takes its receiver off the antenna %s during every burst, so in FDD the downlink would be lost: receive on RX2", txrxConnector)
}
