package settings

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// ReadText returns a file's text in UTF-8 with plain line ends and spaces, however an editor saved it.
func ReadText(path string) (string, error) { return readWith(path, normalise) }

// ReadTable is ReadText for a file whose tabs may part fields.
func ReadTable(path string) (string, error) { return readWith(path, normaliseTable) }

func readWith(path string, normalise func([]byte) (string, error)) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, MaxSize+1))
	if errors.Is(err, syscall.EISDIR) {
		return "", fmt.Errorf("%s is a folder: name a file inside it", path)
	}
	if err != nil {
		return "", err
	}
	text, err := normalise(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

func normalise(data []byte) (string, error) {
	text, err := normaliseTable(data)
	return strings.ReplaceAll(text, "\t", " "), err
}

func normaliseTable(data []byte) (string, error) {
	if len(data) > MaxSize {
		return "", fmt.Errorf("it is larger than %d bytes: is it the right file?", MaxSize)
	}
	text := decode(data)
	if strings.ContainsRune(text, 0) {
		return "", errors.New("it is not text: is it the right file?")
	}
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\r':
			return '\n'
		case r == '\uFEFF' || r == '\u200B' || r == '\x1A': // marks of byte order, of a possible break and of DOS's end of file
			return -1
		case r != '\n' && r != '\t' && unicode.IsSpace(r):
			return ' '
		}
		return r
	}, strings.ReplaceAll(text, "\r\n", "\n")), nil
}

// decode reads UTF-16 by its byte-order mark or its first zero, then UTF-8, and all else as Latin-1.
func decode(data []byte) string {
	var order binary.ByteOrder
	switch zero := bytes.IndexByte(data, 0); {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}) || zero == 1:
		order = binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}) || zero == 0:
		order = binary.BigEndian
	case utf8.Valid(data):
		return string(data)
	}
	var units []uint16
	for order != nil && len(data) > 1 {
		units, data = append(units, order.Uint16(data)), data[2:]
	}
	for _, b := range data {
		units = append(units, uint16(b))
	}
	return string(utf16.Decode(units))
}
