package nbdl

import (
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/nbiot"
)

// AnyRARNTI stands, in a list of RNTIs, for every RA-RNTI of an anchor carrier (TS 36.321 5.1.4).
const AnyRARNTI = 0

// LastRARNTI is the highest of them.
const LastRARNTI = 256

// The least cosine of a DCI with its soft bits. It must be higher where many more hypotheses are tried.
const (
	monitored = 0.62
	anyRNTI   = 0.70
	anywhere  = 0.74
)

// candidate holds the soft bits of one NPDCCH.
type candidate struct {
	ring [3 * (nbiot.MaxDCIBits + 16)]float32
	snr  float32
}

func ringSize(space nbiot.SearchSpace) int { return 3 * (space.DCIBits() + 16) }

func (c *candidate) load(sf *Subframe, space nbiot.SearchSpace, ncce nbiot.NCCE, scrambled lte.TTI) {
	soft := sf.demap(sf.Cell.StartSymbol(), ncce)
	*c = candidate{snr: soft.snr}
	sf.combine(c.ring[:ringSize(space)], soft.values, 0, controlInit(sf.Cell.PCI, scrambled))
}

func (c *candidate) add(other *candidate) {
	vec.AddFloats(c.ring[:], c.ring[:], other.ring[:])
	c.snr += other.snr
}

// found is a DCI with its subframe repetition number and its bits, CRC included.
type found struct {
	nbiot.DCI
	level int
	block uint64
}

func (c *candidate) decode(sf *Subframe, space nbiot.SearchSpace, rntis []uint16, cosine float32) (f found, ok bool) {
	// An NPDCCH has the NRS's power (TS 36.213 16.2.2). Far less is an empty subframe, whose noise might pass the CRC.
	const weakest = 0.35
	size := ringSize(space)
	ring, least := c.ring[:size], weakest*c.snr
	if hopeless := float32(size / 3); c.snr < hopeless || vec.Energy(vec.Complex(c.ring[:]))*float32(size) < least*least {
		return f, false
	}
	block := sf.decodeShort(ring)
	if block == nil {
		return f, false
	}
	rnti := uint16(crc.CRC16.Mask(block))
	if !slices.Contains(rntis, rnti) {
		if rnti > LastRARNTI || !slices.Contains(rntis, AnyRARNTI) {
			return f, false
		}
		cosine = max(cosine, anyRNTI)
	}
	if correlation, fit := agreement(block, ring); correlation < least || fit < cosine || rnti == 0 {
		return f, false
	}
	f.block = gather(block)
	f.DCI, f.level, ok = nbiot.UnpackDCI(f.block>>16, space)
	f.RNTI = rnti
	return f, ok
}

// singles appends the DCIs that take one NCCE of the subframe.
func singles(dcis []nbiot.DCI, sf *Subframe, space nbiot.SearchSpace, scrambled lte.TTI, rntis []uint16, cosine float32) []nbiot.DCI {
	for _, ncce := range [...]nbiot.NCCE{nbiot.FirstNCCE, nbiot.SecondNCCE} {
		var c candidate
		c.load(sf, space, ncce, scrambled)
		if f, ok := c.decode(sf, space, rntis, cosine); ok {
			f.At = nbiot.Candidate{Space: space, Start: sf.TTI, End: sf.TTI, Repetitions: 1, NCCE: ncce}
			dcis = append(dcis, f.DCI)
		}
	}
	return dcis
}

// Monitor searches one search space for a UE (TS 36.213 16.6). The zero value is ready for use.
type Monitor struct {
	space        nbiot.SearchSpace
	next, origin lte.TTI
	// position is that of the next subframe in the period, and quiet the first at which a new DCI may start.
	position, quiet int
	// sums holds the candidate that is under way at each number of repetitions.
	sums [8]candidate
	// held is a DCI that was decoded before its last repetition.
	held    nbiot.DCI
	holding bool
	dcis    [3]nbiot.DCI
}

// Listen takes a subframe and returns the DCIs that end in it, which are valid until the next call. It may begin and
// pause anywhere. The space must pass Check.
func (m *Monitor) Listen(sf *Subframe, space nbiot.SearchSpace, rntis ...uint16) []nbiot.DCI {
	cell, t, dcis := sf.Cell, sf.TTI, m.dcis[:0]
	origin := space.Origin(t)
	if space != m.space || t != m.next {
		m.space, m.holding = space, false
		m.begin(origin, cell.Position(space, t))
	} else if origin != m.origin {
		m.begin(origin, 0)
	}
	m.next = t + 1
	if origin >= 0 && origin <= t && m.position < space.Max && cell.Carries(t, space.Max) {
		if m.position >= m.quiet {
			dcis = m.search(dcis, sf, rntis)
		}
		m.position++
	}
	if m.holding && t >= m.held.At.End {
		dcis, m.holding = append(dcis, m.held), false
	}
	return dcis
}

func (m *Monitor) begin(origin lte.TTI, position int) {
	m.origin, m.position, m.quiet = origin, position, 0
	if position > 0 { // else search does it
		clear(m.sums[:])
	}
}

func (m *Monitor) search(dcis []nbiot.DCI, sf *Subframe, rntis []uint16) []nbiot.DCI {
	space, b, levels := m.space, m.position, m.space.Levels()
	scrambled := sf.Cell.Back(sf.TTI, b%4, space.Max)
	var now candidate
	now.load(sf, space, nbiot.BothNCCEs, scrambled)
	for level, repetitions := range levels {
		sum := &m.sums[level]
		if b%repetitions == 0 {
			*sum = now
		} else {
			sum.add(&now)
		}
		if (b+1)%repetitions != 0 || space.Kind == nbiot.Paging && b >= repetitions {
			continue
		}
		f, ok := sum.decode(sf, space, rntis, monitored)
		if !ok || f.level >= 0 && (f.level < level || f.level >= len(levels)) {
			continue
		}
		// A message that does not say how often it is repeated would be found again, so it ends the period.
		m.quiet = space.Max
		if f.level >= 0 {
			repetitions = levels[f.level]
			m.quiet = b - b%repetitions + repetitions
		}
		f.At = sf.Cell.CandidateAround(space, sf.TTI, b, repetitions)
		m.held, m.holding = f.DCI, true
		clear(m.sums[:])
		return dcis
	}
	if space.HasSingleNCCEs() {
		dcis = singles(dcis, sf, space, scrambled, rntis, monitored)
	}
	return dcis
}
