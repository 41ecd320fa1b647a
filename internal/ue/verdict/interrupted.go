package verdict

import (
	"slices"

	"github.com/lteue/lteue/rt/event"
)

// Unopened explains a run that was cancelled while a pipe or a driver kept it from starting.
func Unopened(what string) *event.Failure {
	return failure(event.CauseInterrupted, "the run was interrupted while it waited for "+what)
}

// Cancelled revises the verdict on a run that was cancelled so many seconds after it last reached a stage.
// One that was still climbing shows no symptom: it was working, and fails only if it was told to reach a stage.
func Cancelled(f *event.Failure, seconds float64, until event.Stage) *event.Failure {
	const climbing = 1
	switch {
	case f == nil || seconds > climbing || f.Cause == event.CauseLinkLost || f.Cause != event.CauseNoPRACH && !slices.Contains(symptoms, f.Cause):
		return f
	case until == "":
		return nil
	}
	return failure(event.CauseInterrupted, "the run was interrupted on its way to "+string(until))
}
