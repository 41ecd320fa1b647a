package recording

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/term"

	"github.com/lteue/lteue/rf"
)

const (
	stdinPath = "-"
	// sniffBytes holds the magic of every container; tar's comes last.
	sniffBytes = 512
	// maxSpooled bounds the temporary copy of a file that cannot be read in order.
	maxSpooled = 2 << 30
)

// source is the bytes of a file or of an archive's member, decompressed.
type source struct {
	io.Reader
	head       []byte // the first bytes, which Reader has yet to give
	size       int64  // 0 if unknown
	regular    bool   // it can be opened again
	compressed bool
	truncated  bool
	file       *os.File
	pipe       *pipeReader
	// parent is the archive, or nil. A member has no file.
	parent   *source
	cleanups []func()
}

func openSource(path string) (*source, error) {
	s := &source{file: os.Stdin}
	var err error
	if path != stdinPath {
		s.file, err = os.Open(path)
		if err != nil {
			return nil, openError(err)
		}
	}
	err = s.attach()
	if err == nil {
		err = s.unpack()
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func openError(err error) error {
	var onPath *fs.PathError
	if errors.As(err, &onPath) {
		err = onPath.Err
	}
	return fmt.Errorf("%w: check the name and its permissions", err)
}

func (s *source) attach() error {
	stat, err := s.file.Stat()
	switch {
	case err != nil:
		return openError(err)
	case stat.IsDir():
		return errors.New("it is a folder: name a recording inside it")
	case stat.Mode().IsRegular():
		s.Reader, s.size, s.regular = s.file, stat.Size(), s.file != os.Stdin
	case term.IsTerminal(int(s.file.Fd())):
		return errors.New("it is a terminal: pipe samples into it, or name a file")
	default:
		s.pipe = newPipeReader(s.file)
		s.Reader = s.pipe
	}
	return s.sniff()
}

// sniff fills head. Large reads bypass the small buffer, so it costs no copy later.
func (s *source) sniff() error {
	buffered := bufio.NewReaderSize(s.Reader, sniffBytes)
	head, err := buffered.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return damaged(err)
	}
	s.Reader, s.head = buffered, bytes.Clone(head)
	return nil
}

func (s *source) startsWith(magic string) bool { return bytes.HasPrefix(s.head, []byte(magic)) }

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func damaged(err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return fmt.Errorf("its Zstandard window exceeds %d MiB: unpack it with `zstd -d --long=31`", maxWindow>>20)
	}
	if _, isText := errors.AsType[*lineError](err); isText {
		return err
	}
	return fmt.Errorf("it cannot be read (%w): check the disk, or copy the file again", err)
}

// member returns a source for a part of this one, which may be compressed in its turn.
func (s *source) member(content io.Reader, size int64) (*source, error) {
	m := &source{size: size, parent: s}
	m.use(content)
	err := m.sniff()
	if err == nil {
		err = m.unpack()
	}
	if err != nil {
		m.close()
		return nil, err
	}
	return m, nil
}

// brokenOff reports whether the bytes ended before their container said.
func (s *source) brokenOff() bool { return s.truncated || s.parent != nil && s.parent.brokenOff() }

// randomAccess returns all the bytes, none of which may have been read. Those of a pipe or a decompressor go through a
// temporary file.
func (s *source) randomAccess() (*io.SectionReader, error) {
	if s.regular && !s.compressed {
		return io.NewSectionReader(s.file, 0, s.size), nil
	}
	file, err := os.CreateTemp("", "lteue-")
	if err != nil {
		return nil, fmt.Errorf("it must be copied to be read (%w): set $TMPDIR, or unpack it to a file", err)
	}
	_ = os.Remove(file.Name()) // at once where the system allows that, and otherwise on closing
	s.cleanups = append(s.cleanups, func() { _, _ = file.Close(), os.Remove(file.Name()) })
	size, err := io.Copy(file, io.LimitReader(s.Reader, maxSpooled+1))
	switch {
	case err != nil:
		return nil, damaged(err)
	case size > maxSpooled:
		return nil, fmt.Errorf("it cannot be read in order, and exceeds the %d GiB that are copied for that: unpack it to a file", maxSpooled>>30)
	}
	return io.NewSectionReader(file, 0, size), nil
}

// interrupt ends a read that waits for a pipe.
func (s *source) interrupt() {
	if s.pipe != nil {
		s.pipe.stop()
	}
}

func (s *source) close() {
	s.interrupt()
	for _, cleanup := range s.cleanups {
		cleanup()
	}
	s.cleanups = nil
	if s.file != nil && s.file != os.Stdin {
		_ = s.file.Close() // nothing was written
	}
}

// pipeReader reads on a goroutine of its own, since nothing interrupts a read of a blocking descriptor.
type pipeReader struct {
	wanted chan int
	result chan pipeResult
	done   chan struct{}
	stop   func()
}

type pipeResult struct {
	data []byte
	err  error
}

func newPipeReader(file *os.File) *pipeReader {
	p := &pipeReader{wanted: make(chan int, 1), result: make(chan pipeResult, 1), done: make(chan struct{})}
	p.stop = sync.OnceFunc(func() { close(p.done) })
	go func() {
		buffer := make([]byte, bufferBytes)
		for {
			select {
			case size := <-p.wanted:
				n, err := file.Read(buffer[:min(size, len(buffer))])
				p.result <- pipeResult{buffer[:n], err}
			case <-p.done:
				return
			}
		}
	}()
	return p
}

func (p *pipeReader) Read(into []byte) (int, error) {
	select {
	case p.wanted <- len(into):
	case <-p.done:
		return 0, rf.ErrClosed
	}
	select {
	case r := <-p.result:
		return copy(into, r.data), r.err
	case <-p.done:
		return 0, rf.ErrClosed
	}
}
