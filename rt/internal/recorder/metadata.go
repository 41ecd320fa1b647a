package recorder

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/lteue/lteue/internal/host/atomicfile"
	"github.com/lteue/lteue/internal/host/version"
	"github.com/lteue/lteue/internal/ue/journal"
)

// maxCaptures keeps the metadata, with a journal in it, within the 16 MiB that package recording reads.
const maxCaptures = 50_000

// metadata is SigMF 1.2.
type metadata struct {
	Global struct {
		Datatype   string            `json:"core:datatype"`
		Version    string            `json:"core:version"`
		Rate       float64           `json:"core:sample_rate"`
		Channels   int               `json:"core:num_channels"`
		Hardware   string            `json:"core:hw,omitempty"`
		Recorder   string            `json:"core:recorder"`
		Extensions []extension       `json:"core:extensions"`
		Carriers   []journal.Carrier `json:"lteue:carriers,omitempty"`
		journal.Extension
	} `json:"global"`
	Captures    []capture  `json:"captures"`
	Annotations []struct{} `json:"annotations"`

	path      string
	changed   bool
	frequency float64
	// next is the stamp that would follow on, and origin the one that has the global index 0.
	next, origin int64
}

type extension struct {
	Name     string `json:"name"`
	Version  string `json:"version"`
	Optional bool   `json:"optional"`
}

type capture struct {
	Start     int64   `json:"core:sample_start"`
	Index     int64   `json:"core:global_index"`
	Frequency float64 `json:"core:frequency,omitempty"`
	Time      string  `json:"core:datetime,omitempty"`
	// FullScale is left out where it is 1.
	FullScale float64 `json:"lteue:full_scale,omitempty"`
}

func newMetadata(c Config) *metadata {
	m := &metadata{Captures: []capture{}, Annotations: []struct{}{}, path: c.Base + MetaSuffix, changed: true, frequency: c.Radio.Frequency}
	g := &m.Global
	g.Datatype, g.Version, g.Rate, g.Channels = c.Format.Name, "1.2.0", c.Radio.Rate, c.Radio.Channels
	g.Hardware, g.Recorder, g.Run = c.Radio.Name, "lteue "+version.String(), c.Run
	g.Carriers = c.Carriers
	g.Extensions = []extension{{"lteue", fmt.Sprint(journal.Format, ".0.0"), true}}
	return m
}

// place notes n samples that are stored from a position on. A jump of the stamps or a new full scale starts a capture.
func (m *metadata) place(position, stamp int64, n int, fullScale float32) error {
	const highestIndex = 1 << 61
	c := capture{Start: position, Frequency: m.frequency}
	if fullScale != 1 {
		c.FullScale = float64(fullScale)
	}
	followsOn := stamp == m.next
	m.next = stamp + int64(n)
	switch {
	case len(m.Captures) == 0:
		m.origin, c.Time = stamp, time.Now().UTC().Format("2006-01-02T15:04:05.000Z")
	case followsOn && c.FullScale == m.Captures[len(m.Captures)-1].FullScale:
		return nil
	case len(m.Captures) == maxCaptures:
		return fmt.Errorf("it has %d gaps and changes of level, which is the limit", maxCaptures)
	}
	// SigMF has no negative index. Any step back starts a new time base, whatever its size.
	c.Index = stamp - m.origin
	if c.Index < 0 || c.Index > highestIndex {
		m.origin, c.Index = stamp, 0
	}
	m.Captures, m.changed = append(m.Captures, c), true
	return nil
}

// save replaces the file in one step, if anything has changed.
func (m *metadata) save() error {
	if !m.changed {
		return nil
	}
	text, err := json.MarshalIndent(m, "", " ")
	if err != nil {
		return err
	}
	m.changed = false
	return atomicfile.Write(m.path, append(text, '\n'))
}
