package sidelink

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/phy"
)

// SyncPeriod returns the subframes from one synchronisation subframe to the next (TS 36.331 5.10.7.3).
func (m Mode) SyncPeriod() int {
	if m.V2X() {
		return 160
	}
	return 40
}

// Bitmap is a subframeBitmap, as a text of 0 and 1.
type Bitmap string

// Has reports whether bit i is set in the bitmap's endless repetition.
func (b Bitmap) Has(i int) bool { return b[i%len(b)] == '1' }

// V2XSubframes is the subframe pool of modes 3 and 4 on an FDD or dedicated carrier (TS 36.213 14.1.5). A logical
// subframe is the k of t_k^SL. Like a TTI it counts on through the periods of the DFN.
type V2XSubframes struct {
	bitmap Bitmap
	// physical lists t_k^SL.
	physical []int
}

// NewV2XSubframes returns the pool of a bitmap, beside synchronisation subframes at some offsets.
func NewV2XSubframes(bitmap Bitmap, syncOffsets ...int) *V2XSubframes {
	var left []int
	for t := range lte.SFNPeriod {
		if !slices.Contains(syncOffsets, t%Mode(4).SyncPeriod()) {
			left = append(left, t)
		}
	}
	count := len(left)
	for m := count%len(bitmap) - 1; m >= 0; m-- {
		r := m * count / (count % len(bitmap))
		left = slices.Delete(left, r, r+1)
	}
	return &V2XSubframes{bitmap, left}
}

// Logical returns the first logical subframe at or after t, which is not negative, and whether it is t itself.
func (p *V2XSubframes) Logical(t lte.TTI) (k int, exact bool) {
	k, exact = slices.BinarySearch(p.physical, int(t%lte.SFNPeriod))
	return int(t/lte.SFNPeriod)*len(p.physical) + k, exact
}

// Physical is the reverse of Logical.
func (p *V2XSubframes) Physical(k int) lte.TTI {
	return lte.TTI(k/len(p.physical))*lte.SFNPeriod + lte.TTI(p.physical[k%len(p.physical)])
}

// Has reports whether the bitmap gives a logical subframe to the pool.
func (p *V2XSubframes) Has(k int) bool { return p.bitmap.Has(k) }

// Number returns n_ssf of a logical subframe.
func (p *V2XSubframes) Number(k int) int { return k % len(p.physical) % 10 }

// Resources is SL-TF-ResourceConfig.
type Resources struct {
	// PRBs, Start and End are prb-Num, prb-Start and prb-End.
	PRBs, Start, End int
	Offset           int
	Bitmap           Bitmap
}

// prbs lists the resource block pool.
func (r *Resources) prbs(carrier int) (pool []int) {
	for q := range carrier {
		if r.Start <= q && q < r.Start+r.PRBs || r.End-r.PRBs < q && q <= r.End {
			pool = append(pool, q)
		}
	}
	return pool
}

// subframes lists those of the first count from a subframe of the period that the bitmap marks.
func (r *Resources) subframes(from, count int) (pool []int) {
	for j := range count {
		if r.Bitmap.Has(j) {
			pool = append(pool, from+j)
		}
	}
	return pool
}

// Place is a subframe within a period, and a PRB.
type Place struct{ Subframe, PRB int }

// Hopping is SL-HoppingConfigComm.
type Hopping struct{ Parameter, Subbands, Offset int }

// CommPool is SL-CommResourcePool: the pools of modes 1 and 2 in FDD (TS 36.213 14.1.3, 14.1.4 and 14.2.3).
type CommPool struct {
	// Period is sc-Period, and Offset that of the PSCCH's resources.
	Period, Offset int
	Hopping        Hopping
	// The subframes are counted within the period.
	ControlSubframes, ControlPRBs, DataSubframes, DataPRBs []int
}

// NewCommPool returns the pools of mode 2, or without data those of mode 1.
func NewCommPool(prb, period int, control Resources, data *Resources, hopping Hopping) *CommPool {
	p := &CommPool{Period: period, Offset: control.Offset, Hopping: hopping, ControlSubframes: control.subframes(0, len(control.Bitmap)), ControlPRBs: control.prbs(prb)}
	if data == nil {
		data = &Resources{PRBs: prb, End: prb - 1, Offset: p.ControlSubframes[len(p.ControlSubframes)-1] + 1, Bitmap: "1"}
	}
	p.DataSubframes, p.DataPRBs = data.subframes(data.Offset, period-data.Offset), data.prbs(prb)
	return p
}

// Within returns the place of a subframe in its period.
func (p *CommPool) Within(t lte.TTI) int {
	return int((t + lte.SFNPeriod - lte.TTI(p.Offset)) % lte.TTI(p.Period))
}

