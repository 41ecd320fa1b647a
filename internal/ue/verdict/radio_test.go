package verdict

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/rf/zmq"
	"github.com/lteue/lteue/rt/event"
)

func TestAPeersRateIsToldFromAFailedRadio(t *testing.T) {
	assert.Equal(t, event.CauseWrongRate, RadioError(fmt.Errorf("reading: %w", zmq.ErrRate), false).Cause)
	assert.Equal(t, event.CauseRadio, RadioError(zmq.ErrSilent, false).Cause)
}
