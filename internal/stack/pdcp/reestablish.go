package pdcp

import (
	"slices"

	"github.com/lteue/lteue/internal/stack/security"
)

type heldSDU struct {
	count uint32
	sdu   []byte
}

// Reestablish re-establishes RLC and PDCP and changes to new keys (5.2). A data
// bearer in AM loses nothing: it sends again what was not acknowledged.
func (e *Entity) Reestablish(suite security.Suite) error {
	next, err := security.NewProtector(suite)
	if err != nil {
		return err
	}
	e.flushing = true
	e.RLC.Flush() // first, because a delivery may queue an answer
	unconfirmed := e.unconfirmed()
	e.RLC.Reestablish()
	e.flushing, e.protector = false, next
	var report []byte
	if !e.lossless() {
		e.txCount, e.rxCount, e.last = 0, 0, nil
	} else if e.cfg.StatusReport {
		report = e.statusReport()
	}
	e.RLC.WithRoomFor(len(report), func() { // the queue may have been full without it
		e.RLC.Write(report)
		for _, h := range unconfirmed {
			if e.lossless() {
				e.transmit(h.sdu, h.count)
			} else if e.transmit(h.sdu, e.txCount) {
				e.txCount++
			}
		}
	})
	return nil
}

// unconfirmed recovers a data bearer's SDUs from RLC's queue, which spares
// keeping a second copy of all traffic.
func (e *Entity) unconfirmed() (sdus []heldSDU) {
	if e.cfg.SRB {
		return nil
	}
	pdus, count := e.RLC.Unconfirmed(), e.txCount
	for _, pdu := range slices.Backward(pdus) {
		if pdu[0]&dataBit == 0 {
			continue
		}
		count -= 1 + (count-1-e.sn(pdu))&e.snMask
		sdu := pdu[e.header:]
		if e.applies(TxCiphering) {
			e.protector.Cipher(sdu, sdu, e.input(count, true))
		}
		sdus = append(sdus, heldSDU{count, sdu})
	}
	slices.Reverse(sdus)
	return sdus
}

// reorder delivers in order what a re-establishment let through early (5.1.2.1.2).
func (e *Entity) reorder(sdu []byte, count uint32) {
	i, found := slices.BinarySearchFunc(e.held, count, func(h heldSDU, count uint32) int { return int(int32(h.count - count)) })
	switch {
	case found:
		e.Stats.Duplicates++
	case e.flushing && count != e.rxCount:
		e.held = slices.Insert(e.held, i, heldSDU{count, slices.Clone(sdu)})
	}
	if e.flushing && count != e.rxCount {
		return
	}
	for range i {
		e.emitHeld()
	}
	if found {
		e.emitHeld()
	} else {
		e.emit(sdu, count)
	}
	for len(e.held) > 0 && e.held[0].count == e.rxCount {
		e.emitHeld()
	}
}

func (e *Entity) emitHeld() {
	h := e.held[0]
	e.held[0], e.held = heldSDU{}, e.held[1:]
	e.emit(h.sdu, h.count)
}

// statusReport names the first missing SDU, and maps those held after it (5.3.1).
func (e *Entity) statusReport() []byte {
	pdu := []byte{byte(e.rxCount & e.snMask >> 8), byte(e.rxCount)}
	for _, h := range e.held {
		bit := 16 + int(h.count-e.rxCount-1)
		pdu = append(pdu, make([]byte, bit/8+1-len(pdu))...)
		pdu[bit/8] |= 0x80 >> (bit % 8)
	}
	return pdu
}

// receiveControl spares the SDUs that a status report confirms (5.3.2).
func (e *Entity) receiveControl(report []byte) {
	if len(report) < 2 || report[0]>>4 != 0 || !e.lossless() {
		e.Stats.Malformed++
		return
	}
	e.RLC.DiscardIf(func(pdu []byte) bool {
		ahead := int((e.sn(pdu) - e.sn(report)) & e.snMask)
		bit := 16 + ahead - 1
		mapped := ahead > 0 && bit/8 < len(report) && report[bit/8]<<(bit%8)&0x80 != 0
		return pdu[0]&dataBit != 0 && (ahead >= window || mapped)
	})
}
