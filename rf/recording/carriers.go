package recording

import (
	"errors"
	"slices"

	"github.com/lteue/lteue/rf"
)

// storedCarrier is an element of lteue:carriers.
type storedCarrier struct {
	Frequency hertz `json:"frequency"`
	Channels  count `json:"channels"`
	Transmits bool  `json:"transmits"`
}

// carriers returns those that share the channels of a recording, or nil for one.
func (m *metadata) carriers(channels int64) (carriers []rf.Component, err error) {
	for _, c := range m.Global.Carriers {
		if c.Channels < 1 || c.Channels > maxAntennas || checkFrequency(float64(c.Frequency)) != nil {
			return nil, errors.New("lteue:carriers has an impossible frequency or count of channels: correct or remove it")
		}
		channels -= int64(c.Channels)
		carriers = append(carriers, rf.Component{Frequency: float64(c.Frequency), Channels: int(c.Channels), Transmits: c.Transmits})
	}
	if len(carriers) > 0 && channels != 0 {
		return nil, errors.New("the channels of lteue:carriers do not add up to core:num_channels: correct or remove it")
	}
	return carriers, nil
}

// Carriers lists those of a recording that was made of an rf.Aggregator, and Read then behaves as that radio's did.
// It is empty for any other, and if Options.Channels has chosen fewer or more than the first carrier's.
func (r *Radio) Carriers() []rf.Component { return slices.Clone(r.layout.carriers) }

// takes reports whether Read can fill so many buffers.
func (r *Radio) takes(buffers int) bool {
	return buffers == r.info.Channels || len(r.layout.carriers) > 0 && int64(buffers) == r.layout.channels
}
