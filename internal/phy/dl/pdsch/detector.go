package pdsch

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// detector recovers the layers of a PDSCH, run by run.
type detector struct {
	estimator *chest.Estimator
	response  *chest.Response
	precoders precoders
	decouple  bool
	// steady is set if the equalisers serve.
	steady     bool
	equalisers *equalisers

	matched [2]*detect.Matched
	layers  [lte.MaxLayers]detect.Layer
	single  [1]detect.Layer
	// lanes has an element for each kind of symbol.
	lanes [kinds]lanes
	// effective holds, for four ports, the channel of each antenna and layer as one term of a chest.Response.
	effective detect.Channels
	many      detect.Many
	ones      vec.Planar
}

func newDetector() *detector {
	d := &detector{
		matched:    [2]*detect.Matched{detect.NewMatched(), detect.NewMatched()},
		ones:       vec.NewPlanar(maxRun),
		equalisers: newEqualisers(),
		many:       detect.Many{Width: maxRun},
	}
	for i := range d.ones.Re {
		d.ones.Re[i] = 1
	}
	for layer := range d.layers {
		d.layers[layer] = detect.NewLayer(maxRun)
	}
	d.makeRoom(lte.MaxPorts, lte.MaxPorts)
	for layer := range lte.MaxPorts {
		for port := range lte.MaxPorts {
			d.lanes[kindA].weights[port][layer] = vec.NewPlanar(maxRun)
			d.lanes[kindB].weights[port][layer] = vec.NewPlanar(maxRun)
		}
	}
	return d
}

// makeRoom is for the effective channels. More than four of either kind are rare, and wait until they are needed.
func (d *detector) makeRoom(antennas, layers int) {
	for antenna := range antennas {
		for layer, rows := range d.effective[antenna][:layers] {
			if rows == nil {
				d.effective[antenna][layer] = simd.Aligned[float32](chest.Stride + maxRun)
			}
		}
	}
}

func (d *detector) begin(e *chest.Estimator, r *chest.Response, p precoders, qm int) {
	d.estimator, d.response, d.precoders, d.decouple = e, r, p, qm >= 6
	d.makeRoom(len(e.Subframe().Antennas), max(p.Layers, 2))
	d.steady = d.holdsStill()
	d.equalisers.forget()
}

// detect returns the layers of a run that follows so many resource elements. Unless they are packed, they have a symbol
// for every subcarrier, also for those with reference signals.
func (d *detector) detect(r *run, done int, amplitude float32) (layers []detect.Layer, packed bool) {
	p := &d.precoders
	switch {
	case p.Scheme == lte.SinglePort:
		d.matched[0].Ports(d.estimator, d.response, r.Place, 0, detect.NoPort, amplitude)
		d.single[0] = d.matched[0].Single()
		return d.single[:], r.pilots == 0
	case p.Scheme == lte.TransmitDiversity:
		d.diversity(r, done, amplitude)
		return d.layers[:1], true
	case p.ports == 2:
		d.twoPorts(r, done, amplitude)
	case p.Scheme == lte.Beamformed:
		d.ownPorts(r, amplitude)
	default:
		d.fourPorts(r, done, amplitude)
	}
	return d.layers[:p.Layers], r.pilots == 0
}

func (d *detector) diversity(r *run, done int, amplitude float32) {
	m := detect.Shared(d.matched, d.estimator, d.response, r.Place, amplitude)
	if done/2%2 == 1 {
		m[0], m[1] = m[1], m[0]
	}
	detect.Diversity(d.layers[0], m, r.places())
	if d.decouple {
		detect.Decouple(d.layers[0], m, r.places())
	}
}

// twoPorts uses that every precoder for two ports is set by the ratio of the ports in its first column.
func (d *detector) twoPorts(r *run, done int, amplitude float32) {
	spread := float32(math.Sqrt(float64(2 * d.precoders.Layers)))
	d.matched[0].Ports(d.estimator, d.response, r.Place, 0, 1, amplitude/spread)
	d.separate(d.lanes[r.kind()].update(&d.precoders, r, done)[1][0].Slice(0, detect.Padded(r.Width)))
}

func (d *detector) separate(ratio vec.Planar) {
	if d.precoders.Layers == 1 {
		d.matched[0].Beam(d.layers[0], ratio)
	} else {
		d.matched[0].Separate((*[2]detect.Layer)(d.layers[:]), ratio)
	}
}

