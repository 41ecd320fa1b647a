package recording

import (
	"archive/tar"
	"errors"
	"io"
	"path"
	"strings"
)

func isTar(head []byte) bool { return len(head) >= 262 && string(head[257:262]) == "ustar" }

// openArchive opens the first recording of a SigMF archive. The samples often
// come before their metadata, which takes a second pass over the file.
func openArchive(file string, src *source, o Options) (*source, layout, error) {
	a := archive{canRewind: src.regular, described: o.Format != "" && o.Rate != 0}
	found, err := a.seek(src)
	if err == nil && !found && a.meta != nil && a.canRewind {
		src.close()
		if src, err = openSource(file); err != nil {
			return nil, layout{}, err
		}
		found, err = a.seek(src)
	}
	var l layout
	switch {
	case err != nil:
	case !found && a.meta == nil:
		err = errors.New("the archive holds no .sigmf-meta file: unpack it and name the samples")
	case !found:
		err = errors.New("the archive holds metadata but not its samples: pack the .sigmf-data file too")
	case a.meta != nil:
		l, err = a.meta.layout()
	}
	if err != nil {
		src.close()
		return nil, layout{}, err
	}
	return src, l, nil
}

type archive struct {
	canRewind bool
	described bool // the options say enough to do without metadata
	meta      *metadata
	dataName  string
}

// seek reads members until it has met the metadata and then the samples, at which it leaves src.
func (a *archive) seek(src *source) (found bool, err error) {
	members := tar.NewReader(src.seekable())
	for {
		header, err := members.Next()
		if errors.Is(err, io.EOF) {
			return false, nil
		}
		if err != nil {
			return false, damaged(err)
		}
		name := path.Clean(header.Name)
		// macOS adds a file of attributes named ._NAME for each file.
		if header.FileInfo().IsDir() || strings.HasPrefix(path.Base(name), "._") {
			continue
		}
		_, isData := cutSuffixFold(withoutCompression(name), dataSuffix)
		switch base, isMeta := cutSuffixFold(name, metaSuffix); {
		case a.meta == nil && isMeta:
			if a.meta, err = readMetadata(members); err != nil {
				return false, err
			}
			a.dataName = base + dataSuffix
			if a.meta.Global.Dataset != "" {
				a.dataName = path.Join(path.Dir(name), a.meta.Global.Dataset)
			}
		case a.meta == nil && isData && !a.canRewind && !a.described:
			return false, errors.New("the archive has its samples before its metadata, and a pipe cannot go back: name the file, or give --format and --rate")
		case a.meta == nil && isData && !a.canRewind,
			a.meta != nil && (strings.EqualFold(name, a.dataName) || strings.EqualFold(withoutCompression(name), a.dataName)):
			return true, src.enter(members, header.Size)
		}
	}
}

// seekable returns a plain file itself, from its start, so that members are passed over without being read.
func (s *source) seekable() io.Reader {
	if s.regular && !s.compressed {
		if _, err := s.file.Seek(0, io.SeekStart); err == nil {
			return s.file
		}
	}
	return s.Reader
}

// enter narrows the source to one member of an archive, which may be compressed in its turn.
func (s *source) enter(member io.Reader, size int64) error {
	s.size = size
	s.use(member)
	if err := s.sniff(); err != nil {
		return err
	}
	return s.unpack()
}
