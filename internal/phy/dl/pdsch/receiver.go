package pdsch

import (
	"cmp"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/detect"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
)

// History is what one UE remembers from PDSCH to PDSCH: the power at which they arrive, and its budget for joint detection.
type History struct {
	level  level
	budget jointBudget
}

// Receiver turns PDSCHs into soft bits, for any number of UEs in turn.
type Receiver struct {
	// Tap and Meter may be nil.
	Tap   *Tap
	Meter *SINRMeter

	cell *lte.Cell
	runs runs
	// second has the runs of the second codeword while those are apart from the first's.
	second   *runs
	apart    bool
	detector *detector
	// history and attenuation are those of the latest PDSCH, and own serves a UE that brings no history.
	history     *History
	attenuation *Attenuation
	own         History
	refiner     refiner
	punctured   puncturing
	canceller   *canceller
	pilots      *dmrs.Estimator
	scrambling  [lte.MaxCodewords]*gold.Sequence
	llrs        [lte.MaxCodewords][]llr.Bit
	// packed holds a run's symbols of one codeword, side by side.
	packed detect.Layer
}

// NewReceiver returns a Receiver for a valid cell. It sees later changes to the cell's TDD and MBSFN configuration.
func NewReceiver(cell *lte.Cell) *Receiver {
	r := &Receiver{cell: cell, detector: newDetector(), canceller: newCanceller(), pilots: dmrs.NewEstimator(cell), packed: detect.NewLayer(codewordRun)}
	for codeword := range lte.MaxCodewords {
		r.scrambling[codeword] = gold.NewSequence(MaxBits(cell))
		r.llrs[codeword] = simd.Aligned[llr.Bit](MaxBits(cell) + simd.MaxLanes*modulation.MaxOrder)
		r.refiner.means[codeword] = make([]llr.Bit, cell.Symbols()*cell.Subcarriers()*detect.MaxJointOrder)
	}
	return r
}

// Demodulate returns the descrambled soft bits of each codeword of an assignment in the estimator's subframe. They last
// until the next call. Where the samples contradict p-a or p-b, the samples are believed.
func (r *Receiver) Demodulate(e *chest.Estimator, a *lte.Assignment, config Config) (llrs [lte.MaxCodewords][]llr.Bit, err error) {
	if err := r.prepare(e, a, &config); err != nil {
		return llrs, err
	}
	r.detect(a, &config)
	// The last symbols may have been lost since.
	if e.Symbols() < r.cell.DownlinkSymbols(e.Subframe().TTI) {
		return llrs, ErrTruncated
	}
	return r.codewords(a), nil
}

func (r *Receiver) detect(a *lte.Assignment, config *Config) {
	// Only constellations with more than one amplitude, and layers that must be separated, depend on the power.
	sensitive := modulations(a)[0] > 2 || a.Superposed() || precoded(a) && a.Layers > 1
	// Another user's signal would be taken for power, and UE-specific reference signals give it.
	if !sensitive || a.HalfPower || a.Scheme == lte.Beamformed {
		r.pass(a, r.powers(a, config), nil)
		return
	}
	level := &r.history.level
	level.expect(r.powers(a, config))
	r.pass(a, level.powers(), level)
	if again := level.learn(); again {
		r.pass(a, level.powers(), nil)
	}
}

func (r *Receiver) prepare(e *chest.Estimator, a *lte.Assignment, config *Config) error {
	if err := check(r.cell, a, config); err != nil {
		return err
	}
	r.history, r.attenuation = cmp.Or(config.History, &r.own), config.Attenuation
	t := e.Subframe().TTI
	r.runs.find(r.cell, t, config.ControlSymbols, a)
	r.findSecond(t, config.ControlSymbols, a)
	switch {
	case r.runs.elements == 0:
		return ErrEmpty
	case e.Symbols() < r.cell.DownlinkSymbols(t):
		return ErrTruncated
	}
	r.punctured = newPuncturing(r.cell, t, a)
	for codeword, llrs := range r.codewords(a) {
		r.scrambling[codeword].Init(scramblingSeed(r.cell, t, a, codeword), len(llrs))
	}
	if a.Scheme == lte.Beamformed {
		e.Subframe().NeedAll()
		return r.beginBeamformed(e, a, config)
	}
	r.detector.begin(e, e.WhitenedData(), newPrecoders(r.cell, a, config), finestOrder(a))
	return nil
}

