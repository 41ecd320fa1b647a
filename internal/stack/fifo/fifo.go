// Package fifo queues packets in a ring of bytes that grows on demand, so that
// an idle queue is small and a steady one allocates nothing.
package fifo

const minBytes, minPackets = 256, 8

// Queue holds whole packets, each with a tag. They are numbered in the order of
// their arrival, without wrapping.
type Queue[T any] struct {
	// Head is the oldest packet, and Tail the next to come. Raising Head frees packets.
	Head, Tail int
	// MaxBytes and MaxPackets bound the queue.
	MaxBytes, MaxPackets int

	ring  []byte
	end   int       // first free byte after the newest packet
	slots []slot[T] // a power of two
}

type slot[T any] struct {
	// data lies at start in the ring, or still in an earlier ring.
	data  []byte
	start int
	tag   T
}

func (q *Queue[T]) slot(i int) *slot[T] { return &q.slots[i&(len(q.slots)-1)] }

// Len returns the number of packets.
func (q *Queue[T]) Len() int { return q.Tail - q.Head }

// At returns a packet. It is valid until the next Push.
func (q *Queue[T]) At(i int) []byte { return q.slot(i).data }

// Tag returns what a packet was pushed with.
func (q *Queue[T]) Tag(i int) T { return q.slot(i).tag }

// Erase makes a packet empty. Its number and its room stay taken until Head passes it.
func (q *Queue[T]) Erase(i int) { q.slot(i).data = nil }

// Push adds a packet of n > 0 bytes and returns it to be filled, or nil if there is no room.
func (q *Queue[T]) Push(n int, tag T) []byte {
	if q.Len() >= q.MaxPackets {
		return nil
	}
	start, ok := q.place(n)
	for !ok && len(q.ring) < q.MaxBytes {
		q.growRing(n)
		start, ok = q.place(n)
	}
	if !ok {
		return nil
	}
	if q.Len() == len(q.slots) {
		q.growSlots()
	}
	q.end = start + n
	*q.slot(q.Tail) = slot[T]{q.ring[start:q.end:q.end], start, tag}
	q.Tail++
	return q.At(q.Tail - 1)
}

// place finds n free bytes in one piece.
func (q *Queue[T]) place(n int) (start int, ok bool) {
	limit := len(q.ring)
	if q.Len() > 0 {
		switch oldest := q.slot(q.Head).start; {
		case q.end <= oldest:
			start, limit = q.end, oldest
		case q.end+n <= limit:
			start = q.end
		default:
			limit = oldest
		}
	}
	return start, start+n <= limit
}

// growRing gives the packets the start of a larger ring. Their bytes stay where they are: copying megabytes into
// new pages would hold a subframe up for milliseconds.
func (q *Queue[T]) growRing(n int) {
	q.ring, q.end = make([]byte, min(max(2*len(q.ring), n, minBytes), q.MaxBytes)), 0
	for i := q.Head; i < q.Tail; i++ {
		q.slot(i).start = q.end
		q.end += max(len(q.At(i)), 1) // an erased packet keeps a byte, or the ring would look full
	}
}

func (q *Queue[T]) growSlots() {
	slots := make([]slot[T], max(2*len(q.slots), minPackets))
	for i := q.Head; i < q.Tail; i++ {
		slots[i&(len(slots)-1)] = *q.slot(i)
	}
	q.slots = slots
}
