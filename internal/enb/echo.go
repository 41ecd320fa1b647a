package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/stack/rrc"
	api "github.com/lteue/lteue/mac"
)

// echoDepth bounds the SDUs that wait on a channel of an echo.
const echoDepth = 4096

// echo is the upper layer of Policy.Echo. An SDU stays whole, so it waits for a TB that can hold it.
type echo struct {
	config  *rrc.Config
	queues  [api.MaxLCID + 1][][]byte
	pending [api.MaxLCID + 1]int
}

func (e *echo) Pending(lcid int) int { return e.pending[lcid] }

func (e *echo) Fill(lcid int, sdu []byte) int {
	queue := e.queues[lcid]
	if len(queue) == 0 || len(queue[0]) > len(sdu) {
		return 0
	}
	e.queues[lcid], e.pending[lcid] = queue[1:], e.pending[lcid]-len(queue[0])
	return copy(sdu, queue[0])
}

func (e *echo) Deliver(lcid int, sdu []byte) {
	if len(sdu) > 0 && len(e.queues[lcid]) < echoDepth {
		e.queues[lcid], e.pending[lcid] = append(e.queues[lcid], slices.Clone(sdu)), e.pending[lcid]+len(sdu)
	}
}

func (e *echo) Configs() (confirmed, offered *rrc.Config) { return e.config, nil }
func (*echo) Capabilities() network.Capabilities          { return network.Capabilities{} }
func (e *echo) Settled() bool                             { return e.pending[api.CCCH] == 0 }
func (*echo) Restore() bool                               { return true }
func (*echo) SetQueued(bool)                              {}
func (*echo) Drop()                                       {}
func (*echo) Gone() bool                                  { return false }
