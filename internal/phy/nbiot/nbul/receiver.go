package nbul

import (
	"errors"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
)

// Result is the outcome of an NPUSCH.
type Result struct {
	Grant nbiot.Grant
	// Detected is clear if nothing seems to have been sent. OK is the CRC of format 1, or an ACK.
	Detected, OK bool
	// Data is the TB, and lies in its soft buffer.
	Data []byte
	// SNR is that of a resource element, in dB, and Power that of the whole signal.
	SNR, Power float64
	// Late is in samples, which are steps of the timing advance. One tone does not show it.
	Late float64
	// Offset is the frequency error in Hz.
	Offset float64
}

// News is what has ended in a subframe.
type News struct {
	Preambles []Detection
	Results   []Result
}

// reception is an NPUSCH under way.
type reception struct {
	layout
	soft *transport.SoftBuffer
	// elements holds the tones of each symbol so far, with a single tone's phase rotation taken off.
	elements []complex64
	next     int
}

// held counts the subframes that a Receiver keeps: a symbol group reaches into three.
const held = 3

// Receiver is an eNB's uplink, on one antenna.
type Receiver struct {
	cell         *nbiot.Cell
	samples      []complex64
	now          lte.TTI
	queue, spare []*reception
	occasions    [nbiot.MaxLevels]occasion
	detector     detector
	modem        *nbofdm.Modem
	grid         nbofdm.Grid
	gridded      bool
	estimate     estimate
	decoder      *transport.Decoder
	sequence     gold.Sequence
	scratch      []complex64
	sums         [2][]float32
	llrs         []llr.Bit
	news         News
}

// NewReceiver prepares for a cell, whose NPRACH resources it watches.
func NewReceiver(cell *nbiot.Cell) *Receiver {
	return &Receiver{
		cell: cell, samples: make([]complex64, held*nbofdm.Samples), modem: nbofdm.NewModem(), decoder: transport.NewDecoder(),
		scratch: make([]complex64, nbiot.NarrowSymbol), detector: newDetector(),
	}
}

// Expect prepares for an NPUSCH that has not begun. Format 1 is combined into a soft buffer, which the caller resets for new data.
func (r *Receiver) Expect(g nbiot.Grant, soft *transport.SoftBuffer) error {
	if err := g.Check(); err != nil {
		return err
	}
	if g.Format == 1 && soft == nil {
		return errors.New("a TB needs a soft buffer")
	}
	var n *reception
	if last := len(r.spare) - 1; last >= 0 {
		n, r.spare = r.spare[last], r.spare[:last]
	} else {
		n = new(reception)
	}
	n.begin(r.cell, g)
	n.soft, n.next, n.elements = soft, 0, resized(n.elements, n.slots()*slotSymbols*g.Tones)
	clear(n.elements)
	r.queue = append(r.queue, n)
	return nil
}

// Subframe takes the samples of each subframe in turn, or nil for silence. The news is valid until the next call.
func (r *Receiver) Subframe(t lte.TTI, samples []complex64) *News {
	kept := copy(r.samples, r.samples[nbofdm.Samples:])
	clear(r.samples[kept+copy(r.samples[kept:], samples):])
	r.now, r.gridded, r.news = t, false, News{r.news.Preambles[:0], r.news.Results[:0]}
	for level := range r.cell.Levels() {
		r.watch(level)
	}
	r.queue = slices.DeleteFunc(r.queue, func(n *reception) bool {
		for ; n.next < len(n.steps) && n.steps[n.next]+lte.TTI(n.Spacing.Step())-1 <= t; n.next++ {
			r.demodulate(n)
		}
		if n.next < len(n.steps) {
			return false
		}
		r.news.Results, r.spare = append(r.news.Results, r.decode(n)), append(r.spare, n)
		return true
	})
	return &r.news
}

// from returns the samples from a place in a subframe on, or nil if they are gone.
func (r *Receiver) from(t lte.TTI, offset int) []complex64 {
	if at := int(t-r.now+held-1)*nbofdm.Samples + offset; at >= 0 {
		return r.samples[at:]
	}
	return nil
}

func (r *Receiver) demodulate(n *reception) {
	x, symbols := r.from(n.steps[n.next], 0), n.StepSlots()*slotSymbols
	dst := n.elements[n.next*symbols*n.Tones:]
	switch {
	case x == nil:
	case n.Tones > 1:
		if !r.gridded {
			r.modem.Demodulate(&r.grid, x, vec.Rotation{Gain: 1}, 0)
			r.gridded = true
		}
		for l := range symbols {
			copy(dst[l*n.Tones:][:n.Tones], r.grid.Symbol(l)[n.Subcarrier:])
		}
	default:
		for i := range symbols {
			tone := n.toneSymbol(n.next*n.StepSlots()+i/slotSymbols, i%slotSymbols)
			backoff, bare := tone.prefix/2, r.scratch[:tone.size]
			rotation := vec.Rotation{Gain: 1 / float32(tone.size), Phase: tone.step*float64(backoff) - tone.phase, Step: -tone.step}
			vec.Rotate(bare, x[tone.body-backoff:], rotation)
			dst[i] = vec.Sum(bare)
		}
	}
}

