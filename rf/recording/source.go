package recording

import (
	"bufio"
	"bytes"
	"compress/gzip"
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
	// maxWindow is the limit that the zstd program applies too.
	maxWindow = 128 << 20
	// Up to fastWindow, the decoder may take twice the window to save copying it.
	fastWindow = 8 << 20
)

// source is the bytes of a file, decompressed.
type source struct {
	io.Reader
	head       []byte // the first bytes, which Reader has yet to give
	size       int64  // 0 if unknown
	regular    bool   // it can be opened again
	compressed bool
	truncated  bool
	file       *os.File
	pipe       *pipeReader
	decoders   []*zstd.Decoder
}

func openSource(path string) (*source, error) {
	s := &source{file: os.Stdin}
	var err error
	if path != stdinPath {
		if s.file, err = os.Open(path); err != nil {
			return nil, openError(err)
		}
	}
	if err = s.attach(); err == nil {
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

// unpack puts a decompressor in front of compressed bytes.
func (s *source) unpack() error {
	var header zstd.Header
	switch {
	case header.Decode(s.head) == nil:
		window := max(header.WindowSize, 1)
		if header.SingleSegment {
			window = header.FrameContentSize
		}
		decoder, err := zstd.NewReader(s.Reader, zstd.WithDecoderConcurrency(1),
			zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderMaxMemory(maxWindow), zstd.WithDecoderLowmem(window > fastWindow))
		if err != nil {
			return damaged(err)
		}
		// A first frame that holds less than the file's size is one of many.
		if content := int64(header.FrameContentSize); content >= s.size {
			s.size = content
		} else {
			s.size = 0
		}
		s.decoders = append(s.decoders, decoder)
		s.use(decoder)
	case s.startsWith("\x1f\x8b\x08") && len(s.head) > 3 && s.head[3] < 0x20:
		decoder, err := gzip.NewReader(s.Reader)
		if err != nil {
			return damaged(err)
		}
		s.size = 0
		s.use(decoder)
	case s.startsWith("\xfd7zXZ\x00"), s.startsWith("PK\x03\x04"), s.startsWith("7z\xbc\xaf"), s.startsWith("BZh91AY"):
		return errors.New("it is packed with xz, zip, 7z or bzip2: unpack it first, or pipe it to standard input unpacked")
	case s.startsWith("version https://git-lfs"):
		return errors.New("it is a Git LFS pointer, not the recording: run `git lfs pull`")
	default:
		return nil
	}
	s.compressed = true
	return s.sniff()
}

// use makes a decoder the source of bytes, and turns its breaking off into a plain end.
func (s *source) use(decoder io.Reader) {
	ended := false
	s.Reader = readerFunc(func(p []byte) (int, error) {
		if ended {
			return 0, io.EOF
		}
		n, err := decoder.Read(p)
		if errors.Is(err, io.ErrUnexpectedEOF) {
			s.truncated, ended, err = true, true, io.EOF
		}
		return n, err
	})
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func damaged(err error) error {
	if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return fmt.Errorf("its Zstandard window exceeds %d MiB: unpack it with `zstd -d --long=31`", maxWindow>>20)
	}
	return fmt.Errorf("it cannot be read (%w): check the disk, or copy the file again", err)
}

// interrupt ends a read that waits for a pipe.
func (s *source) interrupt() {
	if s.pipe != nil {
		s.pipe.stop()
	}
}

func (s *source) close() {
	s.interrupt()
	for _, decoder := range s.decoders {
		decoder.Close()
	}
	if s.file != os.Stdin {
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
