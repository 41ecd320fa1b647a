package ue

import (
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// Sampler is a core that only reads, and tells of levels and gaps.
type Sampler struct{ *run }

// NewSampler returns a Sampler.
func NewSampler(config Config) *Sampler { return &Sampler{newRun(config)} }

// Advance implements Core. A step is a millisecond.
func (s *Sampler) Advance(read stream.Read) (more bool, err error) {
	to := s.window.End() + max(int64(s.Radio.Rate/1000), 1)
	last := int64(s.Duration.Seconds()*s.Radio.Rate + 0.5)
	more = s.Duration == 0 || to < last
	if !more {
		to = last
	}
	err = s.fill(to, read)
	s.pass(s.seconds(s.window.End()))
	s.window.Discard(s.window.End())
	s.tellStatus()
	return more && !s.window.Closed(), err
}

// Finish implements Core.
func (s *Sampler) Finish(*event.Failure) *event.Summary {
	if s.window.End() == 0 {
		s.fail(verdict.Stalled(s.Radio))
	}
	return s.summary()
}
