// Package nbsync finds an NB-IoT carrier in a radio's samples, reads its MIB-NB, and follows its timing and frequency.
package nbsync

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/sync/stream"
)

// The offsets that are searched, in Hz. The usual one holds the raster's 7.5 kHz and 20 ppm at 1 GHz.
const (
	DefaultMaxOffset = 28e3
	WidestMaxOffset  = 1e6
)

// Config says what to look for.
type Config struct {
	// Centre is where the carrier is expected in the radio's band, and MaxOffset how far from there it is searched, in Hz.
	Centre, MaxOffset float64
	// PCIs lists the only cells to use; if empty, any.
	PCIs []int
	// Backlog hands out, once a cell is found, up to two seconds of the subframes that it took to find it.
	Backlog bool
}

// State is how far a Tracker has come.
type State uint8

// The states, by what is being looked for.
const (
	// Searching is for the NPSS, Identifying for the NSSS, and Numbering for the MIB-NB.
	Searching State = iota
	Identifying
	Numbering
	Camped
)

// Change is news of the cell.
type Change uint8

// The changes.
const (
	None Change = iota
	Found
	Lost
	// Changed means that the MIB-NB has other contents.
	Changed
)

// A state is given up after so many subframes.
const identifyingLimit, numberingLimit = 640, 8 * nbiot.MIBInterval

// taken is a subframe that has been demodulated.
type taken struct {
	grid nbofdm.Grid
	// start is its index, and turns the phase that was taken off there.
	start, turns float64
}

// Tracker turns the first antenna of a window into a cell's subframes.
type Tracker struct {
	window   *stream.Window
	config   Config
	input    *nbofdm.Input
	modem    *nbofdm.Modem
	searcher *searcher
	samples  []complex64
	dc       complex64
	dcCount  int

	state State
	// searched is the index of the search's next frame. trying is the peak being followed, and refused those that led nowhere.
	searched float64
	trying   peak
	refused  []peak

	// start and turns belong to the next subframe. Its count is right modulo 10; shift makes that the cell's number.
	start, turns float64
	count, shift lte.TTI
	timing       timing
	frequency    frequency
	// presence is the NPSS's recent score, and lastSymbol the sum of what its last symbol showed.
	presence, lastSymbol float64
	// strongest is the highest score of any NPSS.
	strongest float64

	// ring holds the subframes from first to count. loaded is the next for the channel estimate, and fed for the frequency.
	ring               []taken
	first, loaded, fed lte.TTI
	identifier         identifier
	identity           identity
	// heard is what the last frame's NPBCH alone said, where the NSSS does not number the frames.
	heard    lte.TTI
	mibs     nbdl.MIBReceiver
	cell     nbiot.Cell
	subframe *nbdl.Subframe
	// foundRSRP and foundSNR are from when the MIB-NB was read.
	foundRSRP, foundSNR float64
	// latest is the last subframe handed out.
	latest lte.TTI
	// Furthest is the furthest state so far.
	Furthest State
}

// New returns a Tracker that searches from the window's start.
func New(window *stream.Window, config Config) (*Tracker, error) {
	input, err := nbofdm.NewInput(window, nbofdm.Rate, nbofdm.Bandwidth)
	if err != nil {
		return nil, err
	}
	room := (window.Rate()-nbofdm.Subcarriers*lte.SubcarrierSpacing)/2 - math.Abs(config.Centre)
	reach := min(cmp.Or(config.MaxOffset, DefaultMaxOffset), room)
	switch {
	case !(room > 0):
		return nil, fmt.Errorf("a carrier %g Hz from the centre lies outside a band of %g samples a second", config.Centre, window.Rate())
	case !(reach > 0 && reach <= WidestMaxOffset):
		return nil, fmt.Errorf("an NB-IoT carrier is searched for up to %g Hz from where it is expected, not %g", WidestMaxOffset, config.MaxOffset)
	}
	narrow, err := nbofdm.NewInput(window, searchRate, 0.75*searchRate)
	if err != nil {
		return nil, err
	}
	tr := &Tracker{
		window: window, config: config, input: input, modem: nbofdm.NewModem(), samples: make([]complex64, nbofdm.Samples),
		searched: float64(window.Start()), ring: make([]taken, 256),
	}
	if config.Backlog {
		tr.ring = make([]taken, 2048)
	}
	tr.searcher, err = newSearcher(narrow, config.Centre, reach)
	return tr, err
}

// State returns how far the Tracker has come.
func (tr *Tracker) State() State { return tr.state }

// Cell returns the cell: its PCI from Numbering on, and all that the MIB-NB tells once Camped. The caller adds the rest.
func (tr *Tracker) Cell() *nbiot.Cell { return &tr.cell }

// Offset returns how far the carrier lies above Config.Centre, in Hz.
func (tr *Tracker) Offset() float64 { return tr.frequency.offset - tr.config.Centre }

