// Package receiver joins the downlink's channels, from a resource grid to
// assignments, grants and transport blocks. A Receiver holds what belongs to the
// cell, and a User what belongs to one UE.
package receiver

import (
	"cmp"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// TBDecoder is a *transport.Decoder, or something that spreads the CBs over threads or budgets the iterations.
type TBDecoder interface {
	Decode(buf *transport.SoftBuffer, llrs []llr.Bit, p transport.Params, maxIterations int) (transport.Result, error)
}

// IterationBudget is a TBDecoder that may have no time for a UE's TBs, which then fail untried.
type IterationBudget interface {
	// Admit is asked before an assignment of so many bits is demodulated.
	Admit(bits int) bool
}

// Referee sees every TB that a cell's receiver decodes, and has the last word on it. A replay needs that.
type Referee interface {
	// Attempted hears of each decoding of an assignment's TB. data is nil if the CRC failed.
	Attempted(id lte.Identity, tb int, llrs []llr.Bit, p transport.Params, data []byte)
	// Decide follows all attempts at an assignment, and returns the TBs that the MAC is to get.
	Decide(id lte.Identity, tbs [lte.MaxCodewords][]byte) [lte.MaxCodewords][]byte
}

// Receiver demodulates the subframes of one cell.
type Receiver struct {
	Estimator *chest.Estimator
	// Neighbours cleans each subframe before anything else reads it.
	Neighbours *chest.Neighbours
	// PB and PagingDensity are from SIB2, as in lte.Common.
	PB, PagingDensity int
	// Departures is that of lte.Common.
	Departures lte.Departures
	// Referee and Log may be nil.
	Referee Referee
	Log     *Log

	cell    *lte.Cell
	control *control.Receiver
	// enhanced is nil until a UE has an EPDCCH.
	enhanced *epdcch.Receiver
	shared   *pdsch.Receiver
	decoder  TBDecoder
	pool     *transport.Pool
	dropped  func(error)
	now      lte.TTI
	found    []found
	retired  []softBuffers
	// sent is by TB. It, encoder and coded serve successive cancellation.
	sent     [lte.MaxCodewords]sentCoding
	encoder  *transport.Encoder
	coded    []byte
	failures failures
	// These are scratch for one search.
	candidates      []candidate
	interpretations []interpretation
	// indications is nil until a UE has followed a command of eIMTA.
	indications *lte.Indications
	// repetition is scratch for one subframe of a repeated PDSCH.
	repetition lte.Assignment
}

// found is a message with a good CRC.
type found struct {
	dci.Message
	origin
}

// origin is where a DCI lay. cce is its first CCE or ECCE, and enhanced is zero for a PDCCH.
type origin struct {
	cce      int
	enhanced epdcch.Origin
	// antenna is the UE port that the mask of its CRC selects.
	antenna int
}

// candidate is a payload with a good CRC.
type candidate struct {
	bits []byte
	origin
}

// New returns a receiver that sees later changes to the cell's frame layout.
// dropped hears of each message that has a good CRC and an impossible content.
func New(cell *lte.Cell, antennas int, decoder TBDecoder, pool *transport.Pool, dropped func(error)) *Receiver {
	const mostCandidates = 64
	estimator := chest.New(cell, antennas)
	return &Receiver{
		Estimator:       estimator,
		Neighbours:      chest.NewNeighbours(estimator),
		encoder:         transport.NewEncoder(),
		coded:           make([]byte, pdsch.MaxBits(cell)),
		cell:            cell,
		control:         control.NewReceiver(cell),
		shared:          pdsch.NewReceiver(cell),
		decoder:         decoder,
		dropped:         dropped,
		found:           make([]found, 0, mostCandidates),
		candidates:      make([]candidate, 0, mostCandidates),
		pool:            pool,
		interpretations: make([]interpretation, 0, 2*lte.HighestMode),
		retired:         make([]softBuffers, 0, mostCandidates),
	}
}

// Begin takes in a subframe, and reports whether it has a control region to search.
func (r *Receiver) Begin(s *grid.Subframe) bool {
	if usable := r.estimate(s); !usable {
		return false
	}
	r.control.Demodulate(r.Estimator)
	return true
}

// Pass moves on to a subframe without looking at it.
func (r *Receiver) Pass(t lte.TTI) {
	r.now = t
	r.Log.clear()
	r.ReleaseDecoded()
}

func (r *Receiver) estimate(s *grid.Subframe) (usable bool) {
	r.Pass(s.TTI)
	r.Neighbours.Cancel(s)
	r.Estimator.Update(s)
	if r.enhanced != nil {
		r.enhanced.Begin()
	}
	return r.Estimator.Symbols() > 0 && s.PRB >= r.cell.PRB
}

// Now returns the subframe of the last Begin.
func (r *Receiver) Now() lte.TTI { return r.now }

// SizeSet has bit i set for DCIs of i+1 bits.
type SizeSet uint64

const longestInSizeSet = 64

// Addressees tells every RNTI that a PDCCH of some sizes, or an EPDCCH of a Steady UE, may be for, among many that are
// chance. With many UEs that costs less than a search for each.
func (r *Receiver) Addressees(sizes SizeSet, tell func(lte.RNTI)) {
	for ; sizes != 0; sizes &= sizes - 1 {
		r.control.Addressees(1+bits.TrailingZeros64(uint64(sizes)), tell)
	}
	if r.enhanced != nil {
		r.control.Lengths(func(symbols int) { r.enhanced.Addressees(symbols, tell) })
	}
}

// SetTap lets a tap see the symbols of every PDSCH.
func (r *Receiver) SetTap(tap *pdsch.Tap) { r.shared.Tap = tap }

// AssumePHICH demodulates the control region again with another m_i, which a
// TDD cell does not tell before SIB1 (TS 36.211 6.9).
func (r *Receiver) AssumePHICH(factor int) { r.control.DemodulateWith(r.Estimator, factor) }

// searchCommon appends the messages of one size for an RNTI in the common search space to r.found.
func (r *Receiver) searchCommon(rnti lte.RNTI, format dci.Format) {
	r.searchCommonAs(rnti, dci.Message{Format: format}, r.dropped)
}

// searchCommonAs is searchCommon for messages with the fields of a blank one.
func (r *Receiver) searchCommonAs(rnti lte.RNTI, blank dci.Message, dropped func(error)) {
	for _, candidate := range r.control.Search(rnti, control.Common, blank.Size(r.cell)) {
		m := blank
		if err := m.Unpack(candidate.Bits, r.cell); err != nil {
			dropped(err)
			continue
		}
		r.found = append(r.found, found{m, origin{cce: candidate.CCE}})
	}
}

// Broadcast looks for the assignment of the SI-RNTI, the P-RNTI, an RA-RNTI, the SC-RNTI or a G-RNTI.
func (r *Receiver) Broadcast(id lte.Identity, a *lte.Assignment) bool {
	r.found = r.found[:0]
	r.searchCommon(id.RNTI, dci.Format1A)
	r.searchCommon(id.RNTI, dci.Format1C)
	for i := range r.found {
		r.logDCI(id, &r.found[i], r.cell)
		var err error
		*a, err = r.found[i].Assignment(r.cell, nil, id, r.now)
		if err == nil {
			a.At.Start = r.now
			return true
		}
		r.dropped(err)
	}
	return false
}

// DecodeBroadcast combines a broadcast TB with a soft buffer, or decodes it
// alone if that is nil. It returns nil if the CRC fails.
func (r *Receiver) DecodeBroadcast(a *lte.Assignment, buffer *transport.SoftBuffer) []byte {
	llrs, err := r.demodulate(a, pdsch.Config{})
	if err != nil {
		r.dropped(err)
		return nil
	}
	return r.decodeCommon(a, llrs[0], buffer)
}

func (r *Receiver) decodeCommon(a *lte.Assignment, llrs []llr.Bit, buffer *transport.SoftBuffer) []byte {
	if buffer == nil {
		buffer = r.passingBuffer()
	}
	r.Log.beginPDSCH()
	data := r.decode(buffer, a.Identity, 0, llrs, codingOf(a, 0, len(llrs)))
	tbs := r.decide(a.Identity, [lte.MaxCodewords][]byte{data})
	first := [lte.MaxCodewords]bool{true}
	r.Log.endPDSCH(&lte.DecodeJob{Assignment: a, Decode: first, NewData: first}, tbs)
	return tbs[0]
}

func (r *Receiver) demodulate(a *lte.Assignment, config pdsch.Config) ([lte.MaxCodewords][]llr.Bit, error) {
	config.ControlSymbols, config.PB = cmp.Or(config.ControlSymbols, r.control.Symbols()), r.PB
	r.Log.startsAt(config.ControlSymbols)
	return r.shared.Demodulate(r.Estimator, a, config)
}

func codingOf(a *lte.Assignment, tb, codedBits int) transport.Params {
	b := &a.TBs[tb]
	return transport.Params{Size: b.Bits, G: codedBits, Qm: b.Modulation, Layers: a.RateMatchingLayers(b.Codeword), RV: b.RV}
}

func (r *Receiver) decode(buffer *transport.SoftBuffer, id lte.Identity, tb int, llrs []llr.Bit, p transport.Params) []byte {
	result, err := r.decoder.Decode(buffer, llrs, p, 0)
	if err != nil {
		r.dropped(err)
	}
	r.Log.attempt(tb, len(llrs), result)
	if result.Data != nil {
		r.sent[tb] = sentCoding{p, true}
	}
	if r.Referee != nil {
		r.Referee.Attempted(id, tb, llrs, p, result.Data)
	}
	return result.Data
}

func (r *Receiver) decide(id lte.Identity, tbs [lte.MaxCodewords][]byte) [lte.MaxCodewords][]byte {
	if r.Referee == nil {
		return tbs
	}
	return r.Referee.Decide(id, tbs)
}

// Acknowledged reads the PHICH of a PUSCH that was sent in subframe t from a given lowest PRB (TS 36.213 9.1.2).
func (r *Receiver) Acknowledged(t lte.TTI, lowestPRB, cyclicShift int) bool {
	return r.acknowledged(lowestPRB, cyclicShift, r.cell.Frame().PHICHIndex(t))
}

// acknowledged takes I_PHICH. For another cell's PUSCH the subframe may lack the resource, which counts as an ACK (8.3).
func (r *Receiver) acknowledged(lowestPRB, cyclicShift, index int) bool {
	if index >= r.cell.Frame().PHICHFactor[r.now.Subframe()] {
		return true
	}
	resource := control.PHICHFor
	if r.Departures.NormalCPPHICHGroups {
		resource = control.PHICHAmongNormalCPGroups
	}
	ack, _ := r.control.PHICH(resource(r.cell, lowestPRB, cyclicShift, index))
	return ack
}

// GroupTPC looks for a TPC command on DCI format 3 or 3A, in dB.
func (r *Receiver) GroupTPC(config lte.TPCConfig) (dB int, ok bool) {
	if config.RNTI == 0 {
		return 0, false
	}
	format := dci.Format3
	if config.Format3A {
		format = dci.Format3A
	}
	r.found = r.found[:0]
	claimed := r.control.Claimed
	r.searchCommon(config.RNTI, format)
	r.control.Claimed = claimed
	if len(r.found) == 0 {
		return 0, false
	}
	r.logDCI(lte.Identity{RNTI: config.RNTI, Kind: lte.KindTPCPUSCH}, &r.found[0], r.cell)
	return r.found[0].PowerStep(r.cell, config.Index)
}
