package receiver

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
)

// Schedule is what one subframe's control region holds for a UE.
type Schedule struct {
	Assigned, Ordered bool
	Assignment        lte.Assignment
	Order             lte.Order
	// Grants has one for each TB. Two DCIs count for an identity only where each can be for a subframe of its own (TS 36.302 Table 8.2-2).
	Grants []lte.Grant
	grants [4]lte.Grant
	// These end semi-persistent scheduling. ReleaseAck is the acknowledgement of the downlink's end, if that came.
	ReleaseAck lte.Ack
	// ReleasedGrants has the bit of each lte.Grant.SPSIndex.
	ReleasedGrants uint16
}

// Any reports whether the UE was addressed at all.
func (s *Schedule) Any() bool { return s.Assigned || len(s.Grants) > 0 || s.Ordered }

func (s *Schedule) hasRoomForGrant(id lte.Identity, frame *lte.Frame) bool {
	have := 0
	for i := range s.Grants {
		if g := &s.Grants[i]; g.Spatial.Codeword() == 0 && (g.Kind == lte.KindTemporary) == (id.Kind == lte.KindTemporary) {
			have++
		}
	}
	return have == 0 || have == 1 && (frame.HasUplinkIndex || frame.IndexBesideDAI)
}

// User receives the dedicated channels of one UE.
type User struct {
	// UplinkQAM64 is set if both the cell and the UE allow it.
	UplinkQAM64 bool
	// SecondAntenna is set if the UE can transmit on one. Otherwise a CRC with its mask is another UE's.
	SecondAntenna bool
	// PMI holds the precoders last reported on PUSCH, by PRB, and Rank their layers.
	PMI  *[lte.MaxPRB]uint8
	Rank int
	// Dropped hears of each message for this UE that has a good CRC and an impossible content.
	Dropped func(error)
	// Attenuation, if set, gives that of the UE's own path in the present subframe.
	Attenuation func() *pdsch.Attenuation
	// Point, if set, gives the transmission point of an NZP CSI-RS by its identity, or nil.
	Point func(nzp int) *chest.Point

	receiver   *Receiver
	config     lte.Dedicated
	hypotheses tmHypotheses
	history    pdsch.History
	limit      SoftLimit
	configured configuredAssignment
	bundle     *blindBundle
	buffers    [lte.MaxDownlinkProcesses][lte.MaxCodewords]softBuffers
	schedule   Schedule

	aggregation Aggregation
	// The eNB may go on using earlierFields until a subframe.
	fields, earlierFields dciFields
	fieldsUntil           lte.TTI
	// unwatched is set if the UE has an EPDCCH that Addressees does not cover.
	unwatched bool
	// oversized is set if its DCIs are longer than a SizeSet holds.
	oversized bool
}

// NewUser returns a user with the default configuration.
func (r *Receiver) NewUser(limit SoftLimit) *User {
	return &User{Dropped: r.dropped, receiver: r, config: lte.DefaultDedicated(r.cell.Ports), limit: limit}
}

// Config returns the configuration in use.
func (u *User) Config() *lte.Dedicated { return &u.config }

// Steady reports whether a search can find nothing but a DCI of the C-RNTI that Addressees tells of, given the Sizes.
func (u *User) Steady() bool {
	return !u.uncertain() && !u.changingFields() && !u.config.Blind.Enabled && u.config.CFI == (lte.SemiStaticCFI{}) &&
		!u.config.SPS.Enabled() && u.config.EIMTA.RNTI == 0 && !u.unwatched && !u.oversized && !u.obeysAntennaMask()
}

// Sizes returns those of the PDCCHs that the C-RNTI can be sent in the configured transmission mode.
func (u *User) Sizes() (sizes SizeSet) {
	id := lte.Identity{Kind: lte.KindC}
	for _, m := range [...]dci.Message{{Format: dci.Format1A}, u.blank(id, dci.Format1A), u.blank(id, dci.ForMode(u.config.TransmissionMode))} {
		m.Enhanced = false
		sizes |= 1 << (m.Size(u.receiver.cell) - 1)
	}
	if u.config.PUSCH.Ports > 0 && !u.onEPDCCH() {
		sizes |= 1 << (new(u.blank(id, dci.Format4)).Size(u.receiver.cell) - 1)
	}
	return sizes
}