// OscillatorOffset is Offset less the raster offset, for a radio that is tuned to the raster.
func (tr *Tracker) OscillatorOffset() float64 { return tr.Offset() - float64(tr.cell.Raster) }

// ClockError returns how fast the radio's sample clock runs, in parts per million.
func (tr *Tracker) ClockError() float64 { return tr.timing.drift / (10 * nbofdm.Samples) * 1e6 }

// RSRP returns the power of one element of the NRS, from Numbering on. Full scale is 1.
func (tr *Tracker) RSRP() float64 { return tr.subframe.RSRP() }

// SNR returns the NRS's, in dB, from Numbering on.
func (tr *Tracker) SNR() float64 { return tr.subframe.SNR() }

// Signal returns RSRP and SNR. At the start of a backlog they are those with which the cell was found.
func (tr *Tracker) Signal() (rsrp, snr float64) {
	const settled = 40
	if tr.behind() && tr.loaded-tr.oldest() < settled {
		return tr.foundRSRP, tr.foundSNR
	}
	return tr.RSRP(), tr.SNR()
}

// Start returns the index at which a subframe of the cell begins.
func (tr *Tracker) Start(t lte.TTI) float64 {
	count := t - tr.shift
	if count >= tr.oldest() && count < tr.count {
		return tr.at(count).start
	}
	return tr.start + float64(count-tr.count)*tr.length()
}

func (tr *Tracker) length() float64 { return tr.window.Rate() / 1000 * (1 + tr.ClockError()/1e6) }

func (tr *Tracker) oldest() lte.TTI { return max(tr.first, tr.count-lte.TTI(len(tr.ring))) }

func (tr *Tracker) at(count lte.TTI) *taken { return &tr.ring[count%lte.TTI(len(tr.ring))] }

func (tr *Tracker) behind() bool { return tr.state == Camped && tr.loaded < tr.count }

// Need returns the index up to which the window must be filled for the next Step.
func (tr *Tracker) Need() int64 {
	switch {
	case tr.state == Searching:
		return tr.searcher.input.Need(tr.searched, frameLength+npssLength)
	case tr.behind():
		return tr.window.End()
	}
	return tr.input.Need(tr.start, nbofdm.Samples)
}

// Keep returns the first index that is still needed. Until there is a cell some frames are kept, to follow it from them
// on, or to say what they hold instead.
func (tr *Tracker) Keep() int64 {
	const kept, ahead = 0.08, 0.012
	rate, from := tr.window.Rate(), tr.start
	if tr.state == Searching {
		from = tr.searched
	}
	if tr.state != Camped {
		from -= min(kept*rate, float64(tr.window.Capacity())-ahead*rate)
	}
	return min(tr.searcher.input.Keep(from), tr.window.End())
}

// Ended reports whether the window is closed and holds nothing more to step through.
func (tr *Tracker) Ended() bool {
	// A last subframe may lack part of a cyclic prefix.
	next := tr.start + 0.997*tr.length()
	if tr.state == Searching {
		next = tr.searched + tr.window.Rate()/1000
	}
	return tr.window.Closed() && !tr.behind() && next > float64(tr.window.End())
}

// Step takes a frame of the search, or a subframe. It returns that once Camped, valid until the next Step.
func (tr *Tracker) Step() (*nbdl.Subframe, Change) {
	switch {
	case tr.Ended():
		return nil, None
	case tr.state == Searching:
		tr.search()
		return nil, None
	case !tr.behind() && !tr.take():
		return nil, tr.giveUp()
	case tr.state == Camped:
		return tr.handOut()
	case !tr.acquire():
		return nil, None
	}
	subframe, _ := tr.handOut()
	return subframe, Found
}

// removeDC follows the receiver's own offset, which lies between the two middle subcarriers.
func (tr *Tracker) removeDC(from, to float64) {
	const memory = 256
	first, end := max(int64(from), tr.window.Start()), min(int64(to), tr.window.End())
	if end > first {
		tr.dcCount = min(tr.dcCount+1, memory)
		mean := vec.Sum(tr.window.Samples(0, first, end)) * complex(1/float32(end-first), 0)
		tr.dc += (mean - tr.dc) * complex(1/float32(tr.dcCount), 0)
	}
}

func (tr *Tracker) search() {
	rate, start := tr.window.Rate(), tr.searched
	tr.searched += rate / 100
	tr.removeDC(start, tr.searched)
	tr.searcher.add(start, rate, tr.dc)
	p, ok := tr.searcher.best(tr.refused)
	if !ok {
		if tr.searcher.frames == searchFrames {
			tr.refused = tr.refused[:0]
		}
		return
	}
	tr.enter(Identifying)
	tr.trying, tr.timing, tr.frequency, tr.identifier = p, newTiming(), frequency{offset: p.offset, centre: p.offset}, identifier{}
	tr.presence, tr.lastSymbol, tr.turns = strongNPSS, 0, 0
	// Go back to the first subframe that the window holds, give or take a cyclic prefix.
	npss := start + p.lag*rate
	back := math.Floor((npss-float64(tr.window.Start()))/tr.length() + 0.004)
	tr.start, tr.count = npss-back*tr.length(), 1005-lte.TTI(back)%1000
	tr.first, tr.loaded, tr.fed = tr.count, tr.count, tr.count
}

