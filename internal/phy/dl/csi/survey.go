package csi

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// survey keeps the best first index of each rank of a large codebook. It is searched after the replies of the subframes
// that follow each CSI-RS, so that a report has only the second index, the rank and the CQI left to choose. Without
// channelMeasRestriction a report may rest on any earlier CSI-RS (TS 36.213 7.2.3).
type survey struct {
	surveyKey
	users int
	// setup is that of the first user.
	setup  setup
	coarse channel
	powers beamPowers
	// next is the rank to be searched, or 0 if all have been.
	next int
	// firsts is by rank, and holds where known is set.
	firsts [lte.MaxLayers + 1]int
	known  [lte.MaxLayers + 1]bool
}

// surveyKey is all that a survey depends on, so that UEs can share it.
type surveyKey struct {
	signals *signals
	// resource points to no restriction of beams: that is in beams.
	resource resource
	beams    lte.BeamRestriction
}

func (m *Meter) takeSurvey(s *setup, on *signals) *survey {
	key := surveyKey{on, s.resource, *s.beams}
	key.resource.beams = nil
	i := slices.IndexFunc(m.surveys, func(s *survey) bool { return s.surveyKey == key })
	if i < 0 {
		i = len(m.surveys)
		m.surveys = append(m.surveys, &survey{surveyKey: key, setup: *s, coarse: newChannel(m.chooser.coarse.prb)})
	}
	m.surveys[i].users++
	return m.surveys[i]
}

// releaseSurvey ends a use of a survey, which may be nil.
func (m *Meter) releaseSurvey(released *survey) {
	if released != nil {
		released.users--
		m.surveys = slices.DeleteFunc(m.surveys, func(s *survey) bool { return s.users == 0 })
	}
}

// AfterReply does what no reply waits for. It follows each Update, while the subframe's grid is still there.
func (m *Meter) AfterReply() {
	for _, s := range m.signals {
		switch {
		case !s.pending:
		case s.config.Subframes == lte.OnRequest:
			s.Keep(m.estimator)
		default:
			s.Update(m.estimator)
			s.fresh = true
		}
		s.pending = false
	}
	for _, s := range m.surveys {
		if s.signals.fresh {
			s.begin(m)
		} else if s.next > 0 {
			s.step(&m.chooser)
		}
	}
}

// begin samples the new channel, over the noise that the CRS show.
func (s *survey) begin(m *Meter) {
	c, power := &s.coarse, s.setup.powerOnCSIRS()
	c.resize(len(m.estimator.Subframe().Antennas), s.setup.ports)
	picks := c.picks(m.cell.PRB)
	for antenna := range c.antennas {
		gains := m.gains[:c.prb]
		for i := range gains {
			gains[i] = 0
			if noise := m.estimator.Noise(antenna, picks[i]); noise > 0 {
				gains[i] = float32(math.Sqrt(power / float64(noise)))
			}
		}
		for port := range c.ports {
			dst := c.path(antenna, port)
			src, _ := s.signals.Channel(antenna, port)
			for i, gain := range gains {
				dst.Re[i], dst.Im[i] = gain*src.Re[picks[i]], gain*src.Im[picks[i]]
			}
		}
	}
	s.next = 1
}

// step searches so many ranks that all are done before the next CSI-RS, which is at least five subframes after the last.
func (s *survey) step(c *chooser) {
	const steps = 4
	c.begin(&s.setup, nil, 0)
	if s.next == 1 {
		s.powers.measure(&s.coarse, &c.book)
	}
	ranks := min(c.maxRank, s.coarse.antennas)
	for end := min(s.next+(ranks+steps-1)/steps, ranks+1); s.next < end; s.next++ {
		if c.large(s.next) {
			s.firsts[s.next], s.known[s.next] = c.bestFirst(&s.coarse, &s.powers, s.next)
		}
	}
	if s.next > ranks {
		s.next = 0
	}
}
