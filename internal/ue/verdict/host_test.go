package verdict

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

func TestLateBurstsAreNotTakenForAWeakUplink(t *testing.T) {
	noRAR := NoAccess(event.StagePRACH, Access{Preambles: 20}, Setting{})
	for name, bursts := range map[string]Bursts{
		"reported by the device": {Total: 20, Radio: rf.Stats{Late: 20}},
		"reported twice each":    {Total: 20, Radio: rf.Stats{Late: 40}},
		"dry":                    {Total: 20, Radio: rf.Stats{Underruns: 20}},
		"missed by the host":     {Total: 20, Missed: 20},
	} {
		f := LateBursts(noRAR, bursts)
		assert.EqualValues(t, "late-bursts", f.Cause, name)
		assert.Contains(t, f.Evidence, "20 of 20", name)
		for _, advice := range f.Advice {
			assert.NotContains(t, advice, "gain", name)
		}
	}

	some := LateBursts(noRAR, Bursts{Total: 20, Radio: rf.Stats{Late: 4}})
	assert.Equal(t, noRAR.Cause, some.Cause)
	assert.Contains(t, some.Evidence, "4 of 20")
	assert.Equal(t, weakUplink, some.Advice[0])

	allLate := Bursts{Total: 20, Missed: 20}
	refused := &event.Failure{Cause: "attach-rejected"}
	assert.Same(t, refused, LateBursts(refused, allLate))
	assert.Same(t, noRAR, LateBursts(noRAR, Bursts{Total: 20, Missed: 1}))
	assert.Same(t, noRAR, LateBursts(noRAR, Bursts{}))
	assert.Nil(t, LateBursts(nil, allLate))
}
