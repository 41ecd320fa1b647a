package csi

import (
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// Meter measures a cell's channel once for the reporters of all its UEs.
type Meter struct {
	// PB and PagingDensity are from SIB2, as in lte.Common.
	PB, PagingDensity int

	cell      *lte.Cell
	estimator *chest.Estimator
	signals   []*signals
	ims       []*imResource
	surveys   []*survey
	chooser   chooser
	gains     [lte.MaxPRB]float32

	// These last for a subframe.
	paths    [lte.MaxAntennas][lte.MaxPorts]vec.Planar
	measured [lte.MaxAntennas][lte.MaxPorts]bool
	answers  []answer
}

// signals is a configuration of CSI-RS that some UEs report on.
type signals struct {
	*csirs.Estimator
	config lte.CSIRSConfig
	users  int
	// deferred is set if they are measured after the reply. pending says that this subframe's are yet to be, and fresh that they have been.
	deferred, pending, fresh bool
}

// imResource is a CSI-IM resource that some UEs measure on, in some subframes or, if those are zero, in all.
type imResource struct {
	*csirs.Interference
	config    lte.CSIIM
	subframes lte.SubframeSet
	users     int
}

// question is all that the choices of a report depend on, besides the channel.
type question struct {
	mode, maxRank, epreOffset, submode, cycles int
	restrictions                               [2]uint64
	pa                                         float64
	table                                      lte.Table
	hasPMI                                     bool
	signals                                    *signals
	im                                         *csirs.Power
	pc, inherited                              int

	book codebook.Book

	kind              Type
	part, subbandSize int
	last              reported
}

type answer struct {
	question
	report Report
}

// NewMeter returns a Meter for the cell that an estimator follows.
func NewMeter(cell *lte.Cell, estimator *chest.Estimator) *Meter {
	const mostAnswers = 8
	m := &Meter{cell: cell, estimator: estimator, answers: make([]answer, 0, mostAnswers)}
	m.chooser = chooser{channel: newChannel(cell.PRB), coarse: newChannel(min(cell.PRB, mostCoarse))}
	for antenna := range m.paths {
		for port := range cell.Ports {
			m.paths[antenna][port] = vec.NewPlanar(estimator.Points())
		}
	}
	return m
}

// Update follows each Update of the estimator.
func (m *Meter) Update() {
	m.answers = m.answers[:0]
	clear(m.measured[:])
	for _, s := range m.signals {
		s.pending, s.fresh = false, false
	}
	if m.estimator.Symbols() < m.cell.Symbols() {
		return
	}
	schedule := csirs.Schedule{Cell: m.cell, PagingDensity: m.PagingDensity}
	for _, s := range m.signals {
		switch {
		case s.config.Subframes == lte.OnRequest:
			s.pending = m.cell.HasPDSCH(m.estimator.Subframe().TTI)
		case !schedule.Sent(&s.config, m.estimator.Subframe().TTI):
		case s.deferred:
			s.pending = true
		default:
			s.Update(m.estimator)
		}
	}
	for _, im := range m.ims {
		if s := m.estimator.Subframe(); im.subframes.Period == 0 || im.subframes.Has(s.TTI) {
			im.Update(schedule, s)
		}
	}
}

func (m *Meter) takeSignals(config lte.CSIRSConfig, deferred bool) *signals {
	config.PC, config.ZeroPower, config.ZeroSubframes = 0, 0, 0 // which the measurement does not depend on
	i := slices.IndexFunc(m.signals, func(s *signals) bool { return s.config == config && s.deferred == deferred })
	if i < 0 {
		i = len(m.signals)
		m.signals = append(m.signals, &signals{Estimator: csirs.NewEstimator(m.cell, config), config: config, deferred: deferred})
	}
	m.signals[i].users++
	return m.signals[i]
}

// releaseSignals ends a use of some signals, which may be nil.
func (m *Meter) releaseSignals(released *signals) {
	if released != nil {
		released.users--
		m.signals = slices.DeleteFunc(m.signals, func(s *signals) bool { return s.users == 0 })
	}
}

func (m *Meter) takeInterference(config lte.CSIIM, subframes lte.SubframeSet) *imResource {
	i := slices.IndexFunc(m.ims, func(im *imResource) bool { return im.config == config && im.subframes == subframes })
	if i < 0 {
		i = len(m.ims)
		m.ims = append(m.ims, &imResource{Interference: csirs.NewInterference(config), config: config, subframes: subframes})
	}
	m.ims[i].users++
	return m.ims[i]
}

// releaseInterference ends a use of a resource, which may be nil.
func (m *Meter) releaseInterference(released *imResource) {
	if released != nil {
		released.users--
		m.ims = slices.DeleteFunc(m.ims, func(im *imResource) bool { return im.users == 0 })
	}
}

// sparse is the estimator's Sparse, computed once in a subframe.
func (m *Meter) sparse(antenna, port int) vec.Planar {
	path := m.paths[antenna][port]
	if !m.measured[antenna][port] {
		m.measured[antenna][port] = true
		h := m.estimator.Sparse(antenna, port)
		copy(path.Re, h.Re)
		copy(path.Im, h.Im)
	}
	return path
}

func (r *Reporter) question(due *Report, last *reported) question {
	d := &r.config
	return question{
		mode: d.TransmissionMode, maxRank: r.maxRank, epreOffset: d.CSI.EPREOffset, submode: d.CSI.Periodic.Submode, cycles: d.CSI.Periodic.SubbandCycles,
		restrictions: [2]uint64{d.CodebookRestriction, d.SecondRestriction}, pa: d.PA, table: d.CQITable(due.Set), hasPMI: r.hasPMI, signals: r.signals,
		im: r.measuredOnIM(), pc: r.pc, book: r.book, inherited: r.inherited,
		kind: due.Type, part: due.Part, subbandSize: due.SubbandSize, last: *last,
	}
}

// answerTo returns a report of this subframe, or nil.
func (m *Meter) answerTo(q question) *Report {
	for i := range m.answers {
		if m.answers[i].question == q {
			return &m.answers[i].report
		}
	}
	return nil
}

func (m *Meter) keep(q question, report *Report) {
	if len(m.answers) < cap(m.answers) {
		m.answers = append(m.answers, answer{q, *report})
	}
}
