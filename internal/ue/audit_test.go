package ue

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/rt/event"
)

// noticeCount counts notices by their code.
type noticeCount map[string]int

func (c noticeCount) Emit(e event.Event) {
	if n, ok := e.(*event.Notice); ok {
		c[n.Code]++
	}
}

// dropEvery drops a message for 30 s, at an interval in milliseconds.
func dropEvery(interval int, reason error, overhears bool) noticeCount {
	count := noticeCount{}
	r := newRun(Config{Sink: count})
	r.audit.overhears = overhears
	for ms := 0; ms < 30_000; ms += interval {
		r.now.Time = float64(ms) / 1000
		r.drop(reason)
	}
	return count
}

func TestOnlyWhatCannotBeChanceIsBlamedOnTheENB(t *testing.T) {
	assert.Equal(t, noticeCount{"dropped": 1, "enb-fault": 3}, dropEvery(1, dci.ErrSubset, false), "a flood is told every 10 s")
	assert.Zero(t, dropEvery(400, dci.ErrSubset, false)["enb-fault"], "false passes of the CRC")
	assert.Zero(t, dropEvery(1, dci.ErrSubset, true)["enb-fault"], "another UE's format may be misread")
	assert.Zero(t, dropEvery(1, dci.ErrClusters, false)["enb-fault"], "not a breach")
}

func TestASoundAssignmentIsAuditedWithoutAllocating(t *testing.T) {
	count := noticeCount{}
	r, result, outcomes := newRun(Config{Sink: count}), new(lte.DecodeResult), new(mac.Outcomes)
	a := &lte.Assignment{Identity: lte.Identity{RNTI: 70, Kind: lte.KindC}}
	a.TBs[0] = lte.TransportBlock{Enabled: true, Bits: 1000, RV: 2}
	assert.Zero(t, testing.AllocsPerRun(100, func() { r.auditAssignment(a, result, outcomes) }))
	assert.Empty(t, count)
}
