// Package turbo encodes, rate-matches and decodes one block of LTE's turbo code (TS 36.212 5.1.3.2 and 5.1.4.1).
//
// Data is packed, most significant bit first. Coded bits are held one in a byte. Soft bits are log-likelihood ratios,
// positive for 0 and zero where nothing is known. Any scale works; about 16 units to the nat is best.
//
// An Encoder or Decoder serves one goroutine at a time, allocates only when it is made, and gives the same results on
// every CPU.
package turbo

import (
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/turbo"
)

// Block describes a code block.
type Block struct {
	// Size is K, in bits, with any filler bits and CRC: one of the 188 sizes from 40 to 6144 in Table 5.1.3-3.
	Size int
	// Filler is the number of bits at the start that are taken as zeros and not sent.
	Filler int
	// SoftBuffer is N_cb, the limit on the circular buffer: at least Size, or 0 for no limit.
	SoftBuffer int
}

func (b Block) code() turbo.Code { return turbo.Code{K: b.Size, Filler: b.Filler, Ncb: b.SoftBuffer} }

func checkData(data []byte, size int) error {
	if len(data) != size/8 {
		return fmt.Errorf("a turbo block of %d bits takes %d bytes, not %d", size, size/8, len(data))
	}
	return nil
}

// An Encoder encodes blocks of any size.
type Encoder struct{ core turbo.Encoder }

// NewEncoder returns an Encoder.
func NewEncoder() *Encoder { return new(Encoder) }

// Encode encodes data, which holds b.Size bits, and fills coded with redundancy version rv, from 0 to 3.
// The length of coded sets the code rate.
func (e *Encoder) Encode(coded, data []byte, b Block, rv int) error {
	if err := b.code().Check(rv); err != nil {
		return err
	}
	if err := checkData(data, b.Size); err != nil {
		return err
	}
	e.core.Encode([][]byte{coded}, [][]byte{data}, b.code(), rv)
	return nil
}

// CRC names the check with which a block ends.
type CRC int

// The checks of TS 36.212 5.1.1.
const (
	NoCRC  CRC = iota
	CRC24A     // ends a transport block
	CRC24B     // ends each code block of a transport block that has several
)

// Options says when decoding stops.
type Options struct {
	// MaxIterations limits the iterations, each of which runs both constituent decoders. 0 means 8.
	MaxIterations int
	// CRC lets decoding stop as soon as the block passes that check, or is plainly hopeless.
	CRC CRC
}

// Result tells how decoding went.
type Result struct {
	// Passed reports a good CRC. It is false with NoCRC, and for a block of which nothing was received.
	Passed bool
	// HalfIterations counts the runs of a constituent decoder.
	HalfIterations int
}

// A Decoder combines the transmissions of one block at a time, and decodes them. Make one with NewDecoder.
type Decoder struct {
	core   *turbo.Decoder
	buffer turbo.Buffer
	code   turbo.Code
}

var errNoBlock = errors.New("the turbo decoder has no block: make it with NewDecoder, and call Reset first")

// NewDecoder returns a Decoder for blocks of any size.
func NewDecoder() *Decoder {
	return &Decoder{core: turbo.NewDecoder(), buffer: turbo.NewBuffer(make([]int16, turbo.BufferSize))}
}

// Reset starts a new block.
func (d *Decoder) Reset(b Block) error {
	d.code = turbo.Code{}
	if d.core == nil {
		return errNoBlock
	}
	if err := b.code().Check(0); err != nil {
		return err
	}
	d.code = b.code()
	d.buffer.Reset()
	return nil
}

// Add combines the soft bits of one transmission, of redundancy version rv, with those since Reset.
func (d *Decoder) Add(soft []int16, rv int) error {
	if d.code.K == 0 {
		return errNoBlock
	}
	if err := d.code.Check(rv); err != nil {
		return err
	}
	d.buffer.Add(soft, d.code, rv)
	return nil
}

// Decode fills data with the likeliest bits of the block. If they are wrong, Add more and decode again.
func (d *Decoder) Decode(data []byte, o Options) (Result, error) {
	switch {
	case d.code.K == 0:
		return Result{}, errNoBlock
	case d.buffer.Empty():
		return Result{}, errors.New("the turbo decoder has no soft bits: call Add first")
	case o.MaxIterations < 0:
		return Result{}, fmt.Errorf("MaxIterations must be 0 or more, not %d", o.MaxIterations)
	case o.CRC < NoCRC || o.CRC > CRC24B:
		return Result{}, fmt.Errorf("unknown CRC %d: use NoCRC, CRC24A or CRC24B", o.CRC)
	}
	if err := checkData(data, d.code.K); err != nil {
		return Result{}, err
	}
	stop := turbo.Stop{Iterations: o.MaxIterations, UseCRC: o.CRC != NoCRC, CRC: crc.CRC24A}
	if o.CRC == CRC24B {
		stop.CRC = crc.CRC24B
	}
	block, halves, ok := d.core.Decode(&d.buffer, stop)
	copy(data, block)
	return Result{Passed: ok, HalfIterations: halves}, nil
}
