package enb

import (
	"errors"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	api "github.com/lteue/lteue/mac"
)

// The PRBs and MCS of an assignment (TS 36.213 7.1.6 and 7.1.7).

// dlDraft is an assignment in the making.
type dlDraft struct {
	dci.Message
	process *dlProcess
	// first is the lowest PRB.
	first int
	// fresh marks the new TBs, and highest those of them that the channel did not limit.
	fresh, highest [lte.MaxCodewords]bool
}

func (d *dlDraft) hasNewTB() bool { return d.fresh[0] || d.fresh[1] }

// assignment returns a draft's assignment as the UE will read it.
func (u *ueContext) assignment(d *dlDraft) (lte.Assignment, error) {
	config := &u.config().PHY
	d.Timing = u.moved
	d.HasRepetition = config.Blind.Enabled && (u.onEPDCCH() || !u.dciSizeInDoubt()) // as findFor will have it
	a, err := d.Assignment(u.cell, config, u.idFor(&d.Message), u.now)
	u.csirsSchedule().Mute(&a, config, u.now)
	u.followEPDCCH(&a)
	return a, err
}

// draftNew plans new TBs on a free process, in about as many PRBs as the backlog needs and the share allows.
func (s *dlScheduler) draftNew(u *ueContext, d *dlDraft, share int) bool {
	backlog := u.backlog()
	u.dlWait.bytes = backlog
	process, ok := u.dlHARQ.freeProcess(u.processes(), u.config().PHY.SPS.Downlink.Processes)
	if backlog == 0 || !ok {
		return false
	}
	*d = dlDraft{Message: dci.Message{Format: u.dciFormat(), Process: process}, process: &u.dlHARQ.processes[process]}
	d.fresh = [...]bool{true, u.codewords(d.Format) > 1 && !u.sharesPorts(d.Format)}
	if u.upper.Pending(api.CCCH) > 0 {
		return s.allocateCCCH(u, d, backlog)
	}
	bits := s.allocate(u, d, share)
	if bits == 0 && u.beamformed(d.Format) {
		// Only cell-specific reference signals serve the PRBs that are left.
		d.Message, d.fresh[1] = dci.Message{Format: dci.Format1A, Process: process}, false
		bits = s.allocate(u, d, share)
	}
	if width := max(share*8*backlog/max(bits, 1)+1, narrowestAssignment); bits > 8*backlog {
		if narrow := *d; s.allocate(u, &narrow, width) > 0 {
			*d = narrow
		}
	}
	return bits > 0
}

// allocateCCCH gives a message that cannot be segmented all the free PRBs, or if others wait the fewest that suit the channel.
func (s *dlScheduler) allocateCCCH(u *ueContext, d *dlDraft, bytes int) bool {
	width := s.pdsch.free()
	if s.queues.contended {
		const elementsPerPRB, qpskRate = 100, 0.6
		bitsPerElement := min(efficiency(u.dl.sinr(0)), 2*qpskRate)
		width = min(int(float64(8*bytes+tbCRCBits)/(elementsPerPRB*bitsPerElement))+1, width)
	}
	bits := s.allocate(u, d, width)
	if bits < 8*u.leastTB() && width < s.pdsch.free() { // as in DwPTS
		bits = s.allocate(u, d, min(2*width, s.pdsch.free()))
	}
	return bits > 0 && (bits >= 8*u.leastTB() || !s.queues.contended || s.pdsch.free() == s.cell.PRB)
}

// leastTB returns the bytes below which a TB would not hold the UE's message on CCCH.
func (u *ueContext) leastTB() int {
	const headers = 4
	return u.upper.Pending(api.CCCH) + len(u.contentionIdentity) + headers
}

// allocate takes about so many of the highest free PRBs, and returns the bits that new TBs on them hold.
func (s *dlScheduler) allocate(u *ueContext, d *dlDraft, width int) int {
	if s.scatter(u, d, width) {
		return s.adapt(u, d)
	}
	low, high, prb := s.lowestFor(u, d), s.pdsch.high, s.cell.PRB
	if d.Format.Compact() {
		d.first = max(high-width, low)
		d.Resources = dci.RIV(prb, d.first, high-d.first)
		if !s.usable(u, d.Format, span(d.first, high)) {
			return 0
		}
		return s.adapt(u, d)
	}
	size, groups := lte.RBGSize(prb), dci.Groups(prb)
	if high < prb {
		high -= high % size
	}
	lowest := max(max(high-width, 0)/size, (low+size-1)/size)
	d.first, d.Resources = lowest*size, 0
	for group := lowest; group*size < high; group++ {
		if s.usable(u, d.Format, span(group*size, min((group+1)*size, prb))) {
			d.Resources |= 1 << (groups - 1 - group)
		}
	}
	if d.Resources == 0 {
		return 0
	}
	return s.adapt(u, d)
}

