// Package calibration measures a radio's TX-to-RX delay and its level, and keeps both for each device.
package calibration

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
)

const (
	version = 1
	// levelReach is the share of a frequency over which a front end's gain stays within a few dB.
	levelReach = 0.03
	// The limits of a believable entry.
	longestDelay, largestLevel = 10000, 200
)

// Store is the content of a calibration file.
type Store struct {
	Version int     `toml:"version"`
	Delays  []Delay `toml:"delay,omitempty"`
	Levels  []Level `toml:"level,omitempty"`
}

// Device tells radios apart.
type Device struct {
	Hardware string `toml:"hardware"`
	Serial   string `toml:"serial"`
}

// Delay is the TX-to-RX delay of a device at one sample rate.
type Delay struct {
	Device
	Rate    int64 `toml:"rate"`
	Samples int   `toml:"samples"`
}

// Level is the power at a device's connector that would give 0 dBFS at a receive gain of 0 dB.
type Level struct {
	Device
	Frequency int64   `toml:"frequency"`
	FullScale float64 `toml:"full_scale_dbm"`
}

// DefaultPath returns the user's own file, or "" for a user without a home.
func DefaultPath() string {
	folder, err := os.UserConfigDir()
	if err != nil {
		return ""
	}
	return filepath.Join(folder, "lteue", "calibration.toml")
}

// Load reads a file. One that does not exist is empty.
func Load(path string) (*Store, error) {
	text, err := settings.ReadText(path)
	if errors.Is(err, fs.ErrNotExist) {
		return &Store{Version: version}, nil
	}
	if err != nil {
		return nil, err
	}
	s, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parse(text string) (*Store, error) {
	const remedy = "correct it, or delete the file and run `lteue calibrate` again"
	if _, err := settings.ParseTOML(text, version); err != nil {
		return nil, err
	}
	s := &Store{Version: version}
	var unknown *toml.StrictMissingError
	if err := toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(s); errors.As(err, &unknown) {
		return nil, fmt.Errorf("the key %.40q is unknown: %s", strings.Join(unknown.Errors[0].Key(), "."), remedy)
	} else if wrong, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := wrong.Position()
		return nil, fmt.Errorf("line %d has a value of the wrong kind, and only hardware and serial are text: %s", line, remedy)
	} else if err != nil {
		return nil, fmt.Errorf("%w: %s", err, remedy)
	}
	for i, d := range s.Delays {
		if d.Rate <= 0 || d.Samples < -longestDelay || d.Samples > longestDelay {
			return nil, fmt.Errorf("delay %d needs a rate, and samples within ±%d: %s", i+1, longestDelay, remedy)
		}
	}
	for i, l := range s.Levels {
		if l.Frequency <= 0 || !(math.Abs(l.FullScale) <= largestLevel) {
			return nil, fmt.Errorf("level %d needs a frequency, and a full_scale_dbm within ±%d: %s", i+1, largestLevel, remedy)
		}
	}
	return s, nil
}

// Save replaces the file, whole or not at all.
func (s *Store) Save(path string) error {
	text, err := toml.Marshal(s)
	if err != nil {
		return err
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	partial := fmt.Sprintf("%s.%d", path, os.Getpid())
	defer os.Remove(partial)
	if err := os.WriteFile(partial, text, 0o644); err != nil {
		return err
	}
	return os.Rename(partial, path)
}

func (s *Store) findDelay(device Device, rate float64) int {
	return slices.IndexFunc(s.Delays, func(d Delay) bool { return d.Device == device && math.Abs(float64(d.Rate)-rate) < 1 })
}

// Delay returns a device's delay in samples at a rate, if it has been measured.
func (s *Store) Delay(device Device, rate float64) (samples int, known bool) {
	if i := s.findDelay(device, rate); i >= 0 {
		return s.Delays[i].Samples, true
	}
	return 0, false
}

// SetDelay adds or replaces a measurement.
func (s *Store) SetDelay(device Device, rate float64, samples int) {
	if i := s.findDelay(device, rate); i >= 0 {
		s.Delays = slices.Delete(s.Delays, i, i+1)
	}
	s.Delays = append(s.Delays, Delay{device, int64(math.Round(rate)), samples})
}

// FullScale returns the level that was measured nearest to a frequency, if that is near enough.
func (s *Store) FullScale(device Device, frequency float64) (dBm float64, known bool) {
	nearest := levelReach * frequency
	for _, l := range s.Levels {
		if distance := math.Abs(float64(l.Frequency) - frequency); l.Device == device && distance <= nearest {
			dBm, known, nearest = l.FullScale, true, distance
		}
	}
	return dBm, known
}

// SetFullScale adds or replaces a measurement.
func (s *Store) SetFullScale(device Device, frequency, dBm float64) {
	level := Level{device, int64(math.Round(frequency)), dBm}
	s.Levels = append(slices.DeleteFunc(s.Levels, func(l Level) bool { return l.Device == device && l.Frequency == level.Frequency }), level)
}
