package chest

// The subframes between two designs of the frequency filters double from one up to longestInterval. A sudden rise in
// what the filters leave unexplained brings a design forward, but no closer to the last than shortestInterval.
const (
	shortestInterval = 16
	longestInterval  = 128
	suddenRise       = 2
)

// smooth turns the pilots into knots, with new filters if they are due or no longer fit.
func (e *Estimator) smooth() {
	since := e.age - e.designedAt
	due := since >= e.interval
	e.learn(due && e.interval < shortestInterval)
	if due && e.interval == longestInterval {
		due = e.designGradually(since == e.interval)
	} else if due {
		e.design()
		e.interval = min(max(2*e.interval, 1), longestInterval)
	}
	e.filter()
	if !e.mbsfn && e.cell.MayBeMBSFN(e.tti) && e.latePilotsMissing() {
		e.mbsfn, e.symbols = true, mbsfnSymbols
	}
	residual := e.measureNoise()
	if !due && since >= shortestInterval && residual > suddenRise*e.designedNoise {
		e.learn(true)
		e.design()
		e.filter()
		residual, due, e.interval = e.measureNoise(), true, shortestInterval
	}
	if due {
		e.designedAt, e.designedNoise = e.age, max(residual, e.meanNoise(), e.floor())
	}
}

// learn adds to the delay profile the pilots that are sure to be there: all of them, or one symbol of one path.
func (e *Estimator) learn(all bool) {
	if !all {
		e.profile.add(e.paths[e.age%len(e.paths)].pilots[0])
		return
	}
	for i := range e.paths {
		p := &e.paths[i]
		for j := range e.pilots(p) {
			if j == 0 || !e.cell.MayBeMBSFN(e.tti) {
				e.profile.add(p.pilots[j])
			}
		}
	}
}

// design fits the frequency filters to the profile at once.
func (e *Estimator) design() {
	e.beginDesign()
	for _, f := range e.filters() {
		f.continueDesign(&e.solver, e.profile.lags, len(f.shapes))
	}
}

// designGradually does one shape of a design, and reports whether it was the last. A whole one takes as long as
// decoding a full subframe, which would set the slowest replies of a steady link.
func (e *Estimator) designGradually(begin bool) (done bool) {
	if begin {
		e.beginDesign()
	}
	for _, f := range e.filters() {
		if f.designing() {
			f.continueDesign(&e.solver, e.profile.lags, 1)
			break
		}
	}
	return !e.interpolator.designing()
}

func (e *Estimator) filters() [3]*filter {
	return [...]*filter{e.smoothers[0], e.smoothers[1], e.interpolator}
}

// beginDesign takes the profile as it stands. Each filter assumes only the noise that the later steps will leave.
func (e *Estimator) beginDesign() {
	const (
		mostTimeGain = 8
		leftOnKnots  = 0.03
	)
	noise := e.profile.correlate() / float64(e.rejection.gain)
	timeGain := 2.0
	if e.age > 0 {
		timeGain = min(max(e.timelines[0].gain, 1), mostTimeGain)
	}
	for _, f := range e.smoothers {
		f.beginDesign(noise / timeGain)
	}
	e.interpolator.beginDesign(noise * leftOnKnots)
}
