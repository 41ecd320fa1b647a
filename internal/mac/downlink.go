package mac

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
)

// Assignment takes a downlink assignment for the C-RNTI, SPS C-RNTI or Temporary C-RNTI (TS 36.321 5.3.1).
// The job has no Assignment if it is not wanted. Otherwise its result must go to Decoded.
func (e *Entity) Assignment(a *lte.Assignment) lte.DecodeJob {
	// After a Msg3 that named a C-RNTI, a TB for the Temporary C-RNTI answers another UE.
	if a.Kind == lte.KindTemporary && e.rnti != 0 || (a.Configured || a.Blind.Index > 0) && e.config.Gaps.Downlink(a.At.Start) {
		return lte.DecodeJob{}
	}
	c := e.cell(a.At.Cell)
	if a.Blind.Index > 0 { // it has no PDCCH
		return c.Downlink.Job(a)
	}
	if a.Kind != lte.KindSPS && c.scell == nil {
		e.addressed(false)
	}
	e.scheduled(c)
	return c.Downlink.Job(a)
}

// Decoded takes the result of a job, plans its HARQ-ACK, and delivers its SDUs (TS 36.321 5.3.2.2).
func (e *Entity) Decoded(job *lte.DecodeJob, result *lte.DecodeResult) Outcomes {
	c := e.cell(job.At.Cell)
	ack, outcomes := c.Downlink.Finish(job, result)
	if e.coverage != nil {
		e.awaitRetransmission(job.Assignment, ack.OK[0])
	} else {
		if !job.Configured && (outcomes[0].Transmission == NewTransmission || outcomes[1].Transmission == NewTransmission) {
			e.newTransmission()
		}
		e.drx.DownlinkOn(c.index(), e.timing(c).Downlink, job.LastSubframe(), job.Process, ack.OK[0] && ack.OK[ack.Codewords-1])
	}
	for _, outcome := range outcomes {
		if outcome.TB != nil {
			e.cellOfTB = c.index()
			e.Demultiplex(job.Identity, outcome.TB)
			e.cellOfTB = 0
		}
	}
	// There is no HARQ-ACK before contention is resolved, nor without time alignment.
	if job.RNTI == e.rnti || job.Kind == lte.KindSPS {
		e.acknowledge(c, job.LastSubframe(), ack) // each blind repetition replaces that of the one before
	}
	return outcomes
}

// acknowledge plans the HARQ-ACK of what ended in a downlink subframe.
func (e *Entity) acknowledge(c *servingCell, downlink lte.TTI, ack lte.Ack) {
	if e.coverage != nil && e.Cell.Frame().Kind(downlink) == lte.Paired {
		e.acknowledgeLater(downlink, ack)
		return
	}
	if t, position, ok := e.timing(c).Downlink.AckSubframe(downlink); ok && e.aligned(e.pucchCellOf(c)) {
		e.plan(c, t).acks[position] = ack
	}
}

// Demultiplex acts on the control elements of a MAC PDU, and delivers its SDUs (TS 36.321 5.3.3).
func (e *Entity) Demultiplex(id lte.Identity, tb []byte) {
	e.Listener.Received(e.now, id, tb)
	elements, err := e.Scratch.parser.Downlink(tb)
	if err != nil {
		e.Listener.Dropped(e.now, err)
		return
	}
	if e.rnti == 0 {
		e.resolveByIdentity(elements)
	}
	if e.rnti == 0 {
		return
	}
	var activation, hibernation []byte
	for _, element := range elements {
		switch {
		case element.IsSDU():
			e.Channels.Deliver(element.LCID, element.Data)
		case element.LCID == pdu.TimingAdvance:
			e.timingAdvanceCommand(element.Data[0])
		case element.LCID == pdu.Activation:
			activation = element.Data
		case element.LCID == pdu.Hibernation:
			hibernation = element.Data
		case element.LCID == pdu.CSIRSActivation:
			e.activateCSIRS(element.Data)
		case element.LCID == pdu.DRXCommand:
			e.drx.Command(e.now)
		}
	}
	e.commandSCells(activation, hibernation)
}
