package simcell_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// acrossAreas returns a run that moves once, to a cell on another carrier and in tracking area 2.
func acrossAreas(t *testing.T, inactivity int) *run {
	config := simcell.For(6, 1, 1)
	config.AddRoute(true)
	config.Route.Dwell, config.Route.Turns = 500, 1
	config.Network.Neighbours[0].TAC, config.Network.Inactivity = 2, inactivity
	r := newRun(t, config)
	r.config.UE.IPVersion, r.config.PDNs = rt.IPv4v6, []rt.PDN{{APN: "ims"}}
	return r
}

func (r *run) updates() (told []string) {
	for _, e := range all[*event.TAU](r) {
		told = append(told, fmt.Sprint(e.Reason, " ", e.TAC))
	}
	return told
}

func (r *run) updated() *run {
	return r.until("an update", func() bool { return r.ENB.Network.Core.Stats.Updates > 0 }).wait(100)
}

func TestAHandoverToAnotherAreaIsFollowedByAnUpdate(t *testing.T) {
	r := acrossAreas(t, 0).attach().updated().ping().play()
	assert.Equal(t, []string{"new-area 2"}, r.updates())
	assert.Equal(t, 1, r.messages("RRCConnectionRequest"))
}

func TestAnIdleUELeavesAForbiddenArea(t *testing.T) {
	r := acrossAreas(t, 150)
	core := r.ENB.Network.Core
	core.Faults.Update = nas.CauseNoSuitableCells
	r.attach().until("a reject", func() bool { return core.Stats.Rejects > 0 }).do(func() { core.Faults.Update = 0 }).updated().ping().play()
	assert.Equal(t, []string{"new-area 0"}, r.updates())
}
