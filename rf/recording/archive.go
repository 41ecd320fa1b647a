package recording

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
)

const (
	maxMembers = 10_000
	// maxArchiveMetadata bounds the SigMF metadata of all the members together.
	maxArchiveMetadata = 4 * maxMetadataBytes
)

var errTooManyMembers = fmt.Errorf("the archive has more than %d members: unpack it, and name one recording", maxMembers)

// archive plays the recordings of a tar or zip file in the order of their samples.
type archive struct {
	source  *source
	members members
	options Options
	// again reads the members once more from the start. It is nil for a pipe, and once that has been done.
	again func(visit func(members) error) error
	// described holds the metadata whose samples have yet to come, by the key of their name.
	described     map[string]*metadata
	metadataBytes int64
	// listed is set once all the members have been seen, and named if any has the extension of a recording.
	listed, named bool
	// inner holds the further recordings of the present member.
	inner      contents
	innerName  string
	innerBytes *source
	played     int
	ended      bool
}

func newArchive(src *source, all members, o Options) *archive {
	a := &archive{source: src, members: all.files(), options: o, described: map[string]*metadata{}}
	src.cleanups = append(src.cleanups, a.leaveMember)
	return a
}

func key(name string) string { return strings.ToLower(withoutCompression(name)) }

func namesSamples(extension string) bool {
	return isFormat(strings.TrimPrefix(extension, ".")) || slices.Contains([]string{dataSuffix, ".wav", ".npy", ".mat"}, extension)
}

func (a *archive) next() (content, error) {
	for !a.ended {
		if a.inner == nil {
			if err := a.enterMember(); err != nil {
				return content{}, err
			}
			continue
		}
		c, err := a.inner()
		if errors.Is(err, io.EOF) {
			a.leaveMember()
			continue
		}
		c.name = strings.TrimSuffix(a.innerName+": "+c.name, ": ")
		return c, err
	}
	return content{}, io.EOF
}

func (a *archive) leaveMember() {
	if a.innerBytes != nil {
		a.innerBytes.close()
	}
	a.inner, a.innerBytes = nil, nil
}

// enterMember takes the next member, and sets inner if that holds samples.
func (a *archive) enterMember() error {
	m, err := a.members()
	if errors.Is(err, io.EOF) {
		a.ended = true
		return a.missing()
	}
	if err == nil && extension(m.name) == metaSuffix {
		if a.listed {
			return nil
		}
		return a.note(m)
	}
	// The samples often come before their metadata.
	if err == nil && a.described[key(m.name)] == nil && a.again != nil {
		err = a.again(a.list)
		a.again, a.listed = nil, true
	}
	if err != nil {
		a.ended = true
		return err
	}
	err = a.open(m)
	if err != nil {
		a.played++
		a.leaveMember()
		return fmt.Errorf("%.200s: %w", m.name, err)
	}
	return nil
}

// list notes the metadata that lies beyond the members that have been read.
func (a *archive) list(all members) error {
	seen, next := a.metadataBytes, all.files()
	for {
		m, err := next()
		if errors.Is(err, errTooManyMembers) {
			return err
		}
		if err != nil {
			return nil //nolint:nilerr // what comes before the damage still plays, and then meets it
		}
		suffix := extension(m.name)
		a.named = a.named || suffix == metaSuffix || namesSamples(suffix)
		switch {
		case suffix != metaSuffix:
		case seen > 0:
			seen -= m.size
		default:
			if err := a.note(m); err != nil {
				return err
			}
		}
	}
}

func (a *archive) note(m member) error {
	a.metadataBytes += m.size
	if a.metadataBytes > maxArchiveMetadata {
		a.ended = true
		return fmt.Errorf("the archive's metadata exceeds %d MiB: unpack it, and name one recording", maxArchiveMetadata>>20)
	}
	text, err := m.open()
	if err != nil {
		return damaged(err)
	}
	meta, err := readMetadata(text)
	if err != nil {
		return fmt.Errorf("%.200s: %w", m.name, err)
	}
	samples := strings.TrimSuffix(key(m.name), metaSuffix) + dataSuffix
	if meta.Global.Dataset != "" {
		samples = key(path.Join(path.Dir(m.name), meta.Global.Dataset))
	}
	meta.Captures = nil // they are read again in their turn, so that only one recording's are held
	a.described[samples] = meta
	return nil
}

// open sets inner, unless the member is no recording.
func (a *archive) open(m member) error {
	meta, suffix, o := a.described[key(m.name)], extension(m.name), a.options
	isRecording := namesSamples(suffix)
	switch {
	case meta != nil:
	case suffix == dataSuffix && !a.listed && (o.Format == "" || o.Rate == 0):
		return errors.New("the archive has its samples before its metadata, and a pipe cannot go back: name the file, or give Options.Format and Options.Rate")
	case !isRecording && (a.named || !a.listed):
		return nil
	}
	stored, err := m.open()
	if err != nil {
		return damaged(err)
	}
	src, err := a.source.member(stored, m.size)
	if err != nil {
		return err
	}
	a.innerName, a.innerBytes = m.name, src
	switch {
	case meta != nil:
		delete(a.described, key(m.name))
		a.inner, err = describedContents(src, meta.text)
	case isTar(src.head) || isZip(src.head):
		err = errors.New("it is an archive inside an archive: unpack the outer one")
	case !isRecording && otherKind(src, m.name) != nil && !holdsNumbers(src.head):
		a.leaveMember()
		return nil
	default:
		a.inner, err = openContents(path.Base(m.name), src, o)
	}
	a.played++
	return err
}

func describedContents(src *source, text []byte) (contents, error) {
	meta, err := readMetadata(bytes.NewReader(text))
	if err != nil {
		return nil, err
	}
	l, err := meta.layout()
	return only(src, l), err
}

// missing returns what the archive lacks at its end.
func (a *archive) missing() error {
	// Without a second pass, metadata may follow samples that the options described.
	if len(a.described) > 0 && (a.listed || a.played == 0) {
		name := slices.Min(slices.Collect(maps.Keys(a.described)))
		return fmt.Errorf("the archive holds metadata but not its samples: pack %.200s too", name)
	}
	if a.played == 0 {
		return errors.New("the archive holds no .sigmf-meta file, nor any other recording: unpack it and name the samples")
	}
	return nil
}
