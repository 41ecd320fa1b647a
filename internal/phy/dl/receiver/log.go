package receiver

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
)

// Log holds what a Receiver has found and decoded in the present subframe, for a trace. A nil Log keeps nothing.
type Log struct {
	DCIs   []LoggedDCI
	PDSCHs []LoggedPDSCH

	meter pdsch.SINRMeter
	// attempts sums up the decoding of each TB since the last demodulation.
	attempts [lte.MaxCodewords]Decoding
	// start is the first symbol of that.
	start int
}

// LoggedDCI is a PDCCH or EPDCCH that was found.
type LoggedDCI struct {
	lte.Identity
	dci.Message
	CCE, Level int
	// Cell is the one that it schedules.
	Cell *lte.Cell
	// EPDCCH is zero for a PDCCH.
	EPDCCH epdcch.Origin
}

// LoggedPDSCH is an assignment, and what became of its TBs.
type LoggedPDSCH struct {
	lte.Assignment
	Decode, NewData [lte.MaxCodewords]bool
	Decodings       [lte.MaxCodewords]Decoding
	// FirstSymbol is 0 if it was not demodulated.
	FirstSymbol int
}

// Decoding is the outcome of a TB's last attempt, with the iterations of all. CodedBits is 0 if none was made.
type Decoding struct {
	transport.Result
	CodedBits int
	// SINR is linear.
	SINR float64
}

// KeepLog gives the receiver a Log.
func (r *Receiver) KeepLog() {
	const usual = 32
	r.Log = &Log{DCIs: make([]LoggedDCI, 0, usual), PDSCHs: make([]LoggedPDSCH, 0, usual)}
	r.shared.Meter = &r.Log.meter
}

// ControlSymbols returns the length of the present control region, or 0.
func (r *Receiver) ControlSymbols() int { return r.control.Symbols() }

func (l *Log) clear() {
	if l != nil {
		l.DCIs, l.PDSCHs = l.DCIs[:0], l.PDSCHs[:0]
	}
}

// logDCI replaces an earlier reading of the same PDCCH, which several UEs or transmission modes may give.
func (r *Receiver) logDCI(id lte.Identity, m *found, scheduled *lte.Cell) {
	l := r.Log
	if l == nil {
		return
	}
	l.DCIs = slices.DeleteFunc(l.DCIs, func(d LoggedDCI) bool { return d.CCE == m.cce && d.EPDCCH == m.enhanced })
	level := m.enhanced.Level
	if !m.Enhanced {
		level = r.control.Level(m.cce)
	}
	l.DCIs = append(l.DCIs, LoggedDCI{id, m.Message, m.cce, level, scheduled, m.enhanced})
}

func (l *Log) beginPDSCH() {
	if l != nil {
		clear(l.attempts[:])
	}
}

func (l *Log) startsAt(symbol int) {
	if l != nil {
		l.start = symbol
	}
}

func (l *Log) attempt(tb, codedBits int, result transport.Result) {
	if l == nil {
		return
	}
	last := &l.attempts[tb]
	result.HalfIterations += last.HalfIterations
	if last.OK {
		last.HalfIterations = result.HalfIterations // the other BufferMode has failed
		return
	}
	last.Result, last.CodedBits = result, codedBits
}

// endPDSCH takes the TBs that the MAC is given. A broadcast that is tried with each RV is kept once.
func (l *Log) endPDSCH(job *lte.DecodeJob, tbs [lte.MaxCodewords][]byte) {
	if l == nil {
		return
	}
	entry := LoggedPDSCH{Assignment: *job.Assignment, Decode: job.Decode, NewData: job.NewData}
	entry.FirstSymbol, l.start = l.start, 0
	for tb, wanted := range job.Decode {
		if wanted {
			d := &entry.Decodings[tb]
			*d = l.attempts[tb]
			d.Data, d.SINR = tbs[tb], l.meter.SINR(job.TBs[tb].Codeword)
		}
	}
	if n := len(l.PDSCHs); n > 0 && job.Kind.Broadcast() && l.PDSCHs[n-1].Identity == job.Identity {
		l.PDSCHs = l.PDSCHs[:n-1]
	}
	l.PDSCHs = append(l.PDSCHs, entry)
}

func (u *User) logDCI(id lte.Identity, m *found) { u.scheduler().logDCI(id, m, u.receiver.cell) }
