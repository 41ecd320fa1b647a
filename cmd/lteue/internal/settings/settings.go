// Package settings reads the files that users write, lteue's TOML and srsUE's
// ue.conf, into values for the command line's flags.
package settings

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// Version is that of the configuration format.
const Version = 1

// Setting is a value for a flag, or a secret key.
type Setting struct {
	// Name is the flag's, and Key what the file calls it.
	Name, Key string
	// Value is as it would be typed; a list has commas.
	Value string
	// Note says why the value is not what a ue.conf has, for a command that uses it.
	Note string
}

// Secrets are the keys of a configuration that are no flags, since a command line is public.
var Secrets = []string{"k", "opc", "op"}

// ofRadio are the settings that describe a live radio, and would contradict a recording's own.
var ofRadio = []string{"radio", "radio-args", "rate", "freq", "earfcn", "band", "antennas"}

// AppliesTo reports whether a setting that is meant for all commands holds for one on a recording, or on a radio.
func (s Setting) AppliesTo(recording bool) bool {
	return !recording || !slices.Contains(ofRadio, s.Name)
}

// alternatives lists, for a setting, the others that answer the same question.
var alternatives = map[string][]string{
	"earfcn": {"freq", "ul-freq", "band"},
	"freq":   {"earfcn", "band"},
	"band":   {"earfcn", "freq"},
	"ping":   {"netns", "tun"},
	"load":   {"netns", "tun"},
	"steps":  {"ping", "load", "load-rate", "until"},
	"no-tun": {"netns", "tun"},
	"netns":  {"ping", "load", "no-tun"},
	"tun":    {"ping", "load", "no-tun"},
}

// Displaces reports whether a setting takes the place of one that is given more generally.
func Displaces(specific, general string) bool {
	return specific == general || slices.Contains(alternatives[specific], general)
}

// File is a configuration.
type File struct {
	// Common is for every command that has the flag, and Commands for one by its name.
	Common   []Setting
	Commands map[string][]Setting
	// Ignored lists the keys of a ue.conf that lteue has no use for.
	Ignored []string
}

// Load reads a configuration, and tells its format from its content.
func Load(path string) (*File, error) {
	text, err := ReadText(path)
	if err != nil {
		return nil, err
	}
	file, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return file, nil
}

func parse(text string) (*File, error) {
	format := parseOwn
	if srsUESection.MatchString(text) {
		format = parseSRSUE
	}
	file, err := format(text)
	if err != nil {
		return nil, errors.New(Redact(err.Error()))
	}
	return file, nil
}

func parseOwn(text string) (*File, error) {
	table, err := ParseTOML(text, Version)
	if err != nil {
		return nil, err
	}
	file := &File{Commands: map[string][]Setting{}}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if inner, ok := table[key].(map[string]any); ok {
			file.Commands[Canonical(key)], err = FromTable(inner)
			if err != nil {
				return nil, fmt.Errorf("[%.40s]: %w", key, err)
			}
			delete(table, key)
		}
	}
	file.Common, err = FromTable(table)
	return file, err
}

// hexDigits matches what could be a part of a secret key.
var hexDigits = regexp.MustCompile(`[[:xdigit:]]{8,}`)

// Redact takes out of a message whatever could be a key that was written in the wrong place.
func Redact(message string) string {
	return hexDigits.ReplaceAllLiteralString(message, "...")
}

var wholeKey = regexp.MustCompile(`[[:xdigit:]]{20,}`)

// RedactKeys is Redact for a message whose long decimal numbers must stay.
func RedactKeys(message string) string { return wholeKey.ReplaceAllLiteralString(message, "...") }

// ParseTOML returns the top table without its key "version", which is 1 if absent and at most newest.
func ParseTOML(text string, newest int) (map[string]any, error) {
	document, table := []byte(text), map[string]any{}
	if err := checkLimits(document); err != nil {
		return nil, err
	}
	if err := toml.Unmarshal(document, &table); err != nil {
		reason := Redact(strings.TrimPrefix(err.Error(), "toml: "))
		if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := syntax.Position()
			return nil, fmt.Errorf(`line %d: %s; write each setting once, as key = "value", with straight quotes around all but numbers, true and false`, line, reason)
		}
		return nil, errors.New(reason)
	}
	if version, stated := table["version"]; stated {
		if n, _ := strconv.Atoi(fmt.Sprint(version)); n < 1 || n > newest {
			return nil, fmt.Errorf("this lteue reads format versions 1 to %d, not %.20q: upgrade it, or correct the version", newest, fmt.Sprint(version))
		}
	}
	delete(table, "version")
	return table, nil
}

// Canonical returns a key as flags are spelt.
func Canonical(key string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key)), "_", "-")
}

// FromTable returns a TOML table's settings, in the order of their keys.
func FromTable(table map[string]any) (settings []Setting, err error) {
	for _, key := range slices.Sorted(maps.Keys(table)) {
		s := Setting{Name: Canonical(key), Key: key}
		if i := slices.IndexFunc(settings, func(other Setting) bool { return other.Name == s.Name }); i >= 0 {
			return nil, fmt.Errorf("%.40q and %.40q are the same key: keep one", settings[i].Key, key)
		}
		s.Value, err = typed(table[key])
		if err != nil {
			return nil, fmt.Errorf("%.40s: %w", key, err)
		}
		settings = append(settings, s)
	}
	return settings, nil
}

func typed(value any) (string, error) {
	switch value := value.(type) {
	case string:
		return strings.TrimSpace(value), nil
	case int64, bool:
		return fmt.Sprint(value), nil
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64), nil
	case []any:
		parts := make([]string, len(value))
		for i, element := range value {
			var err error
			parts[i], err = typed(element)
			if err != nil {
				return "", err
			}
		}
		list := strings.Join(parts, ",")
		if len(list) > maxText {
			return "", errLongText
		}
		return list, nil
	}
	return "", errors.New("the value must be text, a number, true, false or a list of them")
}
