package recording

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"path"
	"strings"
)

func isTar(head []byte) bool { return len(head) >= 262 && string(head[257:262]) == "ustar" }

func isZip(head []byte) bool { return bytes.HasPrefix(head, []byte("PK\x03\x04")) }

// member is a file in an archive. It can be opened until the next is asked for.
type member struct {
	name string
	size int64
	open func() (io.Reader, error)
}

// members returns an archive's files in turn, and then io.EOF.
type members func() (member, error)

func openTar(file string, src *source, o Options) contents {
	a := newArchive(src, tarMembers(src), o)
	if src.regular {
		a.again = func(visit func(members) error) error {
			second, err := openSource(file)
			if err != nil {
				return err
			}
			defer second.close()
			return visit(tarMembers(second))
		}
	}
	return a.next
}

func tarMembers(src *source) members {
	// A plain file is read itself, from its start, so that members are passed over without being read.
	from := src.Reader
	if src.regular && !src.compressed {
		from = io.NewSectionReader(src.file, 0, src.size)
	}
	archive := tar.NewReader(from)
	return func() (member, error) {
		header, err := archive.Next()
		if err != nil {
			return member{}, err
		}
		return member{header.Name, header.Size, func() (io.Reader, error) { return archive, nil }}, nil
	}
}

func openZip(src *source, o Options) (contents, error) {
	whole, err := src.randomAccess()
	if err != nil {
		return nil, err
	}
	// The directory is read whole, so its size is bounded by what may be read while the archive opens.
	const directoryBytes = 1 << 10 * maxMembers
	bounded := &boundedReader{whole, directoryBytes}
	directory, err := zip.NewReader(bounded, whole.Size())
	if errors.Is(err, errTooManyMembers) {
		return nil, err
	}
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is written under a member's name
		return nil, damaged(err)
	}
	bounded.left = maxIndex
	a := newArchive(src, zipMembers(directory.File), o)
	a.again = func(visit func(members) error) error { return visit(zipMembers(directory.File)) }
	return a.next, nil
}

type boundedReader struct {
	from io.ReaderAt
	left int64
}

func (b *boundedReader) ReadAt(p []byte, at int64) (int, error) {
	b.left -= int64(len(p))
	if b.left < 0 {
		return 0, errTooManyMembers
	}
	return b.from.ReadAt(p, at)
}

func zipMembers(files []*zip.File) members {
	return func() (member, error) {
		if len(files) == 0 {
			return member{}, io.EOF
		}
		file := files[0]
		files = files[1:]
		return member{file.Name, int64(min(file.UncompressedSize64, maxIndex)), func() (io.Reader, error) {
			if encrypted := file.Flags&1 != 0; encrypted {
				return nil, errors.New("the zip file has a password")
			}
			return file.Open()
		}}, nil
	}
}

// files leaves out folders, empty files and the files of attributes that macOS adds, and bounds the rest.
func (all members) files() members {
	count := 0
	return func() (member, error) {
		for ; count < maxMembers; count++ {
			m, err := all()
			switch {
			case errors.Is(err, io.EOF):
				return m, io.EOF
			case err != nil:
				return m, damaged(err)
			case m.size > 0 && !strings.HasPrefix(path.Base(m.name), "."):
				m.name = path.Clean(m.name)
				count++
				return m, nil
			}
		}
		return member{}, errTooManyMembers
	}
}
