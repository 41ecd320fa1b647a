package bench

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/stack/security"
	api "github.com/lteue/lteue/mac"
)

const (
	// dimensionedUEs is what the scripted cell's PUCCH is laid out for, however many come.
	dimensionedUEs = 1000
	// scheduledUEs is how many get an assignment in each subframe, and how many a grant.
	scheduledUEs = 8
	// The first RBG carries system information. Each assignment has three of the other 24.
	rbgPRBs, assignedRBGs = 4, 3
	// The grants lie side by side between the edges, which PUCCH has.
	firstGrantPRB, grantPRBs, grantMCS = 10, 10, 20
	// noTPC is the TPC field that changes nothing.
	noTPC = 1
)

// script is the MAC of a 20 MHz cell without an uplink receiver, under the simulated eNB's RRC and core. It is told what
// the UEs send, and acknowledges every PUSCH unheard.
type script struct {
	*sender
	network *network.Network
	// preambles wait for their RAR, and contenders for their Msg4.
	preambles  []heardPreamble
	contenders []*subscriber
	nextRNTI   lte.RNTI
	// downlink and uplink list the UEs in the order of their turns, once traffic has started.
	downlink, uplink []*subscriber
	// phichs holds the first PRB of each PUSCH, by the subframe of its PHICH.
	phichs [16][]int

	builder pdu.Builder
	parser  pdu.Parser
	tb      [pdu.MaxBytes]byte
}

// subscriber is a UE as the script knows it.
type subscriber struct {
	// link is nil before Msg3.
	link     *network.UE
	identity [pdu.IdentityBytes]byte
	// downlinkNDI is that of the one process in use.
	downlinkNDI bool
	uplinkNDI   [8]bool
}

type heardPreamble struct {
	tti   lte.TTI
	index int
}

func newScript(ues int) (*script, error) {
	const everySubframe, firstRNTI = 14, 0x46
	sender, err := newSender(load{prb: 100, ports: 2, antennas: 2, mode: 3, snr: strongSNR})
	if err != nil {
		return nil, err
	}
	config := simcell.ForCell(*sender.cell, sender.mode).Network
	config.Ciphering, config.Unacknowledged, config.Core.Subscribers = security.EEA2, true, simcell.Subscribers(ues)
	config.Common.PRACH.ConfigIndex, config.Dedicated.PA = everySubframe, sender.config.PA
	if err := config.Dimension(dimensionedUEs); err != nil {
		return nil, err
	}
	// CSI every 32 ms and an SR every 80 ms (TS 36.213 Tables 7.2.2-1A and 10.1.5-1), with the PRBs that the first needs.
	config.Dedicated.CSI.Periodic.ConfigIndex, config.Dedicated.SR.ConfigIndex, config.Common.PUCCH.CQIPRBs = 318, 75, 6
	s := &script{sender: sender, nextRNTI: firstRNTI}
	sender.symbols, sender.schedule = 3, s.scheduleMany
	s.network, err = network.New(config)
	return s, err
}

func (s *script) scheduleMany(t lte.TTI) error {
	s.network.Tick()
	return cmp.Or(s.sendSystemInformation(t), s.sendRAR(t), s.sendPHICHs(t), s.resolveContention(t), s.assign(t), s.grant(t))
}

func (s *script) sendSystemInformation(t lte.TTI) error {
	cell, id := s.network.Cells[0], lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}
	if t.IsSIB1() {
		return s.broadcast(t, id, cell.SIB1, 0, lte.RedundancyVersions[t.SFN()/2%4])
	}
	if window, open := cell.SIWindow(t); open && window.Start == t {
		return s.broadcast(t, id, cell.SI, 0, 0)
	}
	return nil
}

// broadcast sends a TB on one RBG by format 1A in the common search space.
func (s *script) broadcast(t lte.TTI, id lte.Identity, tb []byte, rbg, rv int) (err error) {
	const columns = 3 // N_PRB^1A, which TPC selects (TS 36.212 5.3.3.1.3)
	m := dci.Message{Format: dci.Format1A, TPC: 1, Resources: dci.RIV(s.prb, rbg*rbgPRBs, rbgPRBs)}
	m.TBs[0].RV = rv
	for tbs.Size(m.TBs[0].MCS, columns, 1) < 8*len(tb) {
		m.TBs[0].MCS++
	}
	s.assignment, err = m.Assignment(s.cell, nil, id, t)
	if err != nil {
		return err
	}
	at, _ := s.freeCandidate(control.Common, id.RNTI, t)
	return s.send(&m, at, t, func(size int) []byte {
		clear(s.tb[copy(s.tb[:], tb):size])
		return s.tb[:size]
	})
}

// sendRAR answers the oldest occasion once its window is open. UEs that drew the same preamble get no answer, and try again.
func (s *script) sendRAR(t lte.TTI) error {
	const msg3PRBs, noChange = 3, 3
	if len(s.preambles) == 0 || t < s.preambles[0].tti+mac.WindowDelay {
		return nil
	}
	sent, draws := s.preambles[0].tti, [pdu.MaxRARs]int{}
	for len(s.preambles) > 0 && s.preambles[0].tti == sent {
		draws[s.preambles[0].index]++
		s.preambles = s.preambles[1:]
	}
	var rars pdu.RARs
	for index, ues := range draws {
		if n := len(rars.List()); ues == 1 && n < scheduledUEs {
			prb := firstGrantPRB + n*grantPRBs
			grant := dci.RARGrant{Resources: dci.RIV(s.prb, prb, msg3PRBs), TPC: noChange}
			rars.Add(pdu.RAR{Preamble: index, Grant: grant.Bits(), RNTI: s.nextRNTI})
			s.nextRNTI++
			s.bookPHICH(mac.Msg3Subframe(s.cell.Frame(), t, false), prb)
		}
	}
	if len(rars.List()) == 0 {
		return nil
	}
	return s.broadcast(t, lte.Identity{RNTI: occasion.RNTI(sent, 0), Kind: lte.KindRA}, rars.Append(nil), 1, 0)
}