// Search runs the blind search for a C-RNTI, which covers SPS, and for a Temporary C-RNTI. An RNTI of 0 is left out.
// The result is valid until the next call. What one UE finds stays there for the next to find.
func (u *User) Search(ids ...lte.Identity) *Schedule {
	u.schedule = Schedule{}
	if by := u.aggregation.Scheduler; by != nil {
		// An activated SCell shows that the eNB has the new configuration, and its DCIs could pass for those of the earlier one.
		by.fieldsUntil = 0
	}
	u.assumeCFI()
	claimed := u.scheduler().control.Claimed
	if enhanced := u.scheduler().enhanced; enhanced != nil {
		enhanced.Forget()
	}
	for _, id := range ids {
		if id.RNTI != 0 {
			u.search(id)
		}
	}
	u.scheduler().control.Claimed = claimed
	return &u.schedule
}

func (u *User) search(id lte.Identity) {
	u.continueBundle(id)
	r := u.receiver
	r.found = r.found[:0]
	if u.aggregation.Index == 0 { // an SCell has no common search space
		r.searchCommonAs(id.RNTI, dci.Message{Format: dci.Format1A, Timing: u.config.Timing}, u.Dropped)
	}
	u.searchOwn(id, id, dci.Format1A)
	if id.Kind == lte.KindTemporary {
		u.searchOwn(id, id, dci.Format1)
	} else {
		u.searchSecondAntenna(id, id)
		u.searchBesidePMCH(id)
	}
	if u.config.PUSCH.Ports > 0 && id.Kind == lte.KindC {
		u.searchOwn(id, id, dci.Format4)
	}
	u.takeFound(id)
	if id.Kind == lte.KindTemporary {
		return
	}
	u.searchModes(id)
	u.searchSPS(id)
	u.searchIndexedSPS(id)
	if u.changingFields() {
		u.searchEarlierFields(id)
	}
}

func (u *User) takeFound(id lte.Identity) {
	for i := range u.receiver.found {
		if err := u.take(&u.receiver.found[i], id); err != nil {
			u.Dropped(err)
		}
	}
}

// searchOwn looks for an identity in the UE-specific search space of its owner.
func (u *User) searchOwn(owner, id lte.Identity, format dci.Format) {
	blank := u.blank(id, format)
	for _, candidate := range u.ownCandidates(owner.RNTI, id.RNTI, &blank) {
		m := blank
		switch ours := u.unpack(&m, &candidate); {
		case ours && m.Format.Uplink() && u.hasUplink256QAM(id):
			u.addGrant(found{m, candidate.origin})
		case ours:
			u.receiver.found = append(u.receiver.found, found{m, candidate.origin})
		}
	}
}

// blank returns a message with the fields that a format has in the UE-specific search space.
func (u *User) blank(id lte.Identity, format dci.Format) dci.Message {
	if format == dci.Format4 {
		return u.blank(id, dci.ForMode(u.config.TransmissionMode)).AsFormat4(u.receiver.cell, u.config.PUSCH.Ports)
	}
	m := dci.Message{Format: format, SPS: id.Kind == lte.KindSPS, Timing: u.config.Timing}
	if id.Kind.Configurable() {
		m.HasSRSRequest, m.HasCIF, m.WideCSI = u.config.AperiodicSRS.Enabled(), u.fields.cif, u.fields.wideCSI
		m.Enhanced, m.HasTotalDAI = u.onEPDCCH(), u.fields.totalDAI
		m.HasAperiodicZP, m.HasRepetition = u.fields.aperiodicZP, u.fields.repetition
		m.HasIFDMA = u.fields.ifdma
		m.HasIndex = u.fields.index
		m.Modulation = u.fields.modulation
	}
	return m
}