// ownPorts detects three or more layers that each have a port.
func (d *detector) ownPorts(r *run, amplitude float32) {
	var store [lte.MaxAntennas]detect.Antenna
	var channels detect.Channels
	var weights [chest.MaxTerms]float32
	antennas, terms := store[:len(d.estimator.Subframe().Antennas)], d.response.Weights(r.Symbol)
	for i, w := range terms {
		weights[i] = w * amplitude
	}
	for i := range antennas {
		g, precision := d.estimator.Received(d.response, i, r.Symbol)
		antennas[i] = detect.Antenna{Received: g[r.Symbol].Slice(r.First, r.First+r.Width), Precision: precision[r.First:]}
		for layer := range d.precoders.Layers {
			channels[i][layer] = d.response.Terms(i, layer)[r.First:]
		}
	}
	d.many.Detect(d.layers[:d.precoders.Layers], antennas, &channels, weights[:len(terms)]...)
}

// fourPorts first applies the precoders to the channel.
func (d *detector) fourPorts(r *run, done int, amplitude float32) {
	weights := d.lanes[r.kind()].update(&d.precoders, r, done)
	n, layers := detect.Padded(r.Width), d.precoders.Layers
	grids := d.estimator.Subframe().Antennas
	var antennas [lte.MaxAntennas]detect.Antenna
	for i := range grids {
		g, precision := d.estimator.Received(d.response, i, r.Symbol)
		detect.Precode(d.effective[i][:max(layers, 2)], d.response, i, r.Place, weights)
		antennas[i] = detect.Antenna{
			Received:  g[r.Symbol].Slice(r.First, r.First+r.Width),
			Precision: precision[r.First:],
			A:         d.effective[i][0], B: d.effective[i][1],
		}
	}
	if layers > 2 {
		d.many.Detect(d.layers[:layers], antennas[:len(grids)], &d.effective, amplitude)
		return
	}
	for i := range grids {
		d.matched[0].Add(i, &antennas[i], []float32{amplitude})
	}
	d.separate(d.ones.Slice(0, n))
}

// effectiveChannels sets those of an antenna in a run.
func (d *detector) effectiveChannels(antenna int, r *run, done int) {
	channels := d.effective[antenna][:max(d.precoders.Layers, 2)]
	if d.precoders.Scheme != lte.Beamformed {
		detect.Precode(channels, d.response, antenna, r.Place, d.lanes[r.kind()].update(&d.precoders, r, done))
		return
	}
	for layer, rows := range channels {
		d.response.Channel(vec.Planar{Re: rows, Im: rows[chest.Stride:]}.Slice(0, r.Width), antenna, layer, r.Symbol, r.First)
	}
}

// lanes spreads precoders over the subcarriers of a run, and keeps them while the next runs need the same.
type lanes struct {
	weights detect.Precoders
	holds   laneKey
}

type laneKey struct {
	lte.Precoding
	pilots uint
	phase  int
}

// update returns the weights for a run. For two ports, element [1][0] alone is set, to the ratio that detect.Matched
// takes. For four ports and up to two layers, the columns are those of two imagined ports whose ratio is one.
func (l *lanes) update(p *precoders, r *run, done int) *detect.Precoders {
	key := laneKey{p.Precoding, r.pilots, done % max(len(p.cycle), 1)}
	if key == l.holds && !p.Reported {
		return &l.weights
	}
	l.holds = key
	places := r.widest
	if p.Reported {
		places = r.places()
	}
	spread := complex(float32(math.Sqrt(float64(2*p.Layers))), 0)
	for i := 0; i < len(places); {
		w, n := p.stretch(done+i, r.First, places[i:])
		first, end := int(places[i]), int(places[i+n-1])+1
		i += n
		if p.ports == 2 {
			fill(&l.weights[1][0], first, end, w[1][0]*spread)
			continue
		}
		for port := range lte.MaxPorts {
			row := [lte.MaxPorts]complex64(w[port][:])
			if p.Layers <= 2 {
				row[0], row[1] = (row[0]+row[1])*0.5, (row[0]-row[1])*0.5
			}
			for layer, v := range row[:max(p.Layers, 2)] {
				fill(&l.weights[port][layer], first, end, v)
			}
		}
	}
	return &l.weights
}

func fill(dst *vec.Planar, first, end int, v complex64) {
	re, im := dst.Re[first:end], dst.Im[first:end]
	for k := range re {
		re[k], im[k] = real(v), imag(v)
	}
}
