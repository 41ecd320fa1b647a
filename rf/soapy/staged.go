package soapy

import (
	"math"
	"time"
)

const (
	// maxMTU bounds what is staged, whatever a driver claims.
	maxMTU = 1 << 20
	// firstBufferTime is how long a stream that has just started is given to deliver before it is stopped.
	firstBufferTime = 500 * time.Millisecond
)

// stagedStream takes whole MTUs from a receive stream, and hands them on in pieces. SoapyRemote gives no
// stamp with the rest of a datagram, and SoapyHackRF and SoapyRTLSDR lose their place in their ring of buffers if
// the stream restarts while one is part read: they then deliver old samples, from an earlier carrier.
type stagedStream struct {
	stream // nil after a failure to reopen
	rate   float64
	// stopsOnlyWhenRunning is for librtlsdr, which ignores a stop that comes before its
	// first transfers are under way. The driver then waits for ever.
	stopsOnlyWhenRunning bool
	// reopen replaces the stream at each restart, where a server does the reading and takes no whole buffers.
	reopen func() (stream, error)

	stage [][]complex64
	// staged describes the stage, of which taken samples have been handed on.
	staged             result
	taken              int
	delivered, stopped bool
}

func newStagedStream(s stream, channels int, rate float64) *stagedStream {
	staged := &stagedStream{stream: s, rate: rate}
	for range channels {
		staged.stage = append(staged.stage, make([]complex64, min(max(s.mtu(), 1), maxMTU)))
	}
	return staged
}

func (s *stagedStream) mtu() int { return len(s.stage[0]) }

func (s *stagedStream) read(buffers [][]complex64, n int, timeout time.Duration) result {
	if s.stream == nil {
		return result{code: codeStreamError}
	}
	if s.taken == s.staged.code {
		got := s.stream.read(s.stage, len(s.stage[0]), timeout)
		if got.code <= 0 {
			return got
		}
		if got.code > len(s.stage[0]) {
			return result{code: codeCorruption}
		}
		s.staged, s.taken, s.delivered = got, 0, true
	}
	piece := s.staged
	piece.code = min(n, s.staged.code-s.taken)
	piece.ns += int64(math.Round(float64(s.taken) * 1e9 / s.rate))
	for channel, buffer := range buffers {
		copy(buffer[:piece.code], s.stage[channel][s.taken:])
	}
	s.taken += piece.code
	if s.taken < s.staged.code {
		piece.flags &^= flagEndAbrupt
	}
	return piece
}

func (s *stagedStream) activate(flags int, ns int64) error {
	if s.stopped && s.reopen != nil {
		_ = s.close() // if the old one is in the way, opening says so
		reopened, err := s.reopen()
		s.stream = reopened
		if err != nil {
			return err
		}
	}
	s.stopped, s.delivered = false, false
	return s.stream.activate(flags, ns)
}

func (s *stagedStream) deactivate() error {
	if s.stopsOnlyWhenRunning && !s.delivered {
		s.stream.read(s.stage, len(s.stage[0]), firstBufferTime)
	}
	s.staged, s.taken, s.stopped = result{}, 0, true
	return s.stream.deactivate()
}

func (s *stagedStream) reason() string {
	if s.stream == nil {
		return "the stream cannot be set up again"
	}
	return s.stream.reason()
}

func (s *stagedStream) close() error {
	if s.stream == nil {
		return nil
	}
	return s.stream.close()
}
