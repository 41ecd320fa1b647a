package text

import (
	"fmt"
	"strings"

	"github.com/lteue/lteue/rt/event"
)

// TraceLine returns an event of the trace, with its subframe and direction.
func TraceLine(e event.Traced) string {
	head := e.Head()
	var who string
	if head.UE != nil {
		who = fmt.Sprintf("UE %d ", *head.UE)
	}
	if head.RNTI != 0 {
		who += fmt.Sprintf("%#x ", head.RNTI)
	}
	arrow := map[bool]string{false: "<-", true: "->"}[head.Uplink]
	return fmt.Sprintf("%8.3f  %-6s  %4d.%d PCI %d %s %s%s", head.Time, head.Layer, head.SFN, head.Subframe, head.PCI, arrow, who, DescribeTraced(e))
}

// DescribeTraced returns what an event of the trace has beyond its head.
func DescribeTraced(e event.Traced) string {
	switch e := e.(type) {
	case *event.CFI:
		return fmt.Sprintf("CFI %d: %s, %s", e.CFI, Plural(e.Symbols, "symbol"), Plural(e.CCEs, "CCE"))
	case *event.DCI:
		if e.NBIoT {
			return fmt.Sprintf("DCI %s at NCCE %d, aggregation %d%s:%s", e.Format, e.CCE, e.Aggregation, describeRepetitions(e.Repetitions), describeFields(e.Fields))
		}
		if e.Channel != "" {
			return fmt.Sprintf("DCI %s on %s set %d, PRB %v, at ECCE %d, aggregation %d%s:%s",
				e.Format, e.Channel, e.Set, e.PRBs, e.CCE, e.Aggregation, describeRepetitions(e.Repetitions), describeFields(e.Fields))
		}
		return fmt.Sprintf("DCI %s at CCE %d, aggregation %d:%s", e.Format, e.CCE, e.Aggregation, describeFields(e.Fields))
	case *event.PDSCH:
		return describePDSCH(e)
	case *event.PSSCH:
		return describePSSCH(e)
	case *event.PMCH:
		return describePMCH(e)
	case *event.PHICH:
		return fmt.Sprintf("PHICH %s for process %d, of PRB %d and cyclic shift %d", strings.ToUpper(string(e.Outcome)), e.Process, e.LowestPRB, e.CyclicShift)
	case *event.PRACH:
		return fmt.Sprintf("PRACH preamble %d, frequency %d, attempt %d%s, %.1f dBm", e.Preamble, e.FrequencyIndex, e.Attempt, describeRepetitions(e.Repetitions), e.Power)
	case *event.PUSCH:
		return "PUSCH " + describeTB(&e.TB) + describeUCI(&e.UCI, e.Shortened) + describeTransmission(e.Transmission)
	case *event.PUCCH:
		return fmt.Sprintf("PUCCH format %s, resource %d%s%s", e.Format, e.Resource, describeUCI(&e.UCI, e.Shortened), describeTransmission(e.Transmission))
	case *event.SRS:
		return fmt.Sprintf("SRS in symbol %d, %s from subcarrier %d%s%s",
			e.Symbol, Plural(e.Width, "PRB"), e.Subcarrier, when(e.Aperiodic, ", aperiodic"), describeTransmission(e.Transmission))
	case *event.ControlElement:
		return "CE " + e.Type + describeFields(e.Fields)
	case *event.RLCStatus:
		return fmt.Sprintf("STATUS on LCID %d: ACK_SN %d%s", e.LCID, e.AckSN, when(len(e.NackSNs) > 0, fmt.Sprint(", NACK_SN ", e.NackSNs)))
	case *event.Signalling:
		const indent = "\n                  "
		return e.Type + strings.TrimSuffix(indent+strings.ReplaceAll(strings.TrimSpace(e.Text), "\n", indent), indent)
	case *event.Packet:
		return "packet of " + Plural(e.Bytes, "byte")
	}
	return e.Name()
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func describeFields(fields event.Fields) string {
	var text strings.Builder
	for _, f := range fields {
		format := " %s=%d"
		if strings.HasSuffix(f.Name, "bitmap") || f.Name == "identity" || f.Name == "c_rnti" {
			format = " %s=%#x"
		}
		fmt.Fprintf(&text, format, f.Name, f.Value)
	}
	return text.String()
}

// Modulation names Q_m.
func Modulation(qm int) string {
	switch qm {
	case 1:
		return "BPSK"
	case 2:
		return "QPSK"
	}
	return fmt.Sprint(1<<qm, "QAM")
}

func describeTB(tb *event.TB) string {
	return fmt.Sprintf("on PRB %v%s: process %d, MCS %d, %s, %s, RV %d%s%s",
		tb.PRBs, when(tb.SecondSlot != event.PRBs{}, " then "+tb.SecondSlot.String()), tb.Process, tb.MCS, Modulation(tb.Modulation),
		Plural(tb.Bytes, "byte"), tb.RV, when(tb.Retransmission, ", retransmission"), when(tb.Configured, ", SPS"))
}

func describePDSCH(e *event.PDSCH) string {
	if e.NBIoT {
		outcome := map[event.Outcome]string{event.Ack: "CRC good", event.Nack: "CRC FAILED", event.Duplicate: "duplicate"}[e.Outcome]
		return fmt.Sprintf("NPDSCH: process %d, MCS %d, %s in %s%s%s; code rate %.2f, SINR %.1f dB: %s", e.Process, e.MCS, Plural(e.Bytes, "byte"),
			Plural(e.Subframes, "subframe"), describeRepetitions(e.Repetitions), when(e.Retransmission, ", retransmission"), e.CodeRate, e.SINR, outcome)
	}
	text := fmt.Sprintf("PDSCH TB %d %s%s; %s, %s", e.Index, describeTB(&e.TB), describeRepetitions(e.Repetitions), e.Scheme, Plural(e.Layers, "layer"))
	switch {
	case e.Precoder < 0:
		text += ", precoder as reported"
	case e.Scheme == "closed-loop":
		text += fmt.Sprint(", precoder ", e.Precoder)
	case e.Port != 0:
		text += fmt.Sprint(", port ", e.Port)
	}
	return text + describeDecoding(e)
}

// AsPDSCH returns what a PMCH has in common with a PDSCH.
func AsPDSCH(e *event.PMCH) *event.PDSCH {
	return &event.PDSCH{
		Trace: e.Trace, TB: event.TB{MCS: e.MCS, Modulation: e.Modulation, Bytes: e.Bytes}, Layers: 1,
		CodeRate: e.CodeRate, SINR: e.SINR, Iterations: e.Iterations, CBs: e.CBs, FailedCBs: e.FailedCBs, Outcome: e.Outcome,
	}
}

func describePMCH(e *event.PMCH) string {
	return fmt.Sprintf("PMCH of area %d: MCS %d, %s, %s%s%s", e.Area, e.MCS, Modulation(e.Modulation), Plural(e.Bytes, "byte"),
		describeDecoding(AsPDSCH(e)), when(len(e.SDUs) > 0, "; SDU bytes:"+describeFields(e.SDUs)))
}

func describeDecoding(e *event.PDSCH) string {
	if e.CBs == 0 {
		return ": " + string(e.Outcome)
	}
	text := fmt.Sprintf("; code rate %.2f, SINR %.1f dB, %.1f iterations: ", e.CodeRate, e.SINR, e.Iterations)
	if e.Outcome == event.Ack {
		return text + "CRC good"
	}
	return text + fmt.Sprintf("CRC FAILED in %d of %s", e.FailedCBs, Plural(e.CBs, "CB"))
}

func describeUCI(u *event.UCI, shortened bool) string {
	return when(len(u.HARQAck) > 0, ", HARQ-ACK "+u.HARQAck.String()) + when(u.SR, ", SR") + when(len(u.CQI) > 0, ", CQI "+u.CQI.String()) +
		when(len(u.RI) > 0, ", RI "+u.RI.String()) + when(shortened, ", shortened")
}

func describeTransmission(t event.Transmission) string {
	return fmt.Sprintf("%s; %.1f dBm, N_TA %d", describeRepetitions(t.Repetitions), t.Power, t.TimingAdvance)
}

func describeRepetitions(n int) string {
	if n <= 1 {
		return ""
	}
	return fmt.Sprintf(", %d repetitions", n)
}
