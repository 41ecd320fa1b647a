package recording

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

const (
	// maxWindow is the limit that the zstd program applies too. xz's highest preset takes half of it.
	maxWindow = 128 << 20
	// Up to fastWindow, the decoder may take twice the window to save copying it.
	fastWindow = 8 << 20
)

var compressionSuffixes = [...]string{"", ".zst", ".zstd", ".gz", ".xz", ".bz2"}

func withoutCompression(name string) string {
	for _, suffix := range compressionSuffixes[1:] {
		if base, ok := cutSuffixFold(name, suffix); ok {
			return base
		}
	}
	return name
}

// unpack puts a decompressor in front of compressed bytes.
func (s *source) unpack() error {
	var header zstd.Header
	var decoder io.Reader
	var size int64
	var err error
	switch {
	case header.Decode(s.head) == nil:
		decoder, err = s.zstdDecoder(&header)
		// A first frame that holds less than the file's size is one of many.
		if content := int64(header.FrameContentSize); content >= s.size {
			size = content
		}
	case s.startsWith("\x1f\x8b\x08") && len(s.head) > 3 && s.head[3] < 0x20:
		decoder, err = gzip.NewReader(s.Reader)
	case s.startsWith("\xfd7zXZ\x00"):
		if xzDictionary(s.head) > maxWindow {
			return fmt.Errorf("its xz dictionary exceeds %d MiB: unpack it with `xz -d`", maxWindow>>20)
		}
		decoder, err = xz.NewReader(bufio.NewReaderSize(s.Reader, bufferBytes))
	case s.startsWith("BZh") && bytes.Index(s.head, []byte("1AY&SY")) == 4:
		decoder = bzip2.NewReader(s.Reader)
	case s.startsWith("7z\xbc\xaf"), s.startsWith("Rar!\x1a\x07"):
		return errors.New("it is packed with 7z or RAR: unpack it first, or pipe it to standard input unpacked")
	case s.startsWith("version https://git-lfs"):
		return errors.New("it is a Git LFS pointer, not the recording: run `git lfs pull`")
	default:
		return nil
	}
	if err != nil {
		return damaged(err)
	}
	s.size, s.compressed = size, true
	s.use(decoder)
	return s.sniff()
}

func (s *source) zstdDecoder(header *zstd.Header) (io.Reader, error) {
	window := max(header.WindowSize, 1)
	if header.SingleSegment {
		window = header.FrameContentSize
	}
	decoder, err := zstd.NewReader(s.Reader, zstd.WithDecoderConcurrency(1),
		zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderMaxMemory(maxWindow), zstd.WithDecoderLowmem(window > fastWindow))
	if err == nil {
		s.cleanups = append(s.cleanups, decoder.Close)
	}
	return decoder, err
}

// xzDictionary returns the size that the first block asks for, since the decoder allocates whatever that is. The
// block's header ends with the LZMA2 filter, padding and a CRC (The .xz File Format, 3.1 and 5.3.1).
func xzDictionary(head []byte) int64 {
	const streamHeader, lzma2Filter = 12, "\x21\x01"
	if len(head) <= streamHeader {
		return 0
	}
	block := head[streamHeader:min(streamHeader+4*int(head[streamHeader]), len(head))]
	at := bytes.LastIndex(block, []byte(lzma2Filter)) + len(lzma2Filter)
	if at < len(lzma2Filter) || at >= len(block) {
		return 0
	}
	size, _ := lzma.DecodeDictCap(block[at]) // the decoder refuses one that is invalid
	return size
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
