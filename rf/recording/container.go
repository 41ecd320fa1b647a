package recording

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// content is one recording of a file.
type content struct {
	// name tells it from the file's others.
	name   string
	source *source
	layout layout
}

// contents returns a file's recordings in turn, and then io.EOF. Each can be read until the next is asked for. After
// another error it goes on if it can.
type contents func() (content, error)

// only returns the contents of a file that holds one recording.
func only(src *source, l layout) contents {
	done := false
	return func() (content, error) {
		if done {
			return content{}, io.EOF
		}
		done = true
		return content{source: src, layout: l}, nil
	}
}

// openContainer opens the file that holds a path's samples.
func openContainer(path string, o Options) (*source, contents, error) {
	if path == "" {
		return nil, nil, errors.New("the name of the recording is empty: name a file, or - for standard input")
	}
	meta, data := sigmfPair(path)
	if meta != "" {
		src, l, err := openSigMF(meta, data)
		return src, only(src, l), err
	}
	src, err := openSource(data)
	if err != nil {
		return nil, nil, err
	}
	var next contents
	switch {
	case isTar(src.head):
		next = openTar(data, src, o)
	case isZip(src.head):
		next, err = openZip(src, o)
	case o.SkipBytes == 0 && hasDetachedHeaders(data):
		next, err = openDetached(data, src)
	default:
		next, err = openContents(filepath.Base(data), src, o)
	}
	if err != nil {
		src.close()
		return nil, nil, err
	}
	return src, next, nil
}

// openContents finds out what kind of recording a file or a member is. Its name fills in what it does not say itself.
func openContents(name string, src *source, o Options) (contents, error) {
	const asRaw = ": if it holds raw samples, give Options.Format and Options.Rate"
	named, suffix := describeName(withoutCompression(name)), extension(name)
	// With both of these the caller has taken charge of the header.
	raw := o.Format != "" && o.SkipBytes > 0
	var l layout
	var err error
	switch {
	case isWAV(src.head):
		l, err = readWAV(src)
	case isMetadata(src.head):
		err = errors.New("it is SigMF metadata, not samples: name it NAME.sigmf-meta, beside NAME.sigmf-data")
	case isNumPy(src.head) && !raw:
		l, err = readNumPy(src)
	case isMATLAB(src.head) && !raw:
		return openMATLAB(src, named)
	case isGNURadio(src.head) && !raw:
		l, err = readGNURadio(src, nil)
	case len(src.head) == 0:
	case strings.EqualFold(o.Format, csvFormat), isText(src.head) && (suffix == ".csv" || holdsNumbers(src.head)):
		l, err = readCSV(src)
	case o.Format != "":
	case suffix == ".wav":
		err = errors.New("it has no WAV header" + asRaw)
	case suffix == ".mat":
		err = errors.New("it is not a MAT-file of version 5 to 7: save it with -v7" + strings.Replace(asRaw, ":", ", or", 1))
	case suffix == archiveSuffix:
		err = errors.New("it is not a SigMF archive" + asRaw)
	case suffix == dataSuffix:
		err = errors.New("its .sigmf-meta file is missing: put it beside the data, or give Options.Format and Options.Rate")
	case named.format == "":
		err = otherKind(src, name)
	}
	l.fillIn(named)
	return only(src, l), err
}

func (l *layout) fillIn(from layout) {
	l.format, l.rate, l.frequency = cmp.Or(l.format, from.format), cmp.Or(l.rate, from.rate), cmp.Or(l.frequency, from.frequency)
}

// otherKind names a file that is often taken for a recording, or returns nil.
func otherKind(src *source, name string) error {
	switch {
	case slices.ContainsFunc([]string{"\xd4\xc3\xb2\xa1", "\x4d\x3c\xb2\xa1", "\xa1\xb2\xc3\xd4", "\n\r\r\n"}, src.startsWith):
		return errors.New("it is a packet capture, which Wireshark opens: name a recording of IQ samples")
	case strings.HasSuffix(name, ".lteue-journal"):
		return errors.New("it is the journal of a recorded run: name the .sigmf-meta file beside it")
	case src.startsWith("ZIQ_"):
		return errors.New("it is in SatDump's ZIQ format: record as cs8, cs16 or cf32")
	case src.startsWith("\x89HDF"):
		return errors.New("it is an HDF5 file: save the samples as SigMF, or as a NumPy array")
	case isText(src.head):
		return errors.New("it is text, but no table of I and Q: name a recording")
	}
	return nil
}

func isText(head []byte) bool {
	head = bytes.TrimPrefix(head, []byte(byteOrderMark))
	return bytes.ContainsRune(head, '\n') && !slices.ContainsFunc(head, func(b byte) bool { return b > '~' || b < ' ' && !unicode.IsSpace(rune(b)) })
}
