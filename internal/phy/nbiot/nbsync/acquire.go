package nbsync

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
)

// unheard and unread stand for a frame before which there was none, and one whose NPBCH did not decode.
const unheard, unread lte.TTI = -2, -1

// acquire takes the subframe that was just demodulated to the NSSS and the NPBCH, and reports whether the cell is found.
func (tr *Tracker) acquire() bool {
	if t := tr.count - 1; t%10 == 9 {
		tr.identifier.add(t, &tr.at(t).grid)
		if found, ok := tr.identifier.best(tr.config.PCIs); ok && (tr.state == Identifying || found != tr.identity) {
			tr.identify(found)
		}
	}
	// The cell's departures are known only after an NPSS, and an NSSS that is not that of frame 0.
	for tr.state == Numbering && tr.loaded < tr.count && tr.identity.settled && tr.lastSymbol != 0 {
		if sf := tr.load(); nbiot.IsNPBCH(sf.TTI) {
			if reading, ok := tr.number(sf); ok {
				tr.camp(reading)
				return true
			}
		}
	}
	return false
}

// identify begins to read the NPBCH, in all the subframes that the ring still holds.
func (tr *Tracker) identify(found identity) {
	if tr.state == Identifying || found.pci != tr.cell.PCI {
		tr.cell = nbiot.Cell{PCI: found.pci}
		tr.subframe = nbdl.NewSubframe(&tr.cell)
	}
	tr.enter(Numbering)
	tr.subframe.Forget()
	tr.identity, tr.shift, tr.loaded, tr.heard, tr.mibs = found, lte.TTI(10*found.ahead), tr.oldest(), unheard, nbdl.MIBReceiver{}
}

func (tr *Tracker) number(sf *nbdl.Subframe) (nbdl.MIBReading, bool) {
	if !tr.identity.fixed {
		return tr.mibs.Search(sf)
	}
	// Take each frame alone for the first of a block. It is that if the frame before it read otherwise.
	even := sf.TTI%20 == 0
	sf.TTI = 0
	tr.mibs.Reset()
	reading, ok := tr.mibs.Search(sf)
	before := tr.heard
	tr.heard = unread
	if ok {
		tr.heard = reading.TTI
	}
	return reading, ok && even && before != unheard && before != reading.TTI && (before != unread || !reading.Early)
}

// camp numbers the subframes by the one last loaded, so that time does not run backward.
func (tr *Tracker) camp(reading nbdl.MIBReading) {
	tr.enter(Camped)
	tr.foundRSRP, tr.foundSNR = tr.RSRP(), tr.SNR()
	tr.refused, tr.mibs = tr.refused[:0], nbdl.MIBReceiver{}
	tr.cell.MIB, tr.cell.Ports = reading.MIB, reading.Ports
	tr.cell.Departures = nbiot.Departures{EarlyNPSS: tr.lastSymbol < 0, EarlyNPBCH: reading.Early, FixedNSSS: tr.identity.fixed}
	tr.shift = reading.TTI - (tr.loaded - 1)
	for tr.oldest()+tr.shift < tr.latest {
		tr.shift += nbiot.MIBPeriod
	}
	if tr.config.Backlog {
		tr.subframe.Forget()
		tr.loaded = tr.oldest()
		return
	}
	for tr.loaded < tr.count-1 {
		tr.load()
	}
	tr.loaded = tr.count - 1
}
