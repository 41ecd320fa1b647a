package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
)

const (
	// Format is the version of the header and the journal. Additions that an older reader may pass over leave it as it is.
	Format = 2
	// Suffix follows a recording's base name in that of its journal's own file.
	Suffix = ".lteue-journal"
	// MaxEmbedded is the size up to which a finished journal moves into the metadata.
	MaxEmbedded = 4 << 20
)

// Role is what the recorded run did.
type Role string

// The roles.
const (
	Terminal Role = "ue"
	Listener Role = "listener"
)

// Header describes a recorded run.
type Header struct {
	Format int  `json:"format"`
	Role   Role `json:"role"`
	// Version is for people. Build and SIMD decide whether a replay is strict.
	Version      string       `json:"version"`
	Build        string       `json:"build"`
	SIMD         string       `json:"simd"`
	Radio        Radio        `json:"radio"`
	Settings     Settings     `json:"settings"`
	Capabilities Capabilities `json:"capabilities"`
	// Packets is set if the traffic came from above, and OwnLayers if the layers above the MAC were not lteue's.
	Packets   bool `json:"packets"`
	OwnLayers bool `json:"own_layers"`
}

// Extension is what a recorded run adds to the global object of its SigMF metadata.
type Extension struct {
	Run *Header `json:"lteue:run,omitempty"`
	// Finished is set, from format 2 on, once the run has ended and its whole journal has been written.
	Finished bool `json:"lteue:finished,omitempty"`
	// Journal is nil while the journal has a file of its own.
	Journal []byte `json:"lteue:journal,omitempty"`
}

// IsRun reports whether SigMF metadata is that of a recorded run, be it readable or not.
func IsRun(metadata []byte) bool {
	var m struct {
		Global struct {
			Run json.RawMessage `json:"lteue:run"`
		} `json:"global"`
	}
	return json.Unmarshal(metadata, &m) == nil && m.Global.Run != nil
}

// IsUnfinished reports whether SigMF metadata is that of a recorded run that is known not to have reached its end.
func IsUnfinished(metadata []byte) bool {
	x, err := Parse(metadata)
	return err == nil && x.Run.Format > 1 && !x.Finished
}

// Parse reads the extension from SigMF metadata.
func Parse(metadata []byte) (*Extension, error) {
	var m struct {
		Global Extension `json:"global"`
	}
	err := json.Unmarshal(metadata, &m)
	switch run := m.Global.Run; {
	case run != nil && run.Format > Format:
		return nil, fmt.Errorf("its run is stored in format %d, and this lteue reads up to %d: upgrade lteue", run.Format, Format)
	case err != nil:
		return nil, fmt.Errorf("the description of its run is broken (%w): copy it again", err)
	case run == nil || run.Format < 1 || run.Role != Terminal && run.Role != Listener:
		return nil, errors.New("the description of its run lacks the format or the role: copy it again")
	}
	return &m.Global, nil
}

var sigmfSuffix = regexp.MustCompile(`(?i)\.sigmf(-(meta|data)?)?(\.zstd?|\.gz)?$`)

// Base returns a recording's name without the ending of one of its files.
func Base(path string) string { return sigmfSuffix.ReplaceAllString(path, "") }

// Open returns the stored journal of the recording at a path.
func (x *Extension) Open(path string) (io.ReadCloser, error) {
	if x.Journal != nil {
		return io.NopCloser(bytes.NewReader(x.Journal)), nil
	}
	file, err := os.Open(Base(path) + Suffix)
	if err != nil {
		return nil, fmt.Errorf("its journal is missing (%w): keep that file beside the metadata", err)
	}
	return file, nil
}
