package rt_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// multicasts holds the numbers of each service's datagrams, and what was told of MBMS.
type multicasts struct {
	numbers map[byte][]uint32
	told    []string
}

func (m *multicasts) Write(packet []byte) (int, error) {
	p, err := traffic.Parse(packet)
	if err == nil {
		service := p.To.As4()[3]
		m.numbers[service] = append(m.numbers[service], binary.BigEndian.Uint32(p.Payload))
	}
	return len(packet), err
}

func (m *multicasts) config(duration time.Duration) rt.Config {
	m.numbers = map[byte][]uint32{}
	return rt.Config{Duration: duration, MBMS: rt.MBMS{Receive: true, Packets: m}, OnEvent: func(e event.Event) {
		switch e := e.(type) {
		case *event.MBMS:
			m.told = append(m.told, fmt.Sprint("area ", e.Area != nil, " ", len(e.Services)))
		case *event.Notice:
			m.told = append(m.told, e.Code)
		}
	}}
}

// check wants each datagram of the services once and in order, from the first that arrived.
func (m *multicasts) check(t *testing.T, summary *event.Summary, services ...byte) {
	t.Helper()
	total := 0
	for _, service := range services {
		numbers := m.numbers[service]
		require.NotEmpty(t, numbers, "service %d", service)
		for i, number := range numbers {
			require.Equal(t, numbers[0]+uint32(i), number, "service %d", service)
		}
		total += len(numbers)
	}
	assert.EqualValues(t, total, summary.MBMSPackets)
	assert.Zero(t, summary.MBMSLost+summary.Dropped)
}

func TestAListenerFollowsTheStartOfNewServices(t *testing.T) {
	config := simcell.For(15, 1, 1)
	config.Start = network.MCCHModification - 1270
	require.NoError(t, config.Enable("mbms", "sc-ptm"))
	cell, err := simcell.New(config)
	require.NoError(t, err)
	var m multicasts
	summary, err := rt.Listen(t.Context(), cell, m.config(1600*time.Millisecond))
	require.NoError(t, err)
	assert.Equal(t, []string{"area false 1", "area true 2", "mcch-change", "sc-mcch-change", "area false 2", "area true 3"}, m.told)
	m.check(t, summary, 1, 2, 3, 4, 5)
}

func TestTwoMBSFNAreasAreReceived(t *testing.T) {
	for _, c := range []hwtest.Config{{}, {Duplex: phy.TDD, TDDConfig: 2}} {
		c.PRB, c.Features = 6, []string{"mbms-areas"}
		cell, err := hwtest.NewCell(c)
		require.NoError(t, err)
		var m multicasts
		summary, err := rt.Listen(t.Context(), cell, m.config(400*time.Millisecond))
		require.NoError(t, err)
		assert.Equal(t, []string{"area true 2", "area true 1"}, m.told)
		m.check(t, summary, 1, 2, 6)
	}
}

func TestManyUEsReceiveMBMSOnce(t *testing.T) {
	for name, c := range map[string]hwtest.Config{
		"TDD":                    {Duplex: phy.TDD, TDDConfig: 1},
		"extended cyclic prefix": {CP: phy.ExtendedCP, Ports: 4, Offset: 2000, ClockPPM: 20},
	} {
		t.Run(name, func(t *testing.T) {
			c.PRB, c.UEs, c.Features = 6, 3, []string{"mbms", "sc-ptm"}
			cell, err := hwtest.NewCell(c)
			require.NoError(t, err)
			var m multicasts
			config := m.config(450 * time.Millisecond)
			config.StartInterval = 10 * time.Millisecond
			for i := range c.UEs {
				subscriber := hwtest.Subscriber()
				subscriber.IMSI = fmt.Sprintf("00101%010d", i+1)
				config.UEs = append(config.UEs, rt.Member{Subscriber: subscriber})
			}
			summary, err := rt.Run(t.Context(), cell, config)
			require.NoError(t, err)
			m.check(t, summary, 1, 2, 4)
		})
	}
}

// multicastDevice is a TUN device that has nothing to send.
type multicastDevice struct{ *multicasts }

func (multicastDevice) Read([]byte) (int, error) { return 0, io.EOF }

func TestMBMSSharesTheUEsDevice(t *testing.T) {
	cell, err := hwtest.NewCell(hwtest.Config{PRB: 6, Features: []string{"mbms"}})
	require.NoError(t, err)
	var m multicasts
	config := m.config(300 * time.Millisecond)
	config.MBMS.Packets, config.UE = nil, rt.UE{Subscriber: hwtest.Subscriber(), Packets: multicastDevice{&m}}
	summary, err := rt.Run(t.Context(), cell, config)
	require.NoError(t, err)
	m.check(t, summary, 1, 2)
}

func TestACellWithoutMBMSSaysSo(t *testing.T) {
	cell, err := hwtest.NewCell(hwtest.Config{PRB: 6})
	require.NoError(t, err)
	var m multicasts
	_, err = rt.Listen(t.Context(), cell, m.config(120*time.Millisecond))
	require.NoError(t, err)
	assert.Equal(t, []string{"no-mbms", "unfollowed"}, m.told)
}