// PSCCHResources counts the values of n_PSCCH.
func (p *CommPool) PSCCHResources() int { return len(p.ControlPRBs) / 2 * len(p.ControlSubframes) }

// PSCCH returns both transmissions of a resource (TS 36.213 14.2.1.1).
func (p *CommPool) PSCCH(n int) [2]Place {
	l := len(p.ControlSubframes)
	return [2]Place{
		{p.ControlSubframes[n%l], p.ControlPRBs[n/l]},
		{p.ControlSubframes[(n+1+n/l%(l-1))%l], p.ControlPRBs[n/l+len(p.ControlPRBs)/2]},
	}
}

// Data returns the j of a subframe in the pool of the PSSCH.
func (p *CommPool) Data(t lte.TTI) (j int, ok bool) {
	return slices.BinarySearch(p.DataSubframes, p.Within(t))
}

// TBs returns how many a pattern carries in a period.
func (p *CommPool) TBs(pattern Pattern) int { return pattern.Before(len(p.DataSubframes)) / 4 }

// FirstPRB returns where the PSSCH of an SCI lies in subframe j of the pool, unless that is outside the pool or in two pieces
// (TS 36.213 14.1.1.2.2 and 14.1.1.4, TS 36.211 9.3.6). Hopping is the PUSCH's, over the pool's PRBs.
func (p *CommPool) FirstPRB(c *Carrier, s SCI, a *Allocation, j int) (first int, ok bool) {
	if s.Hopping == 0 {
		i, found := slices.BinarySearch(p.DataPRBs, a.First)
		return a.First, found && p.contiguous(i, a.PRBs)
	}
	bits, _ := c.splitHopping(s)
	// The carrier's width gives the field its bits, and so their meaning in TS 36.213 Table 8.4-2, however narrow the pool.
	var i int
	if quarters := [...][]int{1: {2}, 2: {1, -1, 2}}[c.hoppingBits()]; bits < len(quarters) {
		i, ok = p.hopByGrant(a.First, quarters[bits], j)
	} else {
		i, ok = p.hopByPattern(a, j)
	}
	if !ok || !p.contiguous(i, a.PRBs) {
		return 0, false
	}
	return p.DataPRBs[i], true
}

// hopByGrant is type 1 hopping, which moves the even subframes.
func (p *CommPool) hopByGrant(vrb, quarters, j int) (i int, ok bool) {
	edge := (p.Hopping.Offset + 1) / 2
	band := len(p.DataPRBs) - 2*edge - len(p.DataPRBs)%2
	if band <= 0 || j%2 == 1 {
		return vrb, band > 0
	}
	return ((vrb-edge+band*quarters/4)%band+band)%band + edge, true
}

func (p *CommPool) hopByPattern(a *Allocation, j int) (i int, ok bool) {
	const type2 = 3 // at any width
	cell := lte.Cell{Cell: phy.Cell{PRB: len(p.DataPRBs), PCI: p.Hopping.Parameter}}
	common := lte.Common{PUSCH: lte.PUSCHCommon{Subbands: p.Hopping.Subbands, HoppingOffset: p.Hopping.Offset}}
	grant := lte.PUSCH{Transmission: j % 10}
	grant.Start, grant.Length, grant.Hopping, grant.HoppingBits = a.First, a.PRBs, true, type2
	slots, err := pusch.Place(&cell, &common, &grant, lte.TTI(j%10))
	return slots[0], err == nil
}

func (p *CommPool) contiguous(i, count int) bool {
	return i+count <= len(p.DataPRBs) && p.DataPRBs[i+count-1] == p.DataPRBs[i]+count-1
}

// DiscoveryPool is SL-DiscResourcePool for discovery type 1 (TS 36.213 14.3).
type DiscoveryPool struct {
	// Period is in subframes, and Transmissions is one more than numRetx.
	Period, Offset, Transmissions int
	subframes, prbs               []int
}

// NewDiscoveryPool returns a pool whose bitmap comes so many times in a period.
func NewDiscoveryPool(prb, period, repetitions, transmissions int, r Resources) *DiscoveryPool {
	return &DiscoveryPool{period, r.Offset, transmissions, r.subframes(0, repetitions*len(r.Bitmap)), r.prbs(prb)}
}

// Resources counts the values of n_PSDCH.
func (p *DiscoveryPool) Resources() int {
	return len(p.subframes) / p.Transmissions * (len(p.prbs) / 2)
}

// PSDCH returns a transmission of a resource, counted from 0.
func (p *DiscoveryPool) PSDCH(n, transmission int) Place {
	nt, nf := len(p.subframes)/p.Transmissions, len(p.prbs)/2
	return Place{p.subframes[p.Transmissions*(n%nt)+transmission], p.prbs[(transmission*(nf/p.Transmissions)+n/nt)%nf*2]}
}
