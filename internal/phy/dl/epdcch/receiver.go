package epdcch

import (
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// Origin says where an EPDCCH lay, and what follows from that.
type Origin struct {
	Candidate
	PRBs lte.PRBSet
	// Start is its first symbol.
	Start int
	// AckResources holds n_PUCCH^(1) by the HARQ-ACK resource offset field.
	AckResources [4]int
}

// DCI is an EPDCCH that passed its CRC and is too likely to be chance.
type DCI struct {
	// Bits is the payload, one bit a byte.
	Bits []byte
	Origin
	rnti lte.RNTI
	// agreement is that of its codeword with the soft bits.
	agreement float32
}

// Query is a blind search for one payload size.
type Query struct {
	Config *lte.EPDCCHConfig
	// Owner is the C-RNTI, whose search space it is.
	Owner, RNTI lte.RNTI
	Size        int
	// LargeDCI is that of Space.Candidates, and Carriers holds the values of the carrier indicator.
	LargeDCI bool
	Carriers lte.CellSet
	// ControlSymbols and Muted are those of Space.Begin.
	ControlSymbols int
	Muted          lte.ElementMask
	// Points is that of Space.Follow, if HasPoints is set.
	Points    [2]SetPoint
	HasPoints bool
	// Reference is that of Space.
	Reference lte.Structure
}

// attempt remembers which RNTI a place gave when it was decoded with some size, so that other UEs' searches cost little.
type attempt struct {
	size, port uint8
	rnti       lte.RNTI
}

const (
	maxECCEs  = MaxPRBs * 4
	maxLevels = 6
	// maxFound bounds the DCIs of one UE in a subframe.
	maxFound = 16
)

// demodulated is a set as it was received in the present subframe.
type demodulated struct {
	*Demodulator
	// valid is cleared by the next subframe.
	valid  bool
	layout Layout
	// point is nil for a set that is quasi co-located with the CRS. Only another has a straightened subframe.
	point        *chest.Point
	straightened *grid.Subframe
	// along is the turn that it is rid of, in radians a symbol.
	along    float64
	attempts [maxECCEs][maxLevels][4]attempt
}

// Receiver searches the EPDCCHs of one cell. UEs that have the same sets share the work.
type Receiver struct {
	cell      *lte.Cell
	estimator *chest.Estimator
	space     Space
	// sets has room for those of two configurations, and they give way in turn.
	sets   [4]demodulated
	oldest int
	// points holds those of the space's sets.
	points   [2]*chest.Point
	decoder  Decoder
	codeword Codeword
	found    []DCI
	watches  []watch
	payloads [maxFound][control.MaxPayload]byte
}

// NewReceiver returns a Receiver for the subframes of a cell's estimator.
func NewReceiver(cell *lte.Cell, estimator *chest.Estimator) *Receiver {
	r := &Receiver{cell: cell, estimator: estimator, found: make([]DCI, 0, maxFound)}
	for i := range r.sets {
		r.sets[i].Demodulator = NewDemodulator(cell)
	}
	return r
}

// Begin follows each Update of the estimator.
func (r *Receiver) Begin() {
	for i := range r.sets {
		r.sets[i].valid = false
	}
	r.oldest = 0
	r.Forget()
}

// Forget ends the DCIs that have been found, and lets them be found again.
func (r *Receiver) Forget() { r.found = r.found[:0] }

// Search returns the DCIs that have not been found before. Where sets overlap, one may decode on a candidate that has
// only some of its REs, so the candidate that agrees best counts. Of two that are alike it is that of set 0 (TS 36.213 9.1.4).
func (r *Receiver) Search(q *Query) []DCI {
	s, known := &r.space, len(r.found)
	if q.Size < 1 || q.Size > control.MaxPayload || !r.enter(q.Config, q.Owner, q.ControlSymbols, q.Muted) {
		return nil
	}
	s.Reference = q.Reference
	if q.HasPoints {
		s.Follow(&q.Points, q.ControlSymbols)
		r.points = [...]*chest.Point{q.Points[0].Channel, q.Points[1].Channel}
	}
	var store [MaxCandidates]Candidate
	for rest := uint8(q.Carriers); rest != 0; rest &= rest - 1 {
		for _, c := range s.Candidates(store[:0], q.LargeDCI, bits.TrailingZeros8(rest)) {
			r.try(q, c, known)
		}
	}
	return r.found[known:]
}

// enter begins the search space of a configuration, and reports whether the subframe has one.
func (r *Receiver) enter(config *lte.EPDCCHConfig, owner lte.RNTI, controlSymbols int, muted lte.ElementMask) bool {
	t := r.estimator.Subframe().TTI
	if !Monitored(r.cell, config, t) || r.estimator.Symbols() < r.cell.DownlinkSymbols(t) {
		return false
	}
	r.space.Configure(r.cell, config)
	r.space.Begin(t, owner, controlSymbols, muted)
	clear(r.points[:])
	return true
}

func (r *Receiver) demodulate(p int) *demodulated {
	set, layout, point := &r.space.Sets[p], r.space.layoutOf(p), r.points[p]
	for i := range r.sets {
		if d := &r.sets[i]; d.valid && d.set == *set && d.layout.Shape == layout.Shape && d.point == point {
			return d
		}
	}
	d := &r.sets[r.oldest]
	r.oldest = (r.oldest + 1) % len(r.sets)
	d.valid, d.layout, d.point = true, *layout, point
	clear(d.attempts[:])
	if point != nil {
		d.Begin(d.straighten(r.estimator.Subframe(), set), &d.layout, set, false, nil)
		return d
	}
	d.Begin(r.estimator.Subframe(), &d.layout, set, false, r.estimator)
	return d
}

func (r *Receiver) decode(d *demodulated, place *Place, size int) (payload []byte, rnti lte.RNTI) {
	r.codeword.Reset(size)
	r.codeword.Add(d.Demodulate(place))
	return r.decoder.Decode(&r.codeword)
}

// addressee returns the RNTI under which a candidate's CRC passes, or 0 if it seems empty.
func (r *Receiver) addressee(c Candidate, place *Place, size int) lte.RNTI {
	d := r.demodulate(c.Set)
	if !d.Presence(place).Likely() {
		return 0
	}
	attempts := d.attempts[c.ECCE][bits.TrailingZeros(uint(c.Level))][:]
	if i := slices.IndexFunc(attempts, func(a attempt) bool { return int(a.size) == size && int(a.port) == place.Port }); i >= 0 {
		return attempts[i].rnti
	}
	_, rnti := r.decode(d, place, size)
	copy(attempts[1:], attempts)
	attempts[0] = attempt{uint8(size), uint8(place.Port), rnti}
	return rnti
}

// try reports a candidate if it is for the query's RNTI. The DCIs before fresh are those of earlier searches.
func (r *Receiver) try(q *Query, c Candidate, fresh int) {
	s, place := &r.space, r.space.Place(c)
	if len(r.found) == maxFound || q.RNTI == 0 || r.addressee(c, &place, q.Size) != q.RNTI {
		return
	}
	d := r.demodulate(c.Set)
	payload, rnti := r.decode(d, &place, q.Size)
	if !r.decoder.Credible() {
		return
	}
	found := DCI{Origin: Origin{Candidate: c, PRBs: s.PRBs(c), Start: s.layoutOf(c.Set).Start}, rnti: rnti, agreement: r.decoder.Agreement(&r.codeword)}
	for aro := range found.AckResources {
		found.AckResources[aro] = s.AckResource(c, aro)
	}
	switch i := slices.IndexFunc(r.found, func(other DCI) bool { return other.rnti == rnti && slices.Equal(other.Bits, payload) }); {
	case i < 0:
		found.Bits = append(r.payloads[len(r.found)][:0], payload...)
		r.found = append(r.found, found)
		if d.point != nil {
			d.followPoint(r.estimator, &place)
		}
	case i >= fresh && found.agreement > r.found[i].agreement:
		found.Bits = r.found[i].Bits
		r.found[i] = found
	}
}
