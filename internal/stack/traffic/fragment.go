package traffic

import (
	"net/netip"
	"slices"
)

const (
	// maxDatagram is IPv4's limit, and maxPartial bounds the datagrams that are being put together.
	maxDatagram, maxPartial = 1<<16 - 1, 4
	// Fragments are placed in blocks of 8 bytes (RFC 791).
	block         = 8
	moreFragments = 0x2000
	offsetMask    = moreFragments - 1
)

// datagramKey is what the fragments of one datagram share.
type datagramKey struct {
	from, to netip.Addr
	id       uint32
	protocol byte
}

// piece is a fragment of either IP version.
type piece struct {
	key datagramKey
	// header is the size of the whole datagram's, and total that of the fragment.
	header, total, offset int
	data                  []byte
	last                  bool
}

// readPiece takes a packet for which Parse gave ErrFragment.
func readPiece(b []byte) piece {
	from, to := Addresses(b)
	if to.Is6() {
		total, field := ipv6Header+int(be.Uint16(b[4:])), be.Uint16(b[ipv6Header+2:])
		return piece{
			key:    datagramKey{from, to, be.Uint32(b[ipv6Header+4:]), b[ipv6Header]},
			header: ipv6Header, total: total, offset: block * int(field>>3), data: b[ipv6Header+fragmentHeaderSize : total], last: field&1 == 0,
		}
	}
	total, field := int(be.Uint16(b[2:])), be.Uint16(b[6:])
	return piece{
		key:    datagramKey{from, to, uint32(be.Uint16(b[4:])), b[9]},
		header: ipHeader, total: total, offset: block * int(field&offsetMask), data: b[4*int(b[0]&15) : total], last: field&moreFragments == 0,
	}
}

// partial is a datagram of which some fragments have come.
type partial struct {
	key     datagramKey
	started int
	// packet has room for a header before the data.
	packet []byte
	have   [(maxDatagram + 1) / block / 64]uint64
	// size is that of the data, and 0 until the last fragment has come.
	size, blocks, fragments int
	// largest is the longest fragment, which the path is known to carry.
	largest int
}

// reassembly puts fragments together (RFC 791 3.2, RFC 8200 4.5).
type reassembly struct {
	partials []*partial
	// loose counts the fragments that have not become part of a whole datagram.
	loose int
}

// add takes a packet for which Parse gave ErrFragment. It returns the datagram once that is whole,
// valid until the next call, and the size of its longest fragment.
func (r *reassembly) add(fragment []byte, now int) (whole []byte, largest int) {
	f := readPiece(fragment)
	end := f.offset + len(f.data)
	r.loose++
	if f.header+end > maxDatagram || !f.last && len(f.data)%block != 0 {
		return nil, 0
	}
	p := r.find(f.key, now)
	if p.size > 0 && end > p.size || f.last && f.header+end < len(p.packet) {
		return nil, 0
	}
	if grow := f.header + end - len(p.packet); grow > 0 {
		p.packet = slices.Grow(p.packet, grow)[:f.header+end]
	}
	copy(p.packet[f.header+f.offset:], f.data)
	for i := f.offset / block; i*block < end; i++ {
		p.blocks += int(^p.have[i/64] >> (i % 64) & 1)
		p.have[i/64] |= 1 << (i % 64)
	}
	p.fragments, p.largest = p.fragments+1, max(p.largest, f.total)
	if f.last {
		p.size = end
	}
	if p.size == 0 || p.blocks*block < p.size {
		return nil, 0
	}
	r.loose -= p.fragments
	p.fragments = 0
	copy(p.packet, fragment[:f.header])
	if f.header == ipv6Header {
		p.packet[6] = f.key.protocol
		be.PutUint16(p.packet[4:], uint16(p.size))
	} else {
		p.packet[0] = 0x45
		finishHeader(p.packet, 0)
	}
	return p.packet, p.largest
}

// find returns the datagram that a fragment belongs to. A new one takes a free place, or else that of the oldest.
func (r *reassembly) find(key datagramKey, now int) *partial {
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
	if packet[0]>>4 == 6 {
		fragment6(packet, mtu, id, send)
		return
	}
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

func fragment6(packet []byte, mtu int, id uint16, send func([]byte) bool) {
	const headers = ipv6Header + fragmentHeaderSize
	step, data := (max(mtu, minMTU6)-headers)/block*block, packet[ipv6Header:]
	fragment := append(make([]byte, 0, headers+step), packet[:ipv6Header]...)
	fragment[6] = fragmentHeader
	for offset := 0; offset < len(data); offset += step {
		part, field := data[offset:min(offset+step, len(data))], uint16(offset)
		if offset+step < len(data) {
			field |= 1
		}
		fragment = be.AppendUint32(be.AppendUint16(append(fragment[:ipv6Header], packet[6], 0), field), uint32(id))
		be.PutUint16(fragment[4:], uint16(fragmentHeaderSize+len(part)))
		send(append(fragment, part...))
	}
}
