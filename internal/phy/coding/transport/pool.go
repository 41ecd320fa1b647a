package transport

import (
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/turbo"
)

// A Pool lends soft buffers to any number of HARQ processes, and memory for soft bits to their CBs. A CB keeps that
// memory only while it has failed its CRC, so the need follows the failures in flight and not the number of UEs.
// The zero value is empty, and grows as needed. One thread owns a Pool and its soft buffers.
type Pool struct {
	buffers []*SoftBuffer
	cbs     []*turbo.Buffer
	// madeBuffers and madeCBs count those that are lent too.
	madeBuffers, madeCBs int
}

// Reserve makes sure that so many TBs of up to so many CBs each can fail without an allocation.
func (p *Pool) Reserve(tbs, cbs int) {
	for p.madeBuffers < tbs {
		p.addBuffer()
	}
	for _, b := range p.buffers {
		b.grow(cbs)
	}
	p.addCBs(tbs*cbs - p.madeCBs)
}

// Take returns an empty soft buffer, until its Release.
func (p *Pool) Take() *SoftBuffer {
	if len(p.buffers) == 0 {
		p.addBuffer()
	}
	return pop(&p.buffers)
}

// Lent counts the CBs that hold soft bits.
func (p *Pool) Lent() int { return p.madeCBs - len(p.cbs) }

func (p *Pool) addBuffer() {
	p.madeBuffers++
	p.buffers = append(p.buffers, &SoftBuffer{pool: p})
}

func (p *Pool) takeCB() *turbo.Buffer {
	if len(p.cbs) == 0 {
		p.addCBs(1)
	}
	return pop(&p.cbs)
}

func (p *Pool) addCBs(count int) {
	memory := make([]llr.Bit, max(count, 0)*turbo.BufferSize)
	for i := range count {
		p.madeCBs++
		p.cbs = append(p.cbs, new(turbo.NewBuffer(memory[i*turbo.BufferSize:])))
	}
}

func pop[T any](stack *[]T) T {
	last := len(*stack) - 1
	top := (*stack)[last]
	*stack = (*stack)[:last]
	return top
}