// scatter spreads up to so many PRBs of a draft over the band, if the policy wants that and the UE has all of it to itself.
func (s *dlScheduler) scatter(u *ueContext, d *dlDraft, width int) bool {
	size, prb := lte.RBGSize(s.cell.PRB), s.cell.PRB
	if !s.policy.Scattered || !u.settled() || d.SPS || d.Repetition > 0 || s.pdsch.free() < prb || len(s.queues.dl) > 1 || u.beamformed(d.Format) ||
		s.cell.IsMBSFN(s.now) || size == 1 && !d.Format.Compact() {
		return false
	}
	d.first = 0
	if d.Format.Compact() {
		const widest = 16 // that a C-RNTI may have from 50 PRB on
		d.Distributed, d.Resources = true, dci.RIV(prb, 0, min(width, prb/2, widest))
		return true
	}
	// Each subset and shift takes its turn.
	bitmap, turn := dci.Groups(prb)-bits.Len(uint(size-1))-1, int(s.now)%(2*size)
	d.Type1, d.Resources = true, turn<<bitmap|(1<<min(width, bitmap)-1)
	return true
}

// usable reports whether a UE can have a PDSCH on some PRBs in this subframe.
func (s *dlScheduler) usable(u *ueContext, format dci.Format, prbs lte.PRBSet) bool {
	if !u.beamformed(format) {
		return !s.cell.IsMBSFN(s.now)
	}
	a, mode := lte.Assignment{PRBs: [2]lte.PRBSet{prbs, prbs}, Precoding: lte.Precoding{Port: 7, Layers: 1}}, u.config().PHY.TransmissionMode
	if mode == 7 {
		a.Port = 5
	} else {
		a.Layers = u.rank()
	}
	const longestControl = 3 // a fourth symbol would take the first of port 5
	return dmrs.PRBs(s.cell, s.now, &a) == a.PRBs && dmrs.Carries(s.cell, s.now, &a) &&
		(a.Port == 7 || s.control.symbols <= longestControl) && (!s.cell.IsMBSFN(s.now) || u.settled() && mode >= 9)
}

func span(first, end int) (prbs lte.PRBSet) {
	for prb := first; prb < end; prb++ {
		prbs.Add(prb)
	}
	return prbs
}

// adapt disables the TBs that are not sent, and gives each new one its MCS. It returns their bits, or 0 if one cannot be sent.
func (s *dlScheduler) adapt(u *ueContext, d *dlDraft) (bits int) {
	codewords := 0
	d.Modulation = dci.ModulationFieldsOf(s.cell, &u.config().PHY)
	for i := range d.process.tbs {
		switch tb := &d.process.tbs[i]; {
		case d.fresh[i]:
			d.TBs[i] = dci.TB{NDI: !tb.ndi}
		case !tb.waiting:
			d.TBs[i] = dci.TB{RV: 1} // TS 36.212 5.3.3.1.5
			continue
		}
		codewords++
	}
	u.mapPDSCH(d)
	u.precode(d, codewords)
	u.superpose(d, codewords)
	for i, fresh := range d.fresh {
		if !fresh {
			continue
		}
		size := s.chooseMCS(u, d, i)
		if size == 0 {
			return 0
		}
		bits += size
	}
	return bits
}

// chooseMCS sets the highest MCS that a new TB may have, and returns its size, or 0 if the subframe has too few elements.
func (s *dlScheduler) chooseMCS(u *ueContext, d *dlDraft, tb int) int {
	const lastQPSK = 9
	fixed := s.policy.MCS != nil && u.settled()
	top, rate := u.topDownlinkMCS(d, fixed), highestRate
	switch {
	case fixed:
		top = min(max(*s.policy.MCS, 0), top)
	case !u.settled():
		top = lastQPSK // which needs no P_A
	}
	if d.SPS {
		top, rate = min(top, spsMCS), spsRate
	}
	if d.Repetition > 0 && u.config().PHY.Blind.RestrictedMCS {
		top = min(top, 15)
	}
	least, capabilities := 8*u.leastTB(), u.upper.Capabilities()
	fitting, size, symbols, carried := 0, 0, -1, 0.0
	d.highest[tb] = true
	for mcs := top; mcs >= 0; mcs-- {
		d.TBs[tb].MCS = mcs
		a, err := u.assignment(d)
		if errors.Is(err, dci.ErrMCS) || errors.Is(err, dci.ErrSuperposed) {
			continue
		}
		if !s.check(err) {
			return 0
		}
		b := &a.TBs[tb]
		if symbols < 0 || a.Superposed() {
			symbols, carried = s.pdsch.codedBits(&a)[b.Codeword]/b.Modulation, u.carried(&a, b)
		}
		coded, sent := float64(symbols*b.Modulation), float64(transport.Segment(max(b.Bits, 8)).Bits())
		if b.Bits == 0 || sent > rate*coded && !s.faults.Overfull || b.Bits > capabilities.DownlinkBits(a.Codewords(), a.CodewordLayers(b.Codeword)) {
			continue
		}
		if size > 0 && b.Bits < least {
			break
		}
		fitting, size = mcs, b.Bits
		if fixed || sent/float64(symbols) <= carried {
			break
		}
		d.highest[tb] = false
	}
	d.TBs[tb].MCS = fitting
	return size
}