func (r *Receiver) decode(n *reception) Result {
	if n.Format == 2 {
		return r.decodeAck(n)
	}
	e := &r.estimate
	e.fromPilots(n)
	result := e.result(n)
	for i := range r.sums {
		r.sums[i] = resized(r.sums[i], n.codedBits())
		clear(r.sums[i])
	}
	firstPilot, _ := n.pilots()
	for slot := range n.slots() {
		pass, symbol := n.place(slot / n.StepSlots())
		symbol += slot % n.StepSlots() * n.dataSymbols() * n.Tones
		r.sequence.Init(n.scrambling(pass), n.codedBits())
		var response, matched, data [nbofdm.Subcarriers]complex64
		e.respond(response[:n.Tones], n, slot)
		for l := range slotSymbols {
			if l == firstPilot {
				continue
			}
			vec.MulConj(matched[:n.Tones], n.symbol(slot, l), response[:])
			ulseq.PrecodeTones(data[:n.Tones], matched[:n.Tones], 1)
			for _, v := range data[:n.Tones] {
				r.demap(n, r.sums[pass%2], symbol, v)
				symbol++
			}
		}
	}
	r.decodeTB(n, &result)
	return result
}

func (n *reception) symbol(slot, l int) []complex64 {
	return n.elements[(slot*slotSymbols+l)*n.Tones:][:n.Tones]
}

// demap descrambles the ith symbol of a pass, and adds its bits where the rate matching had them.
func (r *Receiver) demap(n *reception, sums []float32, i int, v complex64) {
	values := [2]float32{real(v), imag(v)}
	if n.Qm == 1 {
		values[0] += values[1]
	}
	for b, value := range values[:n.Qm] {
		sums[n.source(i)*n.Qm+b] += value * (1 - 2*float32(r.sequence.Bit(i*n.Qm+b)))
	}
}

func (r *Receiver) decodeTB(n *reception, result *Result) {
	// The decoder gains nothing from soft bits beyond some 30 nats.
	e, passes := &r.estimate, len(n.steps)/n.passSteps()
	noise := max(e.noise, e.power*float64(n.Repetitions)/16, 1e-30)
	scale := float32(llr.PerNat * 2 * math.Sqrt2 / noise)
	r.llrs = resized(r.llrs, n.codedBits())
	for pass := range min(passes, 2) {
		for i, v := range r.sums[pass] {
			r.llrs[i] = llr.Bit(math.Round(float64(min(max(v*scale, -2000), 2000))))
		}
		if pass == 0 && passes > 1 {
			_ = n.soft.Add(r.llrs, n.coding(pass)) // Decode refuses the same parameters
			continue
		}
		outcome, err := r.decoder.Decode(n.soft, r.llrs, n.coding(pass), 0)
		result.OK, result.Data = err == nil && outcome.OK, outcome.Data
	}
	result.Detected = result.Detected || result.OK
}

// decodeAck takes all of format 2 for a known sequence, once for each value of its bit.
func (r *Receiver) decodeAck(n *reception) Result {
	var results [2]Result
	var scores [2]float64
	e := &r.estimate
	firstPilot, pilots := n.pilots()
	for bit := range results {
		e.begin(1)
		for slot := range n.slots() {
			pass, symbol := n.place(slot / n.StepSlots())
			symbol += slot % n.StepSlots() * n.dataSymbols()
			r.sequence.Init(n.scrambling(pass), ackBits)
			for l := range slotSymbols {
				var sent [1]complex64
				if m := l - firstPilot; m >= 0 && m < pilots {
					n.pilot(sent[:], slot, m)
				} else {
					sent[0] = circle[3+12*(bit^int(r.sequence.Bit(symbol)))]
					symbol++
				}
				e.add(n.seconds(slot, l), n.symbol(slot, l), sent[:])
			}
		}
		scores[bit] = e.fit(n.Spacing)
		results[bit] = e.result(n)
	}
	if scores[1] > scores[0] {
		results[1].OK = results[1].Detected
		return results[1]
	}
	return results[0]
}

// seconds returns the time of a symbol since the transmission's start.
func (n *layout) seconds(slot, l int) float64 {
	return float64(n.steps[slot/n.StepSlots()]-n.Start)/1000 + float64(n.toneSymbol(slot, l).body)/nbofdm.Rate
}
