package stream

// promise is a Fill that is done piece by piece, so that work on a subframe can start while the radio is still receiving it.
type promise struct {
	to   int64
	read Read
	// err ended the reading, and waits for the next Fill.
	err error
}

// Promise is Fill, but reads only what Await then asks for. The next Fill ends it, and returns any error of its reads.
// Until then the window serves one thread.
func (w *Window) Promise(to int64, read Read) {
	w.promise = promise{to: to, read: read, err: w.makeRoom(to)}
}

// Promised returns the index that End will reach, as far as is known.
func (w *Window) Promised() int64 {
	if w.promise.err != nil || w.closed {
		return w.end
	}
	return max(w.end, w.promise.to)
}

// Await reads up to an index, as far as that was promised. What Samples has returned stays valid.
func (w *Window) Await(to int64) {
	to = min(to, w.Promised())
	if to > w.end {
		w.promise.err = w.readTo(to, w.promise.read)
	}
}

// AwaitAll reads the rest of what was promised, and reports whether it came.
func (w *Window) AwaitAll() (kept bool) {
	w.Await(w.promise.to)
	return w.end >= w.promise.to
}

func (w *Window) takePromise() error {
	err := w.promise.err
	w.promise = promise{}
	return err
}
