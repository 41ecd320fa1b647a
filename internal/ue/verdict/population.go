package verdict

import (
	"fmt"

	"github.com/lteue/lteue/rt/event"
)

// Population returns the verdict on many UEs: that of the first to have the commonest cause, or nil if none has failed.
func Population(ues []event.UEResult) *event.Failure {
	causes, failed := map[event.Cause]int{}, 0
	for i := range ues {
		if f := ues[i].Failure; f != nil {
			causes[f.Cause]++
			failed++
		}
	}
	var typical *event.UEResult
	for i := range ues {
		if f := ues[i].Failure; f != nil && (typical == nil || causes[f.Cause] > causes[typical.Failure.Cause]) {
			typical = &ues[i]
		}
	}
	if typical == nil {
		return nil
	}
	f := *typical.Failure
	f.Evidence = fmt.Sprintf("%d of %d UEs failed, %d of them like UE %d: %s", failed, len(ues), causes[f.Cause], typical.UE, f.Evidence)
	return &f
}
