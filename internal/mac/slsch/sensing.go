package slsch

import (
	"cmp"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/phy/sidelink"
)

const (
	// pStep is P_step outside TDD, and sensingWindow the logical subframes that are remembered.
	pStep, sensingWindow = 100, 10 * pStep
	// selectionWindow is the highest T2.
	selectionWindow = 100
)

// Resource is a candidate single-subframe resource: a logical subframe, and the first of its subchannels.
type Resource struct{ Subframe, Subchannel int }

// Reservation is what a decoded SCI format 1 says of the resources of its sender.
type Reservation struct {
	SCI sidelink.SCI
	// Subchannel is the first of this transmission, and Other that of the TB's other one.
	Subchannel, Other, Length int
	RSRP                      float64
}

type sensed struct {
	// subframe is one more than the logical one, so that the zero value is none.
	subframe     int
	transmitted  bool
	rssi         [sidelink.MaxSubchannels]float32
	reservations [sidelink.MaxSubchannels]Reservation
}

// Sensing is the procedure of TS 36.213 14.1.1.6, without partial sensing.
type Sensing struct {
	pool        *sidelink.V2XSubframes
	subchannels int
	history     [sensingWindow]sensed
	// reserved holds the highest PSSCH-RSRP that claims each resource of the selection window.
	reserved   [selectionWindow + 1][sidelink.MaxSubchannels]float64
	candidates []candidate
	chosen     []Resource
}

type candidate struct {
	Resource
	rsrp, rssi float64
}

// NewSensing returns one with no history.
func NewSensing(pool *sidelink.V2XSubframes, subchannels int) *Sensing {
	most := (selectionWindow + 1) * subchannels
	return &Sensing{pool: pool, subchannels: subchannels, candidates: make([]candidate, 0, most), chosen: make([]Resource, 0, most)}
}

// Monitored notes the S-RSSI of each subchannel in a logical subframe.
func (s *Sensing) Monitored(k int, rssi []float32) {
	h := &s.history[k%sensingWindow]
	*h = sensed{subframe: k + 1}
	copy(h.rssi[:], rssi)
}

// Transmitted notes that the UE could not monitor a logical subframe.
func (s *Sensing) Transmitted(k int) {
	s.history[k%sensingWindow] = sensed{subframe: k + 1, transmitted: true}
}

// Heard adds an SCI to a subframe that was Monitored.
func (s *Sensing) Heard(k int, r Reservation) {
	s.history[k%sensingWindow].reservations[r.Subchannel] = r
}

// Request describes the resources that the MAC wants.
type Request struct {
	// Now is n′, and First and Last bound the selection window. All are logical subframes.
	Now, First, Last int
	// Length is L_subCH, Period P′_rsvp_TX and Count C_resel.
	Length, Period, Count int
	// Allowed is restrictResourceReservationPeriod, in ms.
	Allowed []int
	// Threshold is Th_a,b, in the unit of Reservation.RSRP.
	Threshold float64
}

// Candidates returns the set S_B, which lasts until the next call.
func (s *Sensing) Candidates(r *Request) []Resource {
	const step = 1.9953 // 3 dB
	s.project(r)
	all := s.candidates[:0]
	for y := r.First; y <= r.Last; y++ {
		for x := 0; x+r.Length <= s.subchannels && s.pool.Has(y); x++ {
			all = append(all, candidate{Resource{y, x}, slices.Max(s.reserved[y-r.First][x : x+r.Length]), s.meanRSSI(r, y, x)})
		}
	}
	s.chosen = s.chosen[:0]
	if len(all) == 0 {
		return s.chosen
	}
	// Step 7 raises the threshold until it admits the candidate at a fifth of the list.
	fifth := (len(all) + 4) / 5
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(a.rsrp, b.rsrp) })
	threshold := max(r.Threshold, 1e-30)
	for threshold < all[fifth-1].rsrp {
		threshold *= step
	}
	all = slices.DeleteFunc(all, func(c candidate) bool { return c.rsrp > threshold })
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(a.rssi, b.rssi) })
	// Those that are as quiet as the last belong to the set too, or all UEs without a history would choose among the same.
	for i, c := range all {
		if i < fifth || c.rssi == all[fifth-1].rssi {
			s.chosen = append(s.chosen, c.Resource)
		}
	}
	return s.chosen
}

// project is steps 5 and 6.
func (s *Sensing) project(r *Request) {
	clear(s.reserved[:])
	for i := range s.history {
		h := &s.history[i]
		m := h.subframe - 1
		if m < max(r.Now-sensingWindow, 0) || m >= r.Now {
			continue
		}
		if h.transmitted {
			for _, period := range r.Allowed {
				s.reserve(r, m, period, 0, 0, s.subchannels, math.Inf(1))
			}
			continue
		}
		for x := range s.subchannels {
			heard := &h.reservations[x]
			if heard.Length == 0 {
				continue
			}
			period, gap := heard.SCI.ReservationPeriod(), heard.SCI.Gap*(1-2*heard.SCI.Retransmission)
			s.reserve(r, m, period, 0, heard.Subchannel, heard.Length, heard.RSRP)
			if gap != 0 {
				s.exclude(r, m+gap, heard.Other, heard.Length, heard.RSRP)
				s.reserve(r, m, period, gap, heard.Other, heard.Length, heard.RSRP)
			}
		}
	}
}

// reserve marks the Q recurrences of subframe m+gap at a period in ms.
func (s *Sensing) reserve(r *Request, m, period, gap, first, length int, rsrp float64) {
	if period == 0 {
		return
	}
	recurrences := 1
	if period < pStep && r.Now-m <= period {
		recurrences = pStep / period
	}
	for q := 1; q <= recurrences; q++ {
		s.exclude(r, m+gap+q*period, first, length, rsrp)
	}
}

// exclude marks the candidates that meet some subchannels of a subframe, now or in one of their C_resel periods.
func (s *Sensing) exclude(r *Request, subframe, first, length int, rsrp float64) {
	for j, y := 0, subframe; j < r.Count && y >= r.First; j, y = j+1, y-r.Period {
		for x := first; x < first+length && y <= r.Last; x++ {
			s.reserved[y-r.First][x] = max(s.reserved[y-r.First][x], rsrp)
		}
	}
}

// meanRSSI is E_x,y of step 8.
func (s *Sensing) meanRSSI(r *Request, y, x int) float64 {
	var sum, count float64
	for k := y; k >= max(r.Now-sensingWindow, 0); k -= min(r.Period, pStep) {
		if h := &s.history[k%sensingWindow]; k < r.Now && h.subframe == k+1 && !h.transmitted {
			for _, rssi := range h.rssi[x : x+r.Length] {
				sum, count = sum+float64(rssi), count+1
			}
		}
	}
	return sum / max(count, 1)
}
