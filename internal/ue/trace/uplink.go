package trace

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/rt/event"
)

// Uplink is what a UE has sent on one cell in one subframe.
type Uplink struct {
	Cell *lte.Cell
	// Frame numbers the HARQ processes, and is the cell's own if nil.
	Frame    *lte.Frame
	Subframe *lte.UplinkSubframe
	Sent     *uplink.Transmission
	// Attempt is the number of a preamble.
	Attempt int
}

// Uplink tells each channel, and the contents of a new TB.
func (t *Tracer) Uplink(head event.Trace, u Uplink, bearers Bearers) {
	head.Uplink, head.RNTI = true, uint16(u.Subframe.RNTI)
	plan, power := &u.Sent.Plan, &u.Sent.Power
	switch plan.Channel {
	case uplink.PRACH:
		preamble := cmp.Or(u.Subframe.Preamble, new(lte.Preamble)) // its first repetition may have been lost
		t.prach = event.PRACH{Transmission: event.Transmission{Power: power.PRACH, Repetitions: plan.Repetitions}, Preamble: preamble.Index, FrequencyIndex: preamble.FrequencyIndex, Attempt: u.Attempt}
		t.tell(&t.prach, head, event.LayerPHY)
	case uplink.PUSCH:
		for p := range u.Subframe.PUSCH.Codewords {
			t.tellPUSCH(head, u, p, bearers)
		}
	case uplink.PUCCH:
		t.tellPUCCH(head, u, plan)
	}
	if beside := &u.Sent.SimultaneousPUCCH; beside.Channel == uplink.PUCCH {
		t.tellPUCCH(head, u, beside)
	}
	for _, s := range plan.SRS[:plan.SRSCount] {
		for port := range s.PortCount() {
			first, _ := s.Port(port)
			t.srs = event.SRS{
				Transmission: u.at(power.SRS), Symbol: s.Symbol, Subcarrier: first, Width: s.PRBs, Aperiodic: plan.Trigger != lte.NoTrigger,
				FourCombs: s.FourCombs, Ports: int(s.Ports), Port: port, Antenna: int(s.Antennas[port]),
			}
			t.tell(&t.srs, head, event.LayerPHY)
		}
	}
}

func (u *Uplink) at(power float64) event.Transmission {
	return event.Transmission{Power: power, TimingAdvance: u.Sent.TimingAdvance, Repetitions: u.Sent.Plan.Repetitions}
}

func (t *Tracer) uci(u *Uplink, plan *uplink.Plan) event.UCI {
	uci := event.UCI{HARQAck: plan.HARQAck.WithoutCSI(&t.message), SR: plan.SR}
	if report := u.Subframe.CSI; plan.CSI && report != nil {
		uci.CQI, uci.RI = report.CQI[:report.CQIBits], report.RI[:report.RIBits]
	}
	return uci
}

func (t *Tracer) tellPUCCH(head event.Trace, u Uplink, plan *uplink.Plan) {
	t.pucch = event.PUCCH{Transmission: u.at(u.Sent.Power.PUCCH), UCI: t.uci(&u, plan), Format: plan.Format.String(), Resource: plan.Resource, Shortened: plan.Shortened}
	t.pucch.PRBs = int(plan.Large.PRBs)
	if plan.TwoPorts {
		t.pucch.Ports, t.pucch.SecondResource = 2, plan.SecondResource
	}
	t.tell(&t.pucch, head, event.LayerPHY)
}

// tellPUSCH tells one TB.
func (t *Tracer) tellPUSCH(head event.Trace, u Uplink, p *lte.PUSCH, bearers Bearers) {
	plan, s := &u.Sent.Plan, p.Spatial
	first, process := p.InitialTTI == u.Subframe.TTI, cmp.Or(u.Frame, u.Cell.Frame()).UplinkProcess(u.Subframe.TTI)
	if plan.Repetitions > 0 {
		first, process = p.Transmission == 0, p.Process
	}
	t.pusch = event.PUSCH{
		TB: event.TB{
			Process: process, MCS: p.MCS, Modulation: p.Modulation, Bytes: len(p.Data), RV: p.RV,
			Retransmission: !first, Configured: first && !p.Granted && p.Kind == lte.KindSPS, Data: p.Data,
		},
		Transmission: u.at(u.Sent.Power.PUSCH), UCI: t.uci(&u, plan), Number: p.Transmission, CyclicShift: p.CyclicShift, Shortened: plan.Shortened && !plan.UpPTS.Enabled(),
		Index: int(s.TB), Codeword: s.Codeword(), Ports: int(s.Ports), Layers: int(s.Layers), Precoder: int(s.TPMI), IFDMA: p.IFDMA,
		Antenna: u.Sent.Antenna, UpPTSSymbols: int(plan.UpPTS.Symbols), NoDMRS: plan.UpPTS.NoDMRS,
	}
	if s.Codeword() != pusch.CQICodeword(u.Subframe.PUSCH) {
		t.pusch.CQI = nil
	}
	var slots [2]lte.PRBSet
	for slot, lowest := range plan.PRB {
		for i := range p.Length {
			slots[slot].Add(lowest + p.Offset(i))
		}
	}
	setPRBs(&t.pusch.TB, slots)
	head.RNTI = uint16(p.RNTI)
	t.tell(&t.pusch, head, event.LayerPHY)
	if first {
		t.contents(head, p.Data, bearers)
	}
}
