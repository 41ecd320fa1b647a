package enb

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// FD-MIMO. The channel's transmit antennas stand for the few clusters of rays that leave the array toward the UEs, on
// each polarisation. Their direction drifts, so that a UE has to keep finding it.

// steering holds the path from each port of a resource to each antenna.
type steering [lte.MaxAntennas][lte.MaxAggregatedPorts]complex64

// emimoOf returns the eMIMO-Type of mode 9, or that of mode 10's first process, which the others are like.
func emimoOf(d *lte.Dedicated) *lte.EMIMO {
	if d.TransmissionMode == 10 {
		return d.Lists().Processes[0].CSI.EMIMO
	}
	return d.CSI.EMIMO
}

// steer returns the paths of a resource that has so many ports, as they are now.
func (c *cellContext) steer(e *lte.EMIMO, entry, ports int) *steering {
	s := &c.scratch.steering
	*s = steering{}
	if e.ClassA() {
		c.steerArray(s, e.Array)
		return s
	}
	gain, first, antennas := complex(beamGain(e, entry, c.now), 0), 0, c.antennas
	if c.splitsAntennas(e) {
		gain, first, antennas = 1, entry*c.antennas/2, c.antennas/2
	}
	for port := range ports {
		unit := c.scratch.unit[:ports]
		clear(unit)
		unit[port][0] = gain
		for antenna, row := range csirs.Onto(unit, antennas) {
			if antenna < antennas {
				s[first+antenna][port] = row[0]
			}
		}
	}
	return s
}

// steerArray puts the clusters on orthogonal beams, which move on by one of the codebook's every so many subframes.
func (c *cellContext) steerArray(s *steering, a lte.Array) {
	const dwell = 400
	book, half, clusters := codebook.ForArray(a), a.Ports()/2, max(c.antennas/2, 1)
	size1, size2 := a.N1*a.O1, a.N2*a.O2
	l, m := 5+int(c.now/dwell), 3+int(c.now/(3*dwell))
	for cluster := range clusters {
		along, across := cluster, 0
		if a.N2 > 1 {
			along, across = (cluster+1)/2%2, cluster/2
		}
		vector := book.Vector((l+along*a.O1)%size1*size2 + (m+across*a.O2)%size2)
		for port := range 2 * half {
			s[(port/half*clusters+cluster)%c.antennas][port] = vec.Conj(vector[port%half])
		}
	}
}

// beamGain returns the amplitude with which a resource of class B arrives. The UEs pass from each beam to the next.
func beamGain(e *lte.EMIMO, entry int, t lte.TTI) float32 {
	const dwell, fall = 800, 3 // subframes; the neighbouring beam is 6 dB weaker
	away := math.Remainder(1+float64(t)/dwell-float64(entry), float64(e.Count))
	if e.Count == 1 {
		return 1
	}
	return float32(1 / math.Sqrt(1+fall*away*away))
}

// unsteered gives each layer a cluster of its own.
func unsteered(layers int) (m codebook.Matrix) {
	for layer := range layers {
		m[layer][layer] = complex(float32(1/math.Sqrt(float64(layers))), 0)
	}
	return m
}

// onto is csirs.Onto through the paths.
func (s *steering) onto(w codebook.Rows) (m codebook.Matrix) {
	for antenna := range m {
		for port, row := range w {
			for layer := 0; s[antenna][port] != 0 && layer < len(row); layer++ {
				m[antenna][layer] += s[antenna][port] * row[layer]
			}
		}
	}
	return m
}

// putResources adds the NZP CSI-RS of mode 9, or of the view of a CSI process. Aperiodic ones are sent if asked is set.
func (r *pdschRegion) putResources(antennas []*grid.Grid, d *lte.Dedicated, asked bool) {
	schedule, e := r.csirsSchedule(), d.CSI.EMIMO
	if e == nil {
		schedule.PutSignals(antennas, r.now, &d.CSIRS, d.PA)
		return
	}
	for entry := range e.Count {
		signals := d.ResourceSignals(entry)
		if e.Aperiodic && asked {
			signals = csirs.Once(signals, r.now)
		}
		if schedule.Sent(&signals, r.now) {
			s := r.steer(e, entry, signals.Ports)
			schedule.PutThrough(antennas, r.now, &signals, d.PA, func(antenna, port, _ int) complex64 { return s[antenna][port] })
		}
	}
}

// requestsCSI reports whether a grant of this subframe asks for a report. Only FDD has aperiodic CSI-RS here.
func (r *pdschRegion) requestsCSI(ues *ueTable) bool {
	e := r.csirsUE.config().PHY.CSI.EMIMO
	return e != nil && e.Aperiodic &&
		slices.ContainsFunc(ues.all, func(u *ueContext) bool { return u.pcell().dl.csi.requested == r.now+lte.ReplyDelay })
}

// hasRoomForCSIRS keeps the requests that bring aperiodic CSI-RS to the subframes in which ZP CSI-RS cover those.
func hasRoomForCSIRS(d *lte.Dedicated, pusch lte.TTI) bool {
	e := d.CSI.EMIMO
	return e == nil || !e.Aperiodic || csirs.Once(d.CSIRS, pusch-lte.ReplyDelay).Subframes == d.CSIRS.ZeroSubframes
}

// csiRSCommands follows the activation of a UE's CSI-RS on one cell.
type csiRSCommands struct {
	// acknowledged is what the UE has, under an eMIMO-Type. sent is when a command was last given a TB.
	acknowledged uint8
	under        *lte.EMIMO
	sent         lte.TTI
}

// wantedCSIRS returns the strongest resources, as an eNB would tell them from the uplink, or 0 if there is no command to send.
func (u *ueContext) wantedCSIRS() (entries uint8) {
	const patience = 40 // subframes
	e, c := u.config().PHY.CSI.EMIMO, &u.dl.csi.commands
	if e == nil || e.Activated == 0 || !u.settled() || u.now < c.sent+patience {
		return 0
	}
	for range e.Activated {
		best := -1
		for entry := range e.Count {
			if entries>>entry&1 == 0 && (best < 0 || beamGain(e, entry, u.now) > beamGain(e, best, u.now)) {
				best = entry
			}
		}
		entries |= 1 << best
	}
	if c.under == e && c.acknowledged == entries {
		return 0
	}
	return entries
}

// addCSIRSCommand puts the control element of TS 36.321 6.1.3.14 into a PDU, if it is due, and has the PDU's TB remember it.
func (u *ueContext) addCSIRSCommand(b *pdu.Builder, tb *dlTB) {
	entries := u.wantedCSIRS()
	if entries == 0 {
		return
	}
	if payload, ok := b.Control(pdu.CSIRSActivation, 1); ok {
		payload[0], tb.csiRS, u.dl.csi.commands.sent = entries, entries, u.now
	}
}

// takeCSIRSCommand follows the acknowledgement of one.
func (u *ueContext) takeCSIRSCommand(entries uint8) {
	c := &u.dl.csi
	c.commands.acknowledged, c.commands.under = entries, u.config().PHY.CSI.EMIMO
	c.link.Activate(lte.CSIRSActivation{entries})
	u.stats.CSIRSCommands++
}
