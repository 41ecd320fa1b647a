package mistake_test

import (
	"testing"

	"github.com/lteue/lteue/internal/host/testenv"
)

// The cases that the tests of these names leave to `make test-slow`.

func TestSlowNoOutputOptionChangesWhatIsFound(t *testing.T) {
	testenv.SlowCases(t, TestNoOutputOptionChangesWhatIsFound)
}