func (tr *Tracker) enter(state State) { tr.state, tr.Furthest = state, max(tr.Furthest, state) }

// giveUp returns to the search, in step with its earlier frames so that the refused peaks keep their places.
func (tr *Tracker) giveUp() Change {
	frame := tr.window.Rate() / 100
	tr.searched += math.Max(math.Ceil((tr.start-tr.searched)/frame), 0) * frame
	tr.searcher.reset()
	was := tr.state
	tr.state = Searching
	const mostRefused = 3
	if was == Camped || len(tr.refused) == mostRefused {
		tr.refused = tr.refused[:0]
	}
	if was == Camped {
		return Lost
	}
	if len(tr.config.PCIs) > 0 || was == Numbering {
		tr.refused = append(tr.refused, tr.trying)
	}
	return None
}

// The NPSS's score is 1 in noise. Clipped and averaged, it falls from strong to lost in about a second.
const strongNPSS, lostNPSS, presenceMemory, searchMemory = 8, 1.5, 40.0, 6.0

// take demodulates the next subframe, and reports whether the carrier is still worth following.
func (tr *Tracker) take() bool {
	rate, length := tr.window.Rate(), tr.length()
	if tr.window.Interrupted(int64(tr.start), int64(tr.start+length)+1) {
		return false
	}
	now := tr.at(tr.count)
	now.start, now.turns = tr.start, tr.turns
	if tr.count%2 == 0 {
		tr.removeDC(tr.start, tr.start+length)
	}
	r := vec.Rotation{Offset: tr.dc, Gain: 1, Phase: -2 * math.Pi * math.Mod(tr.turns, 1), Step: -2 * math.Pi * tr.frequency.offset / rate}
	whole := math.Round(tr.start)
	if from := int64(whole); rate == nbofdm.Rate && from >= tr.window.Start() && from+nbofdm.Samples <= tr.window.End() {
		r.Phase += r.Step * (whole - tr.start)
		tr.modem.Demodulate(&now.grid, tr.window.Samples(0, from, from+nbofdm.Samples), r, tr.start-whole)
	} else {
		tr.input.Read(tr.samples, tr.start, r)
		tr.modem.Demodulate(&now.grid, tr.samples, vec.Rotation{Gain: 1}, 0)
	}
	offset := tr.frequency.offset
	if nbiot.IsNPSS(tr.count) {
		reading := readNPSS(&now.grid)
		length += tr.timing.update(reading) * rate / nbofdm.Rate
		tr.frequency.update(reading)
		memory := presenceMemory
		if tr.state == Identifying { // a false peak must not hold up the search
			memory = searchMemory
		}
		tr.presence += (min(reading.score, strongNPSS) - tr.presence) / memory
		tr.strongest = max(tr.strongest, reading.score)
		tr.lastSymbol += reading.last - tr.lastSymbol/npssMemory
	}
	tr.start, tr.turns = tr.start+length, tr.turns+offset*length/rate
	tr.count++
	limit := [...]lte.TTI{Identifying: identifyingLimit, Numbering: numberingLimit, Camped: lte.Never}[tr.state]
	return tr.presence > lostNPSS && tr.count-tr.first < limit
}

// load brings the next subframe of the ring into the channel estimate, and into the frequency's if it is new to that.
func (tr *Tracker) load() *nbdl.Subframe {
	now := tr.at(tr.loaded)
	tr.subframe.Load(tr.loaded+tr.shift, &now.grid)
	if tr.loaded >= tr.fed {
		means, sure := tr.subframe.PortMeans()
		ports := 0
		if sure {
			ports = max(tr.cell.Ports, 1)
		}
		tr.frequency.addNRS(means[:ports], now.turns, now.start/tr.window.Rate())
		tr.fed = tr.loaded + 1
	}
	tr.loaded++
	return tr.subframe
}

func (tr *Tracker) handOut() (*nbdl.Subframe, Change) {
	sf := tr.load()
	tr.latest = sf.TTI
	if !nbiot.IsNPBCH(sf.TTI) {
		return sf, None
	}
	switch reading, ok := tr.mibs.Follow(sf); {
	case ok && reading.TTI != sf.TTI%nbiot.MIBPeriod: // the cell has started anew, with the same timing of frames
		return nil, tr.giveUp()
	case ok && reading.MIB != tr.cell.MIB:
		tr.cell.MIB = reading.MIB
		return sf, Changed
	}
	return sf, None
}
