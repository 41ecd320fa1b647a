package view

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/rt/event"
)

func TestTenThousandUEsMakeASmallPage(t *testing.T) {
	const ues = 10_000
	r := New("lteue run")
	summary := &event.Summary{Stage: event.StageRRC, Cells: 1, Failure: &event.Failure{Cause: "no-answer"}}
	summary.Population = &event.Population{UEs: ues, Started: ues, Failed: ues / 2, Causes: map[event.Cause]int{"no-answer": ues / 2}}
	for ue := range ues {
		result := event.UEResult{UE: ue, Counts: event.Counts{DownlinkFirst: ues, DownlinkFirstOK: int64(ue)}}
		r.Add(&event.Reached{UE: &ue, Stage: event.StageRRC})
		r.Add(&event.Message{UE: &ue, Layer: "RRC", Type: "RRCConnectionSetup"})
		r.Add(&event.Notice{UE: &ue, Code: "nas", Text: "authenticated"})
		if ue%2 == 0 {
			r.Add(&event.Reached{UE: &ue, Stage: event.StageSecurity})
		} else {
			result.Failure = &event.Failure{Cause: "no-answer", Evidence: "<b>silence"}
		}
		summary.UEs = append(summary.UEs, result)
	}
	assert.Equal(t, event.StageNone, r.State().Stage, "one UE's stage is not the run's")
	r.Add(summary)
	page := html(t, r)
	assert.Less(t, len(page), 50_000)
	for _, part := range []string{"Not every UE got past rrc", "<small>5000 UEs</small>", "UE 1, 3, 5, 7, 9, 11, 13, 15 and 4992 more", "&lt;b&gt;silence", "BLER of each UE"} {
		assert.Contains(t, page, part)
	}
	assert.Equal(t, 1, strings.Count(page, "RRCConnectionSetup"))
	assert.Contains(t, text.Summary(summary), "5000 failed with no-answer: UE 1, 3")
}

func TestCumulativeCurveStepsAtEachValue(t *testing.T) {
	assert.Equal(t, []plot.Point{{X: 1}, {X: 1, Y: 50}, {X: 7, Y: 50}, {X: 7, Y: 100}}, cumulativeCurve([]float64{7, 1}))
	assert.Equal(t, []plot.Point{{X: 3}, {X: 3, Y: 100}}, cumulativeCurve([]float64{3}))
	assert.Empty(t, cumulativeCurve(nil))
}
