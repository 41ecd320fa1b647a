package pdu

import "github.com/lteue/lteue/internal/lte"

// Response is one MAC RAR with its subheader's preamble (TS 36.321 6.1.5 and 6.2.3).
type Response struct {
	Preamble      int
	TimingAdvance int
	// Grant holds the 20 bits of TS 36.213 6.2.
	Grant uint32
	RNTI  lte.RNTI
}

const (
	responseBytes = 6
	// MaxResponses is one for each preamble.
	MaxResponses = 64
)

// Responses is a random access response PDU.
type Responses struct {
	// Backoff is the index into TS 36.321 Table 7.2-1; 0 also stands for no indicator.
	Backoff int
	list    [MaxResponses]Response
	count   int
}

// List returns the responses.
func (r *Responses) List() []Response { return r.list[:r.count] }

// Add appends a response, unless there are MaxResponses already.
func (r *Responses) Add(response Response) {
	if r.count < MaxResponses {
		r.list[r.count] = response
		r.count++
	}
}

// BackoffSubframes returns the backoff parameter. Reserved indices mean the longest (TS 36.321 7.2).
func (r *Responses) BackoffSubframes() int {
	values := [...]int{0, 10, 20, 30, 40, 60, 80, 120, 160, 240, 320, 480, 960}
	return values[min(r.Backoff, len(values)-1)]
}

// Parse replaces r by the content of a block.
func (r *Responses) Parse(block []byte) error {
	r.Backoff, r.count = 0, 0
	for more := true; more; block = block[1:] {
		if len(block) == 0 {
			return ErrTruncated
		}
		more = block[0]&0x80 != 0
		switch {
		case block[0]&0x40 == 0:
			r.Backoff = int(block[0] & 15)
		case r.count == MaxResponses:
			return ErrTooMany
		default:
			r.Add(Response{Preamble: int(block[0] & 63)})
		}
	}
	if len(block) < r.count*responseBytes {
		return ErrTruncated
	}
	for i := range r.List() {
		b, response := block[i*responseBytes:], &r.list[i]
		response.TimingAdvance = int(b[0]&0x7f)<<4 | int(b[1]>>4)
		response.Grant = uint32(b[1]&15)<<16 | uint32(b[2])<<8 | uint32(b[3])
		response.RNTI = lte.RNTI(b[4])<<8 | lte.RNTI(b[5])
	}
	return nil
}

// TrimResponses cuts a block's padding to what srsENB keeps in its own capture:
// seven bytes a response, and one for a backoff indicator whether or not there is one.
func TrimResponses(block []byte) []byte {
	var r Responses
	if r.Parse(block) != nil {
		return block
	}
	return block[:min(len(block), 1+r.count*(1+responseBytes))]
}

// Append appends the PDU, without padding, to dst.
func (r *Responses) Append(dst []byte) []byte {
	if r.Backoff != 0 || r.count == 0 {
		dst = append(dst, 0x80|byte(r.Backoff))
	}
	for _, response := range r.List() {
		dst = append(dst, 0xc0|byte(response.Preamble))
	}
	dst[len(dst)-1] &^= 0x80
	for _, response := range r.List() {
		v := uint32(response.TimingAdvance)<<20 | response.Grant
		dst = append(dst, byte(v>>24), byte(v>>16), byte(v>>8), byte(v), byte(response.RNTI>>8), byte(response.RNTI))
	}
	return dst
}
