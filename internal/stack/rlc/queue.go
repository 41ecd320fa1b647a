package rlc

// maxQueued is half of PDCP's 12-bit sequence space, as many SDUs as may be in flight.
const maxQueued = 2048

// position names a byte of an SDU in the queue.
type position struct{ sdu, offset int }

type queued struct {
	start, size int // size is zero once discarded
	arrived     int
}

// queue keeps each SDU whole in a ring of bytes until it is done with. PDUs
// refer to it, so a retransmission needs no copy of its own.
type queue struct {
	ring       []byte
	end        int // first free byte after the newest SDU
	sdus       []queued
	head, tail int
	next       position // first byte never sent

	unsentBytes, unsentSDUs int
	examined, run           int // progress of discard, and the SDUs just dropped in a row
}

func newQueue(bytes int) queue {
	return queue{ring: make([]byte, bytes), sdus: make([]queued, maxQueued)}
}

func (q *queue) reset() { *q = queue{ring: q.ring, sdus: q.sdus} }

func (q *queue) at(i int) []byte {
	s := q.sdus[i%maxQueued]
	return q.ring[s.start : s.start+s.size]
}

func (q *queue) push(n, now int) []byte {
	if n < 1 || n > MaxSDU || q.tail-q.head == len(q.sdus) {
		return nil
	}
	start, limit := 0, len(q.ring)
	if q.head < q.tail {
		switch oldest := q.sdus[q.head%maxQueued].start; {
		case q.end <= oldest:
			start, limit = q.end, oldest
		case q.end+n <= limit:
			start = q.end
		default:
			limit = oldest
		}
	}
	if start+n > limit {
		return nil
	}
	q.sdus[q.tail%maxQueued] = queued{start, n, now}
	q.tail++
	q.end = start + n
	q.unsentBytes += n
	q.unsentSDUs++
	return q.ring[start:q.end:q.end]
}

// seek returns the position n bytes after p, and how many SDUs ended on the way.
func (q *queue) seek(p position, n int) (position, int) {
	ended := 0
	for p.sdu < q.tail {
		left := len(q.at(p.sdu)) - p.offset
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
	s := &q.sdus[i%maxQueued]
	q.unsentBytes -= s.size
	q.unsentSDUs -= min(s.size, 1)
	s.size = 0
}

func (q *queue) discard(arrivedBy, maxRun int) {
	if first := q.untouched(); first > q.examined {
		q.examined, q.run = first, 0
	}
	for ; q.examined < q.tail && q.sdus[q.examined%maxQueued].arrived <= arrivedBy; q.examined++ {
		if q.run++; q.run > maxRun {
			q.run = 0
		} else {
			q.drop(q.examined)
		}
	}
	q.take(0)
}
