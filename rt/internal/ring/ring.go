// Package ring passes values from one thread to another without locks, channels or allocation.
package ring

import "sync/atomic"

// Ring is a bounded queue with one producer and one consumer. Each value may
// bring bytes, which are kept in the ring's own storage.
type Ring[T any] struct {
	slots []slot[T]
	bytes []byte
	// The counts only grow. Each side writes its own, on its own cache line.
	pushed, bytesPushed atomic.Int64
	_                   [64]byte
	popped, bytesPopped atomic.Int64
}

type slot[T any] struct {
	value T
	data  []byte
	end   int64 // bytesPushed after this value
}

// New returns a ring for so many values and bytes. One value may bring half the bytes.
func New[T any](values, bytes int) *Ring[T] {
	return &Ring[T]{slots: make([]slot[T], values), bytes: make([]byte, max(bytes, 1))}
}

// Free returns how many more values fit.
func (r *Ring[T]) Free() int { return len(r.slots) - int(r.pushed.Load()-r.popped.Load()) }

// HalfFull reports whether half of the values or half of the bytes are in use.
func (r *Ring[T]) HalfFull() bool {
	return 2*r.Free() <= len(r.slots) || 2*(r.bytesPushed.Load()-r.bytesPopped.Load()) >= int64(len(r.bytes))
}

// Len returns how many values are waiting.
func (r *Ring[T]) Len() int { return len(r.slots) - r.Free() }

// Fits reports whether so many values are sure to fit, each with so many bytes.
func (r *Ring[T]) Fits(values, bytes int) bool {
	// One value's worth may be passed over at the end of the storage.
	return r.Free() >= values && r.bytesPushed.Load()-r.bytesPopped.Load()+int64((values+1)*bytes) <= int64(len(r.bytes))
}

// Touch writes to every page of a new ring, so that no Push waits for the kernel to find one.
func (r *Ring[T]) Touch() {
	clear(r.slots)
	clear(r.bytes)
}

// Push copies a value and its bytes into the ring, and reports whether they fit.
func (r *Ring[T]) Push(value *T, data []byte) bool {
	size, start := int64(len(r.bytes)), r.bytesPushed.Load()
	if start%size+int64(len(data)) > size {
		start += size - start%size // the bytes stay in one piece
	}
	end := start + int64(len(data))
	if r.Free() == 0 || end-r.bytesPopped.Load() > size {
		return false
	}
	stored := r.bytes[start%size:][:len(data)]
	copy(stored, data)
	s := &r.slots[r.pushed.Load()%int64(len(r.slots))]
	s.value, s.data, s.end = *value, stored, end
	r.bytesPushed.Store(end)
	r.pushed.Add(1)
	return true
}

// Peek returns the oldest value and its bytes, valid until Pop, or nil if the ring is empty.
func (r *Ring[T]) Peek() (*T, []byte) {
	if r.popped.Load() == r.pushed.Load() {
		return nil, nil
	}
	s := r.oldest()
	return &s.value, s.data
}

// Pop removes the value that Peek returned.
func (r *Ring[T]) Pop() {
	s := r.oldest()
	end := s.end
	*s = slot[T]{}
	r.bytesPopped.Store(end)
	r.popped.Add(1)
}

func (r *Ring[T]) oldest() *slot[T] { return &r.slots[r.popped.Load()%int64(len(r.slots))] }
