package trace

import (
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/rt/event"
)

// NPUSCH is a transmission of either format.
type NPUSCH struct {
	nbiot.Grant
	// Advance is in units of 16 T_s, and Power in dBm.
	Advance int
	Power   float64
	// Data is a TB that has been sent Before times already. Ack is for format 2.
	Data   []byte
	Before int
	Ack    bool
}

// NPRACH tells a preamble, by its first subcarrier.
func (t *Tracer) NPRACH(head event.Trace, subcarrier, attempt int, sent event.Transmission) {
	head.Uplink = true
	t.prach = event.PRACH{Transmission: sent, Preamble: subcarrier, Attempt: attempt}
	t.tell(&t.prach, head, event.LayerPHY)
}

// NPUSCH tells format 1 as a PUSCH with the contents of a new TB, and format 2 as a PUCCH.
func (t *Tracer) NPUSCH(head event.Trace, s NPUSCH) {
	head.Uplink = true
	sent := event.Transmission{
		Power: s.Power, TimingAdvance: 16 * s.Advance, Repetitions: s.Repetitions, Subcarrier: s.Subcarrier, Tones: s.Tones, SpacingHz: int(s.Spacing.Hz()),
	}
	if s.Format == 2 {
		t.pucch.HARQAck = append(t.pucch.HARQAck[:0], 0)
		bit := t.pucch.HARQAck
		if s.Ack {
			bit[0] = 1
		}
		t.pucch = event.PUCCH{Transmission: sent, UCI: event.UCI{HARQAck: bit}, Format: "npusch-2", Resource: s.Subcarrier}
		t.tell(&t.pucch, head, event.LayerPHY)
		return
	}
	t.pusch = event.PUSCH{Transmission: sent, Number: s.Before, TB: event.TB{
		PRBs: event.PRBs{1}, Process: s.Process, MCS: s.MCS, Modulation: s.Qm, Bytes: len(s.Data), RV: s.RV, Retransmission: s.Before > 0, Data: s.Data,
	}}
	t.tell(&t.pusch, head, event.LayerPHY)
	if s.Before == 0 {
		t.contents(head, s.Data, srb1bis{})
	}
}

// srb1bis is the only bearer of an NB-IoT UE.
type srb1bis struct{}

func (srb1bis) Acknowledged(lcid int) bool { return lcid == nbconfig.SRB1bis }
