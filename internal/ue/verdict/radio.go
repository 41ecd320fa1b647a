package verdict

import (
	"errors"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// Interrupted explains a run that was cancelled before it worked.
func Interrupted(isFile bool) *event.Failure {
	advice := "let it run on: it gives its verdict within --timeout"
	if isFile {
		advice = "a recording is searched to its end: for an earlier verdict, give --timeout 1s"
	}
	return failure(event.CauseInterrupted, "the run was interrupted before it had found a cell", advice)
}

// Stalled explains a run that was cancelled while its input gave nothing.
func Stalled(radio rf.Info) *event.Failure {
	return failure(event.CauseInterrupted, "the run was interrupted while it waited for samples from "+radio.Name)
}

// Hung explains a run whose radio never returned from a call.
func Hung(radio rf.Info) *event.Failure {
	return failure(event.CauseRadio, "the driver of "+radio.Name+" hangs", "check its cable and power, and plug it in again")
}

// wrongRate is the error of a driver whose peer runs at another sample rate.
type wrongRate interface{ WrongRate() }

// RadioError explains an error in reading or writing samples, whose text has the next step.
func RadioError(err error, recording bool) *event.Failure {
	switch {
	case recording:
		return failure(event.CauseUnreadable, err.Error())
	case errors.As(err, new(wrongRate)):
		return failure(event.CauseWrongRate, err.Error())
	}
	return failure(event.CauseRadio, err.Error())
}
