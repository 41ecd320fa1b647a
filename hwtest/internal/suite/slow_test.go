//go:build cgo

package suite

import (
	"testing"

	"github.com/lteue/lteue/internal/host/testenv"
)

// The cases that the tests of these names leave to `make test-slow`.

func TestSlowAttachPingAndReplayOnEachDriver(t *testing.T) {
	testenv.SlowCases(t, TestAttachPingAndReplayOnEachDriver)
}

func TestSlowLateBurstsAreCountedAndRepeated(t *testing.T) {
	testenv.SlowCases(t, TestLateBurstsAreCountedAndRepeated)
}

func TestSlowAConnectionSurvivesOverflows(t *testing.T) {
	testenv.SlowCases(t, TestAConnectionSurvivesOverflows)
}

func TestSlowTheCommandSurveysABand(t *testing.T) {
	testenv.SlowCases(t, TestTheCommandSurveysABand)
}
