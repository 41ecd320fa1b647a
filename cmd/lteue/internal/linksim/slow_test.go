package linksim

import (
	"testing"

	"github.com/lteue/lteue/internal/host/testenv"
)

// The cases that the tests of these names leave to `make test-slow`.

func TestSlowSensitivityHolds(t *testing.T) {
	testenv.SlowCases(t, TestSensitivityHolds)
}

func TestSlowErrorRatesAgreeWithTheory(t *testing.T) {
	testenv.SlowCases(t, TestErrorRatesAgreeWithTheory)
}
