package hwtest

import (
	"net/netip"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/scenario"
)

// stepLink lets rt find the core behind a Cell.
type stepLink = scenario.Link

// stepCore is the simulated core as a scenario.Simulated.
type stepCore struct{ cell *simcell.Cell }

func (c stepCore) do(ue scenario.Target, act func(*epc.User)) {
	c.cell.Do(func() {
		if user := c.cell.ENB.Network.Core.User(ue.IMSI); user != nil {
			act(user)
		}
	})
}

func (stepCore) Gateway(ipv6 bool) netip.Addr {
	if ipv6 {
		return GatewayIPv6()
	}
	return Gateway()
}

func (c stepCore) Release(ue scenario.Target) { c.do(ue, (*epc.User).Release) }

func (c stepCore) Page(ue scenario.Target, _ netip.Addr) { c.do(ue, (*epc.User).Page) }

func (c stepCore) StartLoad(ue scenario.Target, _ netip.Addr, flow traffic.Flow) {
	c.do(ue, func(user *epc.User) {
		flow.To = user.Peer()
		_ = user.Gateway.Load(flow) // the step then fails, since nothing arrives
	})
}

func (c stepCore) StopLoad(ue scenario.Target) {
	c.do(ue, func(user *epc.User) { user.Gateway.StopLoad() })
}
