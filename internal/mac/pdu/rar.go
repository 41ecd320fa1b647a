package pdu

import "github.com/lteue/lteue/internal/lte"

// RAR is one MAC RAR with its subheader's preamble (TS 36.321 6.1.5 and 6.2.3).
type RAR struct {
	Preamble      int
	TimingAdvance int
	// Grant holds the 20 bits of TS 36.213 6.2.
	Grant uint32
	RNTI  lte.RNTI
}

const (
	rarBytes = 6
	// MaxRARs is one for each preamble.
	MaxRARs = 64
)

// RARs is a random access response PDU.
type RARs struct {
	// Backoff is the index into TS 36.321 Table 7.2-1; 0 also stands for no indicator.
	Backoff int
	// Short is set for CE levels 2 and 3, whose grants have 12 bits (TS 36.321 Figure 6.1.5-3a). Parse keeps it.
	Short bool
	list  [MaxRARs]RAR
	count int
}

func (r *RARs) rarBytes() int {
	if r.Short {
		return rarBytes - 1
	}
	return rarBytes
}

// List returns the RARs.
func (r *RARs) List() []RAR { return r.list[:r.count] }

// Add appends a RAR, unless there are MaxRARs already.
func (r *RARs) Add(rar RAR) {
	if r.count < MaxRARs {
		r.list[r.count] = rar
		r.count++
	}
}

// BackoffSubframes returns the backoff parameter. Reserved indices mean the longest (TS 36.321 7.2).
func (r *RARs) BackoffSubframes() int {
	values := [...]int{0, 10, 20, 30, 40, 60, 80, 120, 160, 240, 320, 480, 960}
	return values[min(r.Backoff, len(values)-1)]
}

// Parse replaces r by the content of a TB.
func (r *RARs) Parse(tb []byte) error {
	r.Backoff, r.count = 0, 0
	for more := true; more; tb = tb[1:] {
		if len(tb) == 0 {
			return ErrTruncated
		}
		more = tb[0]&0x80 != 0
		switch {
		case tb[0]&0x40 == 0:
			r.Backoff = int(tb[0] & 15)
		case r.count == MaxRARs:
			return ErrTooMany
		default:
			r.Add(RAR{Preamble: int(tb[0] & 63)})
		}
	}
	size := r.rarBytes()
	if len(tb) < r.count*size {
		return ErrTruncated
	}
	for i := range r.List() {
		b, rar := tb[i*size:], &r.list[i]
		rar.TimingAdvance = int(b[0]&0x7f)<<4 | int(b[1]>>4)
		rar.Grant = uint32(b[1]&15)<<8 | uint32(b[2])
		if !r.Short {
			rar.Grant = rar.Grant<<8 | uint32(b[3])
		}
		rar.RNTI = lte.RNTI(b[size-2])<<8 | lte.RNTI(b[size-1])
	}
	return nil
}

// TrimRARs cuts a TB's padding to what srsENB keeps in its own capture:
// seven bytes a RAR, and one for a backoff indicator whether or not there is one.
func TrimRARs(tb []byte) []byte {
	var r RARs
	if r.Parse(tb) != nil {
		return tb
	}
	return tb[:min(len(tb), 1+r.count*(1+rarBytes))]
}

// Append appends the PDU, without padding, to dst.
func (r *RARs) Append(dst []byte) []byte {
	if r.Backoff != 0 || r.count == 0 {
		dst = append(dst, 0x80|byte(r.Backoff))
	}
	for _, rar := range r.List() {
		dst = append(dst, 0xc0|byte(rar.Preamble))
	}
	dst[len(dst)-1] &^= 0x80
	for _, rar := range r.List() {
		before := r.rarBytes() - 2
		v := uint32(rar.TimingAdvance)<<(8*before-12) | rar.Grant
		for i := before - 1; i >= 0; i-- {
			dst = append(dst, byte(v>>(8*i)))
		}
		dst = append(dst, byte(rar.RNTI>>8), byte(rar.RNTI))
	}
	return dst
}
