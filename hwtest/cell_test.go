package hwtest_test

import (
	"context"
	"encoding/binary"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt"
)

// counter is a mac.Upper that sends numbered SDUs, and counts how often each comes back.
type counter struct {
	greeted, open  bool
	sent, distinct int
	returned       [400]int
	done           func()
}

const sduBytes = 40

func (c *counter) Pending(lcid int) int {
	if lcid != mac.CCCH {
		return sduBytes * (len(c.returned) - c.sent)
	}
	if c.greeted {
		return 0
	}
	return len("hello!")
}

func (c *counter) Fill(lcid int, sdu []byte) int {
	switch {
	case lcid == mac.CCCH:
		c.greeted = true
		return copy(sdu, "hello!")
	case len(sdu) < sduBytes:
		return 0
	}
	binary.BigEndian.PutUint16(sdu, uint16(c.sent))
	c.sent++
	return sduBytes
}

func (c *counter) Deliver(lcid int, sdu []byte) {
	if lcid == mac.CCCH {
		return
	}
	times := &c.returned[binary.BigEndian.Uint16(sdu)]
	*times++
	if *times == 1 {
		c.distinct++
	}
	if c.distinct == len(c.returned) {
		c.done()
	}
}

func (c *counter) Tick(link mac.Link) {
	if link.State() == mac.Connected && !c.open {
		c.open = link.Open(mac.Channel{LCID: 1}) == nil
	}
}

// No RLC is there to ask again or to discard.
func TestMACAloneDeliversEachSDUOnce(t *testing.T) {
	for name, config := range map[string]hwtest.Config{
		"FDD": {}, "TDD 0": {Duplex: phy.TDD}, "TDD 2": {Duplex: phy.TDD, TDDConfig: 2}, "TDD 6": {Duplex: phy.TDD, TDDConfig: 6},
	} {
		t.Run(name, func(t *testing.T) {
			config.PRB, config.Echo, config.MCS, config.UplinkMCS = 6, true, new(8), new(10)
			config.Faults = hwtest.Faults{LostResponses: 1, Collisions: 1, LostGrants: 0.03, BLER: 0.1}
			cell, err := hwtest.NewCell(config)
			require.NoError(t, err)
			ctx, stop := context.WithCancel(t.Context())
			upper := &counter{done: stop}
			_, err = rt.Run(ctx, cell, rt.Config{Duration: 3 * time.Second, UE: rt.UE{Upper: upper}})
			require.NoError(t, err)
			for number, times := range upper.returned {
				require.Equal(t, 1, times, "SDU %d", number)
			}
			staged := cell.FarEnd().Faults
			assert.Equal(t, []int{1, 1}, []int{staged.LostResponses, staged.Collisions})
			assert.Greater(t, staged.LostGrants, 3)
			assert.Greater(t, staged.Damaged, 20)
		})
	}
}

func TestImpossibleCellsAreRefused(t *testing.T) {
	for want, config := range map[string]hwtest.Config{
		"bandwidth":        {PRB: 20},
		"PCI":              {PCI: 504},
		"2 or 4 ports":     {Ports: 1, TransmissionMode: 4},
		"mode":             {TransmissionMode: 11},
		"antennas":         {Antennas: -1},
		"uplink MCS":       {UplinkMCS: new(29)},
		"TDD config":       {Duplex: phy.TDD, TDDConfig: 7},
		"special subframe": {Duplex: phy.TDD, CP: phy.ExtendedCP, SpecialSubframe: new(8)},
		"guard period":     {Duplex: phy.TDD, Distance: 30e3},
		"outlasts":         {Duplex: phy.TDD, TDDConfig: 2, SpecialSubframe: new(0), Distance: 30e3},
		"prefix":           {CP: 9},
		"SNR":              {SNR: new(math.NaN())},
		"unknown channel":  {Channel: "EXA5"},
		"correlation":      {Correlation: "some"},
		"offset":           {Offset: math.Inf(1)},
		"BLER":             {Faults: hwtest.Faults{BLER: 10}},
		"delay":            {Load: 1e6, LoadDelay: -time.Second},
	} {
		cell, err := hwtest.NewCell(config)
		assert.ErrorContains(t, err, want)
		assert.Nil(t, cell)
	}
}

func TestCellServesAListOfSubscribers(t *testing.T) {
	const key = "00112233445566778899aabbccddeeff"
	list := []rt.Subscriber{{IMSI: "001017000000001", K: key, OP: key}, {IMSI: "001018000000002", K: key, XOR: true}, hwtest.Subscriber()}
	cell, err := hwtest.NewCell(hwtest.Config{PRB: 6, Subscribers: list})
	require.NoError(t, err)
	config := rt.Config{UE: rt.UE{Ping: rt.Traffic{To: hwtest.Gateway(), Count: 1}}}
	for _, s := range list {
		config.UEs = append(config.UEs, rt.Member{Subscriber: s})
	}
	summary, err := rt.Run(t.Context(), cell, config)
	require.NoError(t, err)
	assert.Equal(t, len(list), summary.Ping.Received)

	for want, config := range map[string]hwtest.Config{
		"listed twice":      {Subscribers: []rt.Subscriber{list[0], list[0]}},
		"key OPc":           {Subscribers: []rt.Subscriber{{IMSI: list[0].IMSI, K: key, OPc: "12"}}},
		"the number of UEs": {UEs: -1},
		"holds 812 UEs":     {PRB: 6, UEs: 1000},
	} {
		_, err := hwtest.NewCell(config)
		assert.ErrorContains(t, err, want)
	}
}
