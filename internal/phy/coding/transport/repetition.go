package transport

import "github.com/lteue/lteue/internal/phy/coding/llr"

// Add combines the p.G soft bits of a transmission with the buffer, and leaves the decoding to a later one.
func (b *SoftBuffer) Add(llrs []llr.Bit, p Params) error {
	if err := b.Begin(p); err != nil {
		return err
	}
	for r := range b.cbs[:b.layout.C] {
		if start, end := b.Span(r); !b.cbs[r].passed {
			b.cbs[r].soft.Add(llrs[start:end], b.layout.code(r), p.RV)
		}
	}
	return nil
}
