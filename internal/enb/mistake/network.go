package mistake

import (
	"net/netip"
	"time"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/rt"
)

const otherKey = "00112233445566778899aabbccddeeff"

// ofTheNetwork are the mistakes in how the eNB, its core and the subscriber are set up.
var ofTheNetwork = []Mistake{
	{Name: "missing-sib2", What: "the eNB sends nothing after SIB1", stage: func(c *Cell) { c.ENB.Faults.NoSI = true }},
	{Name: "barred-cell", What: "SIB1 bars the cell", build: func(c *simcell.Config) { c.Network.Barred = true }},
	{Name: "access-barring", What: "SIB2 lets no attempt through", build: func(c *simcell.Config) { c.Network.Barring = &rrc.Barring{Time: 4000} }},
	{Name: "foreign-plmn", What: "the cell is not of a test network, and the radio radiates", build: func(c *simcell.Config) {
		c.Network.Core.PLMN, _ = nas.ParsePLMN("901-70")
	}, stage: func(c *Cell) { c.info.OverTheAir = true }, user: func(c *rt.Config) { c.UE.Transmit = true }},
	{Name: "lost-msg3", What: "the eNB decodes no Msg3", stage: func(c *Cell) { c.ENB.Faults.LostMsg3 = true }},
	{Name: "rrc-reject", What: "the eNB rejects each connection", stage: func(c *Cell) { c.ENB.Network.Faults.Reject = 1 }},
	{Name: "no-core", What: "the eNB has no core network", stage: func(c *Cell) { c.ENB.Network.Core.Faults.Absent = true }},
	{Name: "wrong-k", What: "the UE has another K than the core", user: func(c *rt.Config) { c.UE.Subscriber.K = otherKey }},
	{Name: "wrong-opc", What: "the UE has another OPc than the core", user: func(c *rt.Config) { c.UE.Subscriber.OPc = otherKey }},
	{Name: "opc-as-op", What: "the UE is given the OPc as its OP", user: func(c *rt.Config) { c.UE.Subscriber.OP, c.UE.Subscriber.OPc = simcell.OPc, "" }},
	{Name: "wrong-algorithm", What: "the UE uses XOR where the core uses Milenage", user: func(c *rt.Config) { c.UE.Subscriber.XOR = true }},
	{Name: "unknown-imsi", What: "the core does not know the IMSI", user: func(c *rt.Config) { c.UE.Subscriber.IMSI = "001019999999999" }},
	{Name: "wrong-apn", What: "the core does not serve the APN", user: func(c *rt.Config) { c.UE.Subscriber.APN = "intranet" }},
	{Name: "unprotected-reject", What: "the core does not serve the APN, and does not protect its reject", stage: func(c *Cell) {
		c.ENB.Network.Core.Faults.PlainRejects = true
	}, user: func(c *rt.Config) { c.UE.Subscriber.APN = "intranet" }},
	{Name: "no-common-cipher", What: "the core insists on a cipher that the UE does not offer", stage: func(c *Cell) {
		c.ENB.Network.Core.Faults.UnknownCipher = true
	}},
	{Name: "unsupported-reconfiguration", What: "the eNB turns on uplink MIMO for a UE with one antenna", stage: func(c *Cell) {
		c.ENB.Network.Faults.Edit = func(m *msg.RRCConnectionReconfigurationR8IEs) {
			m.RadioResourceConfigDedicated.PhysicalConfigDedicated.AntennaInfoULR10 = &msg.AntennaInfoULR10{TransmissionModeULR10: "tm2"}
		}
	}},
	{Name: "missing-scell", What: "the eNB adds a secondary cell whose carrier it does not send", build: func(c *simcell.Config) {
		c.Aggregation.SCells = max(c.Aggregation.SCells, 1)
	}, stage: func(c *Cell) { c.ENB.Faults.SilentSCells = true }, user: pingLonger},
	{Name: "silent-gateway", What: "the gateway answers no ping", stage: (*Cell).silenceGateway},
	{Name: "failing-gateway", What: "the gateway stops answering", later: (*Cell).silenceGateway},
	{Name: "fixed-mcs", What: "the eNB keeps to its highest MCS when the downlink gets weaker", build: func(c *simcell.Config) {
		c.Policy.MCS = new(28)
	}, later: func(c *Cell) { c.SetSNR(0, 40) }, user: func(c *rt.Config) { c.UE.Ping.Size = 500 }},
	{Name: "lost-pucch", What: "the eNB stops hearing PUCCH, and drops a UE that acknowledges nothing", build: func(c *simcell.Config) {
		c.Network.Dedicated.SR.MaxTransmissions = 16
	}, later: func(c *Cell) {
		const tolerated = 3
		c.ENB.Faults.LostPUCCH = true
		if ue, lost := c.ENB.Connected(), &c.ENB.Stats.Downlink.Abandoned; ue != nil && *lost >= tolerated {
			*lost = 0
			ue.Drop()
		}
	}, user: func(c *rt.Config) { c.UE.Ping.Interval = 100 * time.Millisecond }},
}

func (c *Cell) silenceGateway() { c.User().Gateway.SetAddress(netip.Addr{}) }

// ofTheENB are breaches of the specification. A UE lives with some of them.
var ofTheENB = []Mistake{
	{Name: "contradictory-si", What: "SIB2 has a PUCCH whose shifts do not go together", stage: func(c *Cell) {
		wrong := c.config.Network
		wrong.Common.PUCCH.DeltaShift, wrong.Common.PUCCH.NCS = 2, 3
		if other, err := network.New(wrong); err == nil {
			c.ENB.Network.Cells[0].SI = other.Cells[0].SI
		}
	}},
	{Name: "misplaced-si", What: "the eNB sends SIB2 outside its window", stage: func(c *Cell) { c.ENB.Faults.MisplacedSI = true }, user: pingLonger},
	{Name: "late-rar", What: "the eNB answers each preamble after its window", stage: func(c *Cell) { c.ENB.Faults.LateResponses = true }},
	{Name: "impossible-grant", What: "the eNB grants PRBs outside the band", stage: func(c *Cell) { c.ENB.Faults.ImpossibleGrants = true }},
	{Name: "high-code-rate", What: "the eNB sends its highest MCS behind a long control region", build: func(c *simcell.Config) {
		c.Policy.MCS, c.Policy.ControlSymbols = new(28), 4
	}, stage: func(c *Cell) { c.ENB.Faults.Overfull = true }, user: pingLonger},
	{Name: "resized-retransmission", What: "the eNB repeats damaged TBs with another size", stage: func(c *Cell) {
		c.ENB.Faults.Resized = true
		c.onceAttached(func() { c.ENB.Faults.BLER = 0.3 })
	}, user: pingLonger},
	{Name: "malformed-pdu", What: "some MAC headers describe more than their TB holds", stage: func(c *Cell) {
		c.onceAttached(func() { c.ENB.Faults.Malformed = 0.3 })
	}, user: pingLonger},
}

// pingLonger gives a breach time to recur.
func pingLonger(c *rt.Config) { c.UE.Ping.Count = 30 }
