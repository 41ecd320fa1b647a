package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/lteue/lteue/internal/dsp/iq"
)

const (
	wavPCM, wavFloat, wavExtensible = 1, 3, 0xfffe

	// wavChunkPrefix holds every field that is read from a chunk.
	wavChunkPrefix = 40
	maxWAVChunks   = 1000
)

func isWAV(head []byte) bool {
	if len(head) < 12 || string(head[8:12]) != "WAVE" {
		return false
	}
	kind := string(head[:4])
	return kind == "RIFF" || kind == "RIFX" || kind == "RF64" || kind == "BW64"
}

// wav is what the chunks before the samples have said.
type wav struct {
	layout
	order     binary.ByteOrder
	riffBytes int64
	dataBytes int64 // from RF64's ds64 chunk
}

// readWAV reads up to the samples and narrows src to them. Each pair of audio channels is one antenna's I and Q.
func readWAV(src *source) (layout, error) {
	w := wav{order: binary.LittleEndian}
	if src.startsWith("RIFX") {
		w.order = binary.BigEndian
	}
	w.riffBytes = int64(w.order.Uint32(src.head[4:]))
	position, _ := io.CopyN(io.Discard, src, 12) // isWAV has seen them
	for range maxWAVChunks {
		var header [8]byte
		if _, err := io.ReadFull(src, header[:]); err != nil {
			return layout{}, emptyError(err, "the WAV file has no data chunk")
		}
		position += int64(len(header))
		id, size := string(header[:4]), int64(w.order.Uint32(header[4:]))
		if id == "data" {
			if w.format == "" {
				return layout{}, errors.New("the WAV file has no format chunk before its data: read it as raw samples from standard input, without its header")
			}
			w.narrow(src, position, size)
			return w.layout, nil
		}
		var body [wavChunkPrefix]byte
		n, err := io.ReadFull(src, body[:min(size, wavChunkPrefix)])
		if err == nil {
			_, err = io.CopyN(io.Discard, src, size+size&1-int64(n))
		}
		if err != nil {
			return layout{}, emptyError(err, fmt.Sprintf("the WAV file ends inside its %q chunk", id))
		}
		position += size + size&1
		if err := w.readChunk(id, body[:]); err != nil {
			return layout{}, err
		}
	}
	return layout{}, fmt.Errorf("the WAV header is broken (no data in its first %d chunks): copy the file again", maxWAVChunks)
}

func (w *wav) readChunk(id string, body []byte) error {
	switch id {
	case "ds64":
		w.riffBytes, w.dataBytes = int64(w.order.Uint64(body)), int64(w.order.Uint64(body[8:]))
	case "auxi":
		// SpectraVue's chunk has two SYSTEMTIMEs and then the frequency. Others put XML here.
		if year := w.order.Uint16(body); year >= 1970 && year < 2200 {
			w.frequency = float64(w.order.Uint32(body[32:]))
		}
	case "fmt ":
		return w.readFormat(body)
	}
	return nil
}

func (w *wav) readFormat(body []byte) error {
	tag, channels, bits := w.order.Uint16(body), w.order.Uint16(body[2:]), int(w.order.Uint16(body[14:]))
	if tag == wavExtensible {
		tag = w.order.Uint16(body[24:])
	}
	if channels == 0 || channels%2 != 0 {
		return fmt.Errorf("the WAV file's channel count is %d, but I and Q need a pair: record baseband IQ, not audio", channels)
	}
	f := iq.Format{Kind: iq.Signed, Width: (bits + 7) / 8, BigEndian: w.order == binary.BigEndian}
	switch {
	case tag == wavPCM && f.Width == 1:
		f.Kind = iq.Unsigned
	case tag == wavPCM && f.Width >= 2 && f.Width <= 4:
	case tag == wavFloat && (bits == 32 || bits == 64):
		f.Kind = iq.Float
	default:
		return fmt.Errorf("WAV format %#x with %d bits is not supported: save it as PCM or floating point", tag, bits)
	}
	w.format, w.channels, w.rate = f.String(), int64(channels/2), float64(w.order.Uint32(body[4:]))
	return nil
}

// narrow ends the source with the data chunk, unless the chunk's size cannot be
// trusted: recorders that stream, die or pass 4 GiB leave it zero, stale or wrapped.
func (w *wav) narrow(src *source, position, size int64) {
	if size == math.MaxUint32 {
		size = w.dataBytes
	}
	chunksFollow := size > 0 && w.riffBytes+8 > position+size
	wholeFile := src.size == 0 || src.size-(w.riffBytes+8) < 8
	src.size = max(src.size-position, 0)
	if chunksFollow && wholeFile {
		src.Reader = io.LimitReader(src.Reader, size)
		src.size = min(src.size, size)
	}
}
