package rlc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/fifo"
)

// MaxQueued is half of PDCP's 12-bit sequence space, as many SDUs as may be in flight.
const MaxQueued = 2048

// position names a byte of an SDU in the queue.
type position struct{ sdu, offset int }

// queue keeps each SDU whole, with its time of arrival, until it is done with. PDUs
// refer to it, so a retransmission needs no copy of its own. A discarded SDU is empty.
type queue struct {
	fifo.Queue[lte.TTI]
	next position // first byte never sent

	unsentBytes, unsentSDUs int
	examined, run           int // progress of discard, and the SDUs just dropped in a row
}

func (q *queue) reset() {
	*q = queue{Queue: q.Queue}
	q.Head, q.Tail = 0, 0
}

func (q *queue) push(n int, now lte.TTI) []byte {
	if n < 1 || n > MaxSDU {
		return nil
	}
	sdu := q.Push(n, now)
	if sdu != nil {
		q.unsentBytes += n
		q.unsentSDUs++
	}
	return sdu
}

// seek returns the position n bytes after p, and how many SDUs ended on the way.
func (q *queue) seek(p position, n int) (position, int) {
	ended := 0
	for p.sdu < q.Tail {
		left := len(q.At(p.sdu)) - p.offset
		if left > n {
			p.offset += n
			break
		}
		ended += min(left, 1)
		n -= left
		p = position{sdu: p.sdu + 1}
	}
	return p, ended
}

// take marks n more bytes as sent.
func (q *queue) take(n int) {
	next, ended := q.seek(q.next, n)
	q.next = next
	q.unsentBytes -= n
	q.unsentSDUs -= ended
}

// untouched returns the first SDU of which no byte has been sent.
func (q *queue) untouched() int { return q.next.sdu + min(q.next.offset, 1) }

// drop empties an untouched SDU.
func (q *queue) drop(i int) {
	size := len(q.At(i))
	q.unsentBytes -= size
	q.unsentSDUs -= min(size, 1)
	q.Erase(i)
}

// discard reports whether it has dropped any SDU.
func (q *queue) discard(arrivedBy lte.TTI, maxRun int) (dropped bool) {
	if first := q.untouched(); first > q.examined {
		q.examined, q.run = first, 0
	}
	for ; q.examined < q.Tail && q.Tag(q.examined) <= arrivedBy; q.examined++ {
		q.run++
		if q.run > maxRun {
			q.run = 0
		} else {
			q.drop(q.examined)
			dropped = true
		}
	}
	q.take(0)
	return dropped
}
