//go:build cgo

package virtualsdr_test

import (
	"testing"

	"github.com/lteue/lteue/internal/host/testenv"
)

// The cases that the tests of these names leave to `make test-slow`.

func TestSlowAConnectionSurvivesRandomFaults(t *testing.T) {
	testenv.SlowCases(t, TestAConnectionSurvivesRandomFaults)
}

func TestSlowEveryGapUnder20MillisecondsIsBridged(t *testing.T) {
	testenv.SlowCases(t, TestEveryGapUnder20MillisecondsIsBridged)
}

func TestSlowALongLossIsRecoveredFrom(t *testing.T) {
	testenv.SlowCases(t, TestALongLossIsRecoveredFrom)
}
