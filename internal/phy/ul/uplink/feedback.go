package uplink

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/phy"
)

// maxAckBits is the most subframes that HARQ-ACK multiplexing covers.
const maxAckBits = 4

// Feedback is HARQ-ACK as it is sent.
type Feedback struct {
	Bits  [reedmuller.MaxBitsDual]uint8
	Count int
	// Bundled is N_bundled on PUSCH with TDD bundling, and otherwise 0.
	Bundled int
	// Codebook is set if the bits are those of PUCCH format 3, on either channel. Known is then n_HARQ + n_SR of 5.1.2.1.
	Codebook bool
	Known    int
}

// responses is the outcome of the downlink subframes that one uplink subframe acknowledges (TS 36.213 7.3, 10.1.3).
type responses struct {
	setup  *Setup
	config *lte.Dedicated
	// tti is the subframe whose AckSet the acks follow.
	tti  lte.TTI
	acks []lte.Ack
	// announced is U_DAI, and assigned adds N_SPS. latest is the position of the last PDCCH in time, or else of the assignment without one.
	assigned, announced, latest int
	// size is M.
	size int
	// tdd is set for TDD's rules, and indexed if assignments are also counted by a DAI.
	tdd, indexed bool
	// bundling and format3 are the configured mode.
	bundling, format3 bool
}

func (s *Setup) responses(d *lte.Dedicated, sf *lte.UplinkSubframe) responses {
	return s.responsesIn(d, sf.TTI, sf.Acks)
}

func (s *Setup) responsesIn(d *lte.Dedicated, t lte.TTI, acks []lte.Ack) responses {
	delays := s.Cell.Frame().AckSet[t.Subframe()]
	r := responses{setup: s, config: d, tti: t, acks: acks[:min(len(acks), len(delays))], size: len(delays), tdd: s.Cell.Duplex == phy.TDD}
	r.indexed = r.tdd && s.Cell.TDD.Assignment != 0
	r.format3 = r.tdd && d.Feedback.Format3.Count > 0
	r.bundling = r.tdd && (!d.AckMultiplexing && !d.Feedback.Release10Selection || r.size > maxAckBits)
	for m, ack := range r.acks {
		if !ack.Assigned {
			continue
		}
		if r.announced == 0 || !ack.Configured && delays[m] < delays[r.latest] {
			r.latest = m
		}
		r.assigned++
		r.announced += int(bit(!ack.Configured))
	}
	return r
}

func (r responses) multiplexed() bool { return !r.bundling && r.size > 1 }

// disagrees reports whether a raw DAI shows that an assignment was missed (Table 7.3-X).
func (r responses) disagrees(dai, count int) bool { return r.indexed && (dai+1-count)%4 != 0 }

func (r responses) missed() bool {
	return r.announced > 0 && r.disagrees(r.acks[r.latest].DAI, r.announced)
}

// codewords returns how many of an assignment's OK count.
func codewords(ack lte.Ack) int { return min(max(ack.Codewords, 1), lte.MaxCodewords) }

// acknowledged bundles the codewords of one subframe.
func acknowledged(ack lte.Ack) bool { return ack.Assigned && ack.OK[0] && ack.OK[codewords(ack)-1] }

func bit(set bool) uint8 {
	if set {
		return 1
	}
	return 0
}

// bundle returns a bit for each codeword, which is the AND over the subframes that have it.
func (r responses) bundle() (f Feedback) {
	for _, ack := range r.acks {
		for c := 0; ack.Assigned && c < codewords(ack); c++ {
			if c == f.Count {
				f.Bits[c], f.Count = 1, c+1
			}
			f.Bits[c] &= bit(ack.OK[c])
		}
	}
	return f
}

// resource returns n_PUCCH^(1) for the assignment at position m (10.1.2.1, 10.1.3.1).
func (r responses) resource(m int) int {
	if ack := &r.acks[m]; ack.Configured {
		return r.config.SPS.Downlink.Resources.At(ack.Indicator)
	}
	return r.setup.AckResource(r.size, m, r.acks[m].CCE)
}

