package ulrx

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/srs"
)

// receiveSRS measures one symbol. It counts as Sounded only if every port is there, on its own comb and cyclic shift.
func (r *Receiver) receiveSRS(s srs.Transmission) {
	e, h := r.estimator, &r.heard
	if s.Ports == 0 {
		r.despreadSRS(s, 0)
		e.estimate(s.Spacing(), r.floor, false)
		h.Sounded, h.SRS = e.present, e.Measurement
		return
	}
	const clearly = 6 // times the noise
	var power, noise float64
	h.Sounded = true
	for port := range s.PortCount() {
		own, beside := r.separatePort(r.despreadSRS(s, port))
		h.Sounded = h.Sounded && own > clearly*beside && own > r.floor
		power, noise = power+own, noise+pucch.Width*beside/float64(s.Ports)
	}
	h.SRS = Measurement{SNR: units.Decibels(power / max(noise, tiny)), Power: units.Decibels(power * float64(s.Length()))}
	h.Covariance = r.portCovariance(s)
}

// portCovariance takes each port's channel as the mean of twelve elements, in which the other ports cancel.
func (r *Receiver) portCovariance(s srs.Transmission) (m Matrix) {
	const run = pucch.Width
	var channels [maxLayers][lte.MaxAntennas * lte.MaxPRB / 2]complex64
	n := 0
	for port := range s.PortCount() {
		n = 0
		for _, row := range r.despreadSRS(s, port) {
			for ; len(row) >= run; row = row[run:] {
				channels[port][n] = vec.Sum(row[:run])
				n++
			}
		}
	}
	for i := range s.PortCount() {
		for j := range s.PortCount() {
			for k := range n {
				m[i][j] += complex128(vec.Conj(channels[i][k]) * channels[j][k])
			}
		}
	}
	return m
}

// despreadSRS returns, for each antenna, what a port's comb holds without that port's sequence.
func (r *Receiver) despreadSRS(s srs.Transmission, port int) [][]complex64 {
	first, shift := s.Port(port)
	sequence := r.estimator.sequence[:s.Length()]
	r.setup.Sequences.SRS(sequence, 2*r.tti.Subframe()+1, shift)
	rows := r.estimator.shape(len(r.grids), len(sequence))
	for a, row := range rows {
		for i := range row {
			row[i] = r.grids[a][s.Symbol][first+s.Spacing()*i] * vec.Conj(sequence[i])
		}
	}
	return rows
}

// separatePort transforms runs of twelve elements. It returns the mean power at the port's own cyclic shift, and that
// at two shifts which lie a third of a turn from it, where no port of the UE does.
func (r *Receiver) separatePort(rows [][]complex64) (own, beside float64) {
	const run = pucch.Width
	bins := r.estimator.sequence[:run]
	scale := 1 / float64(run*len(rows)*len(rows[0]))
	for _, row := range rows {
		for ; len(row) >= run; row = row[run:] {
			r.control.plan.Forward(bins, row[:run])
			own += scale * vec.Norm(bins[0])
			beside += scale * (vec.Norm(bins[run/3]) + vec.Norm(bins[2*run/3])) / 2
		}
	}
	return own, beside
}
