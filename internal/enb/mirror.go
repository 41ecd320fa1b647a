package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/stack/rrc"
	api "github.com/lteue/lteue/mac"
)

// mirrorDepth bounds the SDUs that wait on a channel of a mirror.
const mirrorDepth = 4096

// mirror is the upper layer of Policy.Echo. An SDU stays whole, so it waits for a block that can hold it.
type mirror struct {
	config  rrc.Config
	queues  [api.MaxLCID + 1][][]byte
	pending [api.MaxLCID + 1]int
}

func (m *mirror) Pending(lcid int) int { return m.pending[lcid] }

func (m *mirror) Fill(lcid int, sdu []byte) int {
	queue := m.queues[lcid]
	if len(queue) == 0 || len(queue[0]) > len(sdu) {
		return 0
	}
	m.queues[lcid], m.pending[lcid] = queue[1:], m.pending[lcid]-len(queue[0])
	return copy(sdu, queue[0])
}

func (m *mirror) Deliver(lcid int, sdu []byte) {
	if len(sdu) > 0 && len(m.queues[lcid]) < mirrorDepth {
		m.queues[lcid], m.pending[lcid] = append(m.queues[lcid], slices.Clone(sdu)), m.pending[lcid]+len(sdu)
	}
}

func (m *mirror) Configs() (confirmed, offered *rrc.Config) { return &m.config, nil }
func (*mirror) Capabilities() network.Capabilities          { return network.Capabilities{} }
func (m *mirror) Settled() bool                             { return m.pending[api.CCCH] == 0 }
func (*mirror) Restore() bool                               { return true }
func (*mirror) Gone() bool                                  { return false }
