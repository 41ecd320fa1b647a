package traffic

import "slices"

const (
	// maxDatagram is IPv4's limit, and maxPartial bounds the datagrams that are being put together.
	maxDatagram, maxPartial = 1<<16 - 1, 4
	// Fragments are placed in blocks of 8 bytes (RFC 791).
	block         = 8
	moreFragments = 0x2000
	offsetMask    = moreFragments - 1
)

// partial is a datagram of which some fragments have come.
type partial struct {
	// key is the identification, the protocol and both addresses.
	key     [11]byte
	started int
	// packet has room for a header before the data.
	packet []byte
	have   [(maxDatagram + 1) / block / 64]uint64
	// size is that of the data, and 0 until the last fragment has come.
	size, blocks, fragments int
	// largest is the longest fragment, which the path is known to carry.
	largest int
}

// reassembly puts fragments together (RFC 791 3.2).
type reassembly struct {
	partials []*partial
	// loose counts the fragments that have not become part of a whole datagram.
	loose int
}

// add takes a packet for which Parse gave ErrFragment. It returns the datagram once that is whole,
// valid until the next call, and the size of its longest fragment.
func (r *reassembly) add(fragment []byte, now int) (whole []byte, largest int) {
	header, total, field := 4*int(fragment[0]&15), int(be.Uint16(fragment[2:])), be.Uint16(fragment[6:])
	data, offset, last := fragment[header:total], block*int(field&offsetMask), field&moreFragments == 0
	end := offset + len(data)
	r.loose++
	if ipHeader+end > maxDatagram || !last && len(data)%block != 0 {
		return nil, 0
	}
	p := r.find(fragment, now)
	if p.size > 0 && end > p.size || last && ipHeader+end < len(p.packet) {
		return nil, 0
	}
	if grow := ipHeader + end - len(p.packet); grow > 0 {
		p.packet = slices.Grow(p.packet, grow)[:ipHeader+end]
	}
	copy(p.packet[ipHeader+offset:], data)
	for i := offset / block; i*block < end; i++ {
		p.blocks += int(^p.have[i/64] >> (i % 64) & 1)
		p.have[i/64] |= 1 << (i % 64)
	}
	p.fragments, p.largest = p.fragments+1, max(p.largest, total)
	if last {
		p.size = end
	}
	if p.size == 0 || p.blocks*block < p.size {
		return nil, 0
	}
	r.loose -= p.fragments
	p.fragments = 0
	copy(p.packet, fragment[:ipHeader])
	p.packet[0] = 0x45
	finishHeader(p.packet, 0)
	return p.packet, p.largest
}

// find returns the datagram that a fragment belongs to. A new one takes a free place, or else that of the oldest.
func (r *reassembly) find(fragment []byte, now int) *partial {
	key := [11]byte{fragment[4], fragment[5], fragment[9]}
	copy(key[3:], fragment[12:ipHeader])
	var chosen *partial
	for _, p := range r.partials {
		if now-p.started > replyWait {
			p.fragments = 0
		}
		if p.fragments > 0 && p.key == key {
			return p
		}
		if chosen == nil || chosen.fragments > 0 && (p.fragments == 0 || p.started < chosen.started) {
			chosen = p
		}
	}
	if chosen == nil || chosen.fragments > 0 && len(r.partials) < maxPartial {
		chosen = new(partial)
		r.partials = append(r.partials, chosen)
	}
	*chosen = partial{key: key, started: now, packet: chosen.packet[:0]}
	return chosen
}

// finishHeader sets the length, the flags with the offset, and the checksum of a packet whose header has no options.
func finishHeader(packet []byte, fragmentField uint16) {
	be.PutUint16(packet[2:], uint16(len(packet)))
	be.PutUint16(packet[6:], fragmentField)
	be.PutUint16(packet[10:], 0)
	be.PutUint16(packet[10:], checksum(packet[:ipHeader], 0))
}

// Fragment lends send a packet whose header has no options, in fragments of at most mtu bytes
// with an identification. It overwrites the packet.
func Fragment(packet []byte, mtu int, id uint16, send func([]byte) bool) {
	const leastMTU = 68
	step, size := (max(mtu, leastMTU)-ipHeader)/block*block, len(packet)-ipHeader
	be.PutUint16(packet[4:], id)
	header := [ipHeader]byte(packet)
	for offset := 0; offset < size; offset += step {
		fragment, field := packet[offset:ipHeader+min(offset+step, size)], uint16(offset/block)
		if offset+step < size {
			field |= moreFragments
		}
		copy(fragment, header[:])
		finishHeader(fragment, field)
		send(fragment)
	}
}
