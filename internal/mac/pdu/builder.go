package pdu

// MaxBytes is the largest transport block, and usualBytes the largest of one uplink layer.
const MaxBytes, usualBytes = 502624 / 8, 105528 / 8

// Builder assembles a PDU of a given size. Control elements and SDUs may be added
// in any order; it puts the control elements first (TS 36.321 6.1.2).
type Builder struct {
	size     int
	elements [MaxElements]Element
	count    int
	// spent counts payloads and subheaders, each SDU's with its length field.
	spent int
	// lastLength is the size of the latest SDU's length field, which a full PDU saves.
	lastLength int
	store      []byte
	stored     int
}

// Start begins a PDU of so many bytes, at most MaxBytes.
func (b *Builder) Start(size int) {
	if size > len(b.store) {
		b.store = make([]byte, roomFor(size))
	}
	b.size, b.count, b.spent, b.lastLength, b.stored = size, 0, 0, 0, 0
}

func roomFor(size int) int {
	if size <= usualBytes {
		return usualBytes
	}
	return MaxBytes
}

// Padding returns the bytes that would be left over now.
func (b *Builder) Padding() int { return b.size - b.spent + b.lastLength }

// Control adds a control element and returns its payload for the caller to fill,
// at any time before Finish. ok is false if it does not fit.
func (b *Builder) Control(lcid, size int) (payload []byte, ok bool) {
	header := 1
	if (Element{LCID: lcid}).hasLength() {
		header += lengthBytes(size)
	}
	if header+size > b.Padding() || b.count == MaxElements {
		return nil, false
	}
	b.spent += header + size
	return b.add(lcid, size), true
}

// HasSDU reports whether any SDU has been added.
func (b *Builder) HasSDU() bool { return b.lastLength > 0 }

// Room returns the space for one more SDU, which may be empty.
func (b *Builder) Room() []byte {
	const keptForControl = 2
	if b.count >= MaxElements-keptForControl {
		return nil
	}
	return b.store[b.stored:][:max(b.size-b.spent-1, 0)]
}

// SDU adds the first bytes of Room as an SDU.
func (b *Builder) SDU(lcid, size int) {
	b.lastLength = lengthBytes(size)
	b.spent += 1 + b.lastLength + size
	b.add(lcid, size)
}

func (b *Builder) add(lcid, size int) []byte {
	data := b.store[b.stored:][:size]
	b.elements[b.count] = Element{lcid, data}
	b.count++
	b.stored += size
	return data
}

func lengthBytes(size int) int {
	if size < 0x80 {
		return 1
	}
	return 2
}

// Finish writes the PDU into the start of dst, and returns that part.
func (b *Builder) Finish(dst []byte) []byte {
	elements := b.ordered()
	out, spare := dst[:0], b.Padding()
	if n := len(elements); n > 0 && !b.HasSDU() && elements[n-1].hasLength() {
		spare += lengthBytes(len(elements[n-1].Data))
	}
	// One or two spare bytes become subheaders in front; more become padding behind.
	trailing := spare > 2 || len(elements) == 0
	if !trailing {
		for range spare {
			out = append(out, 0x20|padding)
		}
	}
	for i, e := range elements {
		out = appendSubheader(out, e, trailing || i < len(elements)-1)
	}
	if trailing {
		out = append(out, padding)
	}
	for _, e := range elements {
		out = append(out, e.Data...)
	}
	clear(dst[len(out):b.size])
	return dst[:b.size]
}

// ordered moves the control elements in front of the SDUs, keeping the order of each.
func (b *Builder) ordered() []Element {
	elements, controls := b.elements[:b.count], 0
	for i, e := range elements {
		if !e.IsSDU() && e.LCID != HoppingCCCH {
			copy(elements[controls+1:i+1], elements[controls:i])
			elements[controls] = e
			controls++
		}
	}
	return elements
}

func appendSubheader(out []byte, e Element, more bool) []byte {
	if !more {
		return append(out, byte(e.LCID))
	}
	out = append(out, 0x20|byte(e.LCID))
	if !e.hasLength() {
		return out
	}
	return appendLength(out, len(e.Data))
}

func appendLength(out []byte, size int) []byte {
	if lengthBytes(size) == 1 {
		return append(out, byte(size))
	}
	return append(out, 0x80|byte(size>>8), byte(size))
}