// AckResource returns n_PUCCH^(1) for a PDCCH that starts at a CCE, at position m among size subframes.
func (s *Setup) AckResource(size, m, cce int) int {
	// With M = 1 the interleaving by N_c vanishes, which leaves the rule of FDD.
	lower, upper := 0, 0
	for c := 1; upper <= cce && c <= 5; c++ {
		lower, upper = upper, s.Cell.PRB*(lte.SubcarriersPerRB*c-4)/36
	}
	return (size-m-1)*lower + m*upper + cce + s.Common.PUCCH.N1
}

// alone returns the feedback and resource of a PUCCH that carries nothing else. Count is 0 for DTX.
func (r responses) alone() (Feedback, int) {
	switch {
	case r.format3 && r.assigned > 1:
		return r.besideConfigured()
	case r.multiplexed() && !r.format3:
		table, states := &selections, [maxAckBits]byte{'D', 'D', 'D', 'D'}
		if r.config.Feedback.Release10Selection {
			table = &release10Selections
		}
		for m, ack := range r.acks {
			states[m] = state(ack.Assigned, acknowledged(ack))
		}
		if f, m := selectChannel(table[r.size], states); f.Count > 0 {
			return f, r.resource(m)
		}
	case r.assigned > 0 && !r.missed():
		return r.bundle(), r.resource(r.latest)
	}
	return Feedback{}, 0
}

// state returns a response's letter in the tables of channel selection.
func state(assigned, ok bool) byte { return "DDNA"[2*bit(assigned)+bit(ok)] }

// selectChannel returns the feedback of the row that some responses match, and which of their resources it takes.
func selectChannel(table []selection, states [maxAckBits]byte) (Feedback, int) {
rows:
	for _, row := range table {
		for m, want := range []byte(row.pattern) {
			if states[m] != want && (want != 'x' || states[m] == 'A') {
				continue rows
			}
		}
		return Feedback{Bits: [reedmuller.MaxBitsDual]uint8{row.bits[0], row.bits[1]}, Count: 2}, row.resource
	}
	return Feedback{}, 0
}

// beside returns the feedback of a PUCCH that also carries SR or CSI. TDD counts the ACKs (Table 7.3-1).
func (r responses) beside() Feedback {
	if !r.tdd || r.assigned == 0 {
		return r.bundle()
	}
	f, count := Feedback{Count: 2}, uint8(0)
	for _, ack := range r.acks {
		count += bit(acknowledged(ack))
	}
	if count > 0 && !r.missed() {
		f.Bits[0], f.Bits[1] = bit(count%3 != 0), bit(count%3 != 2)
	}
	return f
}

// onPUSCH returns the feedback that PUSCH carries.
func (r responses) onPUSCH(p *lte.PUSCH) Feedback {
	announced := r.indexed && p.Granted && !p.FromRAR // the grant of an RAR has no DAI
	if r.assigned == 0 && (!announced || !r.disagrees(p.DAI, r.assigned)) {
		return Feedback{}
	}
	if r.format3 {
		return r.codebookOnPUSCH(p, announced)
	}
	if r.multiplexed() {
		return r.multiplex(p, announced)
	}
	f, missed, bundled := r.bundle(), r.missed(), r.assigned
	if announced {
		missed = r.disagrees(p.DAI, r.assigned)
		bundled = p.DAI&3 + 1 + 2*int(bit(missed))
	}
	if missed {
		f.Bits, f.Count = [reedmuller.MaxBitsDual]uint8{}, max(f.Count, 1)
	}
	if r.bundling {
		f.Bundled = bundled
	}
	// Here a block that did not come has a NACK too (7.3, 10.1.1).
	if r.bundling || r.tdd && r.config.Feedback.Release10Selection {
		f.Count = max(f.Count, r.bitsPerSubframe())
	}
	return f
}

// multiplex gives each subframe a bit: in the order of the DAI if the grant announced how many there are.
func (r responses) multiplex(p *lte.PUSCH, announced bool) Feedback {
	f := Feedback{Count: r.size}
	if announced {
		f.Count = p.DAI&3 + 1
	}
	for m, ack := range r.acks {
		if announced && ack.Configured {
			m = f.Count - 1
		} else if announced {
			m = ack.DAI & 3
		}
		if m < f.Count && acknowledged(ack) {
			f.Bits[m] = 1
		}
	}
	return f
}