// pass detects, demaps and descrambles each run while it is in the cache, under some powers. It lets a level measure the true ones.
func (r *Receiver) pass(a *lte.Assignment, power [kinds]float64, level *level) {
	qm, amplitude := modulations(a), amplitudes(power)
	r.refiner.amplitude, r.refiner.refined = amplitude, [lte.MaxCodewords]bool{}
	r.Meter.begin()
	r.Tap.begin(r.runs.elements*a.CodewordLayers(0)*a.Codewords(), qm[:a.Codewords()])
	if r.apart {
		r.passOver(a, codewordRange{0, 1}, level)
		r.passOver(a, codewordRange{1, 2}, level)
		return
	}
	r.passOver(a, codewordRange{0, a.Codewords()}, level)
}

// passOver is the part of pass for the codewords that have the same runs.
func (r *Receiver) passOver(a *lte.Assignment, codewords codewordRange, level *level) {
	qm, amplitude, runs, done := modulations(a), r.refiner.amplitude, r.runsOf(codewords.first), 0
	must := superpositions(a)
	for i := range runs.list() {
		run := &runs.store[i]
		layers, packed := r.detector.equalise(run, done, amplitude[run.kind()])
		places := run.places()
		layers = layers[codewords.first*a.CodewordLayers(0):]
		for codeword := codewords.first; codeword < codewords.end; codeword++ {
			count := a.CodewordLayers(codeword)
			n, symbols := len(places)*count, r.pack(layers[:count], places, packed)
			layers = layers[count:]
			r.attenuation.apply(symbols, run, count, codeword)
			r.punctured.erase(symbols, run)
			must[codeword].even(symbols, n)
			if level != nil {
				level.measure(run.kind(), symbols, n)
			}
			must[codeword].removeFarUE(symbols, n)
			r.Meter.add(codeword, symbols, n)
			r.Tap.add(qm[codeword], symbols, n)
			first := done * count * qm[codeword]
			modulation.Demap(r.llrs[codeword][first:], symbols.Z, symbols.SINR[:detect.Padded(n)], qm[codeword])
			r.scrambling[codeword].Descramble(r.llrs[codeword][first:][:n*qm[codeword]], first)
		}
		done += len(places)
	}
}

// pack returns the symbols that a codeword's layers have at some places, side by side. It spoils the layers.
func (r *Receiver) pack(layers []detect.Layer, places []uint8, packed bool) *detect.Layer {
	if len(layers) > 2 {
		r.interleave(layers, places)
		return &r.packed
	}
	for i := 0; !packed && i < len(layers); i++ {
		detect.Pick(layers[i], layers[i], places, 1)
	}
	if len(layers) == 1 {
		return &layers[0]
	}
	detect.Interleave(r.packed, layers[0], layers[1], len(places))
	return &r.packed
}

// interleave packs the symbols that any number of layers have at some places (TS 36.211 Table 6.3.3.2-1).
func (r *Receiver) interleave(layers []detect.Layer, places []uint8) {
	for i, layer := range layers {
		detect.Pick(r.packed.Slice(i, len(layers)*len(places)), layer, places, len(layers))
	}
}

// codewords returns the room of an assignment's soft bits.
func (r *Receiver) codewords(a *lte.Assignment) (llrs [lte.MaxCodewords][]llr.Bit) {
	qm := modulations(a)
	for codeword := range a.Codewords() {
		llrs[codeword] = r.llrs[codeword][:r.runsOf(codeword).elements*a.CodewordLayers(codeword)*qm[codeword]]
	}
	return llrs
}
