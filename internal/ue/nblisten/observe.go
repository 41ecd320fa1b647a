package nblisten

import (
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/rt/event"
)

// observer holds the events that are reused, and the subframes from which each is due.
type observer struct {
	measurement                        event.Measurement
	harq                               event.HARQ
	snapshot                           event.Snapshot
	values                             []complex64
	nextChannel, nextGrid, nextSymbols lte.TTI
}

// The intervals of what is for display, in subframes.
const framesEvery, channelEvery, symbolsEvery = 100, 20, 4

func subframesIn(d time.Duration) lte.TTI {
	return lte.TTI((d + time.Millisecond - 1) / time.Millisecond)
}

func (c *Camp) observe(sf *nbdl.Subframe) {
	l, o, t := c.ledger, &c.observer, sf.TTI
	wanted := l.Observing
	if wanted.Measurements {
		o.measurement = event.Measurement{Moment: l.Now(), PCI: sf.Cell.PCI, Signal: l.Status().Signal}
		l.Emit(&o.measurement)
	}
	if wanted.GridEvery > 0 && t >= o.nextGrid || wanted.Snapshots && (t%framesEvery < 10 || l.Status().Subframes <= 20) {
		o.nextGrid = t + subframesIn(wanted.GridEvery)
		c.tellSnapshot(event.GridSnapshot, nbofdm.Subcarriers, sf.Grid[:])
	}
	if _, sure := sf.PortMeans(); sure && (wanted.ChannelEvery > 0 || wanted.Snapshots) && t >= o.nextChannel {
		o.nextChannel, o.values = t+channelEvery, o.values[:0]
		if wanted.ChannelEvery > 0 {
			o.nextChannel = t + subframesIn(wanted.ChannelEvery)
		}
		for port := range sf.Cell.Ports {
			o.values = append(o.values, sf.Response(port)...)
		}
		c.tellSnapshot(event.ChannelSnapshot, nbofdm.Subcarriers, o.values)
	}
	if wanted.Snapshots && t >= o.nextSymbols && sf.Cell.Valid(t) {
		// A subframe without an NPDCCH or an NPDSCH would add only noise.
		o.values = sf.Symbols(o.values[:0])
		if vec.Power(o.values) > 0.6 {
			o.nextSymbols = t + symbolsEvery
			c.tellSnapshot(event.SymbolsSnapshot, len(o.values), o.values)
		}
	}
}

func (c *Camp) tellSnapshot(kind event.SnapshotKind, columns int, values []complex64) {
	e := &c.observer.snapshot
	*e = event.Snapshot{Moment: c.ledger.Now(), Kind: kind, PCI: c.Cell().PCI, Columns: columns, Values: values}
	if kind == event.SymbolsSnapshot {
		e.Modulation = 2
	}
	c.ledger.Emit(e)
}