// take resolves a message, unless one of its kind has been found already.
func (u *User) take(m *found, id lte.Identity) (err error) {
	u.logDCI(id, m)
	switch s, cell := &u.schedule, u.receiver.cell; {
	case m.IsOrder(cell):
		if id.Kind == lte.KindC {
			s.Order, s.Ordered = m.Order, true
			s.Order.Cell = u.aggregation.Index
		}
	case m.Format.Uplink() && s.hasRoomForGrant(id, u.config.Timing.On(cell).Uplink):
		n := len(s.Grants)
		if n == 0 {
			s.Grants = s.grants[:0]
		}
		s.Grants, err = m.Grants(s.Grants, cell, id, u.UplinkQAM64)
		for i := n; i < len(s.Grants); i++ {
			u.requestCSI(&s.Grants[i], &m.Message)
			s.Grants[i].At, s.Grants[i].Antenna = u.present(), m.antenna
		}
	case !m.Format.Uplink() && !s.Assigned:
		s.Assignment, err = u.resolve(m, id, &u.config)
		s.Assigned = err == nil
		u.beginBundle(m)
	}
	return err
}

// present places a message in this subframe of this cell.
func (u *User) present() lte.Timing {
	return lte.Timing{Cell: u.aggregation.Index, Start: u.receiver.now}
}

func (u *User) resolve(m *found, id lte.Identity, config *lte.Dedicated) (lte.Assignment, error) {
	r := u.receiver
	a, err := m.Assignment(r.cell, config, id, r.now)
	a.CCE, a.At = m.cce, u.present()
	if id.Kind.Configurable() {
		csirs.Schedule{Cell: r.cell, PagingDensity: r.PagingDensity}.Mute(&a, config, r.now)
	}
	if m.Enhanced && err == nil {
		err = u.followEPDCCH(&a, m)
	}
	return a, err
}

// Decode demodulates the PDSCH of a job in the present subframe, and decodes its TBs.
func (u *User) Decode(job *lte.DecodeJob) (result lte.DecodeResult) {
	u.receiver.Log.beginPDSCH()
	if !job.Decode[0] && !job.Decode[1] {
		u.receiver.Log.endPDSCH(job, result.TBs)
		return result
	}
	var codewords [lte.MaxCodewords][]llr.Bit
	if u.receiver.admits(job.Assignment) {
		var err error
		if codewords, err = u.demodulate(job.Assignment); err != nil {
			u.Dropped(err)
		}
	}
	for tb, wanted := range job.Decode {
		if wanted {
			llrs := codewords[job.TBs[tb].Codeword]
			result.TBs[tb], result.CodedBits[tb] = u.decodeTB(job, tb, llrs), len(llrs)
		}
	}
	u.rescue(job, &result)
	u.receiver.failures.add(u.receiver.now, &result)
	result.TBs = u.receiver.decide(job.Identity, result.TBs)
	u.receiver.Log.endPDSCH(job, result.TBs)
	for tb, data := range result.TBs {
		if data != nil {
			u.receiver.retire(&u.buffers[job.Process][tb])
		}
	}
	return result
}

func (r *Receiver) admits(a *lte.Assignment) bool {
	budget, limited := r.decoder.(IterationBudget)
	return !limited || budget.Admit(a.TBs[0].Bits+a.TBs[1].Bits)
}

func (u *User) decodeTB(job *lte.DecodeJob, tb int, llrs []llr.Bit) []byte {
	a := job.Assignment
	buffers, coding := &u.buffers[a.Process][tb], codingOf(a, tb, len(llrs))
	if job.NewData[tb] {
		buffers.release()
	}
	return u.combine(buffers, a.Identity, tb, llrs, coding, u.config.TransmissionMode)
}

func (u *User) demodulate(a *lte.Assignment) ([lte.MaxCodewords][]llr.Bit, error) {
	config := pdsch.Config{PA: u.config.PAOf(a), PMI: u.PMI, Rank: u.Rank, History: &u.history, ControlSymbols: u.firstSymbol(a)}
	for codeword := range a.Codewords() {
		config.Points[codeword] = u.point(a.Mapping.Points[codeword].NZP)
	}
	if u.Attenuation != nil {
		config.Attenuation = u.Attenuation()
	}
	return u.receiver.demodulate(a, config)
}