func (s *script) phichsOf(t lte.TTI) *[]int { return &s.phichs[int(t)%len(s.phichs)] }

func (s *script) bookPHICH(pusch lte.TTI, prb int) {
	due := s.phichsOf(pusch + lte.ReplyDelay)
	*due = append(*due, prb)
}

func (s *script) sendPHICHs(t lte.TTI) (err error) {
	due := s.phichsOf(t)
	for _, prb := range *due {
		err = cmp.Or(err, s.tx.PHICH(control.PHICHFor(s.cell, prb, 0, 0), true, 0))
	}
	*due = (*due)[:0]
	return err
}

// receive takes a MAC PDU that a UE has sent under an RNTI.
func (s *script) receive(u *subscriber, rnti lte.RNTI, tb []byte) error {
	elements, err := s.parser.Uplink(tb)
	for _, e := range elements {
		if e.LCID == api.CCCH {
			u.link, s.contenders = s.network.Cells[0].Admit(rnti), append(s.contenders, u)
			copy(u.identity[:], e.Data)
		}
		if e.IsSDU() {
			u.link.Deliver(e.LCID, e.Data)
		}
	}
	return err
}

// serve calls send for the first scheduledUEs of a queue that have a free PDCCH candidate, and moves those to its end.
func (s *script) serve(t lte.TTI, queue []*subscriber, send func(u *subscriber, place int, at control.Candidate) error) (served int, err error) {
	for i := 0; err == nil && served < scheduledUEs && i < len(queue)-served; {
		u := queue[i]
		at, free := s.freeCandidate(control.UESpecific, u.link.RNTI, t)
		if !free {
			i++
			continue
		}
		err = send(u, served, at)
		queue = append(slices.Delete(queue, i, i+1), u)
		served++
	}
	return served, err
}

// resolveContention sends Msg4s, each with its RRCConnectionSetup.
func (s *script) resolveContention(t lte.TTI) error {
	const firstPRB, mcs = 2 * rbgPRBs, 9
	served, err := s.serve(t, s.contenders, func(u *subscriber, place int, at control.Candidate) (err error) {
		m := dci.Message{Format: dci.Format1A, TPC: noTPC, Resources: dci.RIV(s.prb, firstPRB+place*rbgPRBs, rbgPRBs)}
		m.TBs[0].MCS = mcs
		s.assignment, err = m.Assignment(s.cell, &s.config, lte.Identity{RNTI: u.link.RNTI, Kind: lte.KindTemporary}, t)
		return cmp.Or(err, s.send(&m, at, t, func(size int) []byte {
			s.builder.Start(size)
			payload, _ := s.builder.Control(pdu.ContentionResolution, pdu.IdentityBytes)
			copy(payload, u.identity[:])
			return s.finishPDU(u, api.CCCH)
		}))
	})
	s.contenders = s.contenders[:len(s.contenders)-served]
	return err
}

func (s *script) finishPDU(u *subscriber, lcid int) []byte {
	if n := u.link.Fill(lcid, s.builder.Room()); n > 0 {
		s.builder.SDU(lcid, n)
	}
	return s.builder.Finish(s.tb[:])
}

func (s *script) assign(t lte.TTI) error {
	_, err := s.serve(t, s.downlink, func(u *subscriber, place int, at control.Candidate) error {
		u.downlinkNDI = !u.downlinkNDI
		m := dci.Message{Format: dci.ForMode(s.mode), TPC: noTPC, Resources: (1<<assignedRBGs - 1) << (place * assignedRBGs)}
		m.TBs[0].NDI, m.TBs[1].NDI = u.downlinkNDI, u.downlinkNDI
		return cmp.Or(s.fastest(&m, lte.Identity{RNTI: u.link.RNTI, Kind: lte.KindC}, t), s.send(&m, at, t, func(size int) []byte {
			s.builder.Start(size)
			return s.finishPDU(u, network.DataLCID)
		}))
	})
	return err
}

func (s *script) grant(t lte.TTI) error {
	_, err := s.serve(t, s.uplink, func(u *subscriber, place int, at control.Candidate) error {
		prb, ndi := firstGrantPRB+place*grantPRBs, &u.uplinkNDI[int(t)%len(u.uplinkNDI)]
		*ndi = !*ndi
		m := dci.Message{Format: dci.Format0, TPC: noTPC, Resources: dci.RIV(s.prb, prb, grantPRBs)}
		m.TBs[0] = dci.TB{MCS: grantMCS, NDI: *ndi}
		s.bookPHICH(t+lte.ReplyDelay, prb)
		return s.tx.PDCCH(m.Pack(s.payload[:0], s.cell), u.link.RNTI, at)
	})
	return err
}
