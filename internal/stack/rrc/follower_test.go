package rrc

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/phy"
)

func TestFollowsLabAttaches(t *testing.T) {
	captures, err := filepath.Glob(testenv.Shared(t, "recordings/lab/*.enb.pcap"))
	require.NoError(t, err)
	require.NotEmpty(t, captures)
	for _, capture := range captures {
		t.Run(filepath.Base(capture), func(t *testing.T) {
			var truth struct {
				Cell struct{ Ports, PRB int }
				SI   []string `json:"system_information"`
				Mode int      `json:"transmission_mode"`
			}
			text, err := os.ReadFile(strings.Replace(capture, ".enb.pcap", ".truth.json", 1))
			require.NoError(t, err)
			require.NoError(t, json.Unmarshal(text, &truth))
			si, faults := collect(t, phy.Cell{Ports: truth.Cell.Ports, PRB: truth.Cell.PRB}, unhex(t, truth.SI[0]), unhex(t, truth.SI[1]))
			assert.Empty(t, faults)

			var messages []string
			f := NewFollower(si.Serving(), func(o Observation) {
				assert.NoError(t, o.Problem)
				messages = append(messages, o.Message)
			})
			deliverCapture(t, f, capture)
			assert.Equal(t, "RRCConnectionSetup", messages[0])
			assert.Subset(t, messages, []string{"DLInformationTransfer", "SecurityModeCommand", "UECapabilityEnquiry", "RRCConnectionReconfiguration"})
			assert.Equal(t, truth.Mode, f.Config.PHY.TransmissionMode)
			assert.True(t, f.Config.PHY.SR.Enabled)
			assert.Equal(t, 5, f.Config.Bearers[3].EPS)
			if strings.Contains(capture, "256qam") {
				assert.True(t, f.Config.PHY.QAM256)
			}
		})
	}
}

func deliverCapture(t *testing.T, f *Follower, path string) {
	t.Helper()
	tbs, err := pcap.ReadFile(path)
	require.NoError(t, err)
	var parser pdu.Parser
	for _, tb := range tbs {
		if !tb.Downlink || tb.Kind != pcap.Dedicated {
			continue
		}
		elements, err := parser.Downlink(tb.Data)
		require.NoError(t, err)
		for _, e := range elements {
			if e.IsSDU() {
				f.Deliver(e.LCID, e.Data)
			}
		}
		f.Tick()
	}
}

// listener feeds a Follower whole messages, each in a PDU of its own.
type listener struct {
	*Follower
	sn      byte
	effects []Effect
}

func newListener(tb testing.TB) *listener {
	tb.Helper()
	l := new(listener)
	l.Follower = NewFollower(labServing(tb), func(o Observation) { l.effects = append(l.effects, o.Effect) })
	return l
}

func (l *listener) signal(data []byte) {
	l.Deliver(SRB1, append(append([]byte{0x80, l.sn, l.sn}, data...), 0, 0, 0, 0))
	l.sn++
}

// srsENB's RRCConnectionSetup, and an RRCConnectionRelease.
const (
	labSetup   = "60129b2e661e82f2e0ccc860d30000990a0003e0"
	anyRelease = "2802"
)

func TestEndsOfAConnection(t *testing.T) {
	l := newListener(t)
	l.Deliver(mac.CCCH, unhex(t, "4120"))
	l.Deliver(mac.CCCH, unhex(t, labSetup))
	l.signal(unhex(t, anyRelease))
	assert.Equal(t, []Effect{Rejected, SetUp, Released}, l.effects)

	l = newListener(t)
	l.Deliver(mac.CCCH, unhex(t, labSetup))
	l.signal(unhex(t, "300220")) // SecurityModeCommand with EEA2
	l.signal(unhex(t, anyRelease))
	assert.Equal(t, []Effect{SetUp, Ciphered}, l.effects)
}

func TestJoiningMidway(t *testing.T) {
	data, err := uper.Encode(&msg.DLDCCHMessage{Message: msg.DLDCCHMessageType{C1: &msg.DLDCCHMessageTypeC1{
		RrcConnectionReconfiguration: &msg.RRCConnectionReconfiguration{CriticalExtensions: msg.RRCConnectionReconfigurationCriticalExtensions{
			C1: &msg.RRCConnectionReconfigurationCriticalExtensionsC1{RrcConnectionReconfigurationR8: &msg.RRCConnectionReconfigurationR8IEs{
				RadioResourceConfigDedicated: &resources{PhysicalConfigDedicated: &physical{AntennaInfo: antennaInfo("tm3", nil)}},
			}},
		}},
	}}})
	require.NoError(t, err)
	l := newListener(t)
	l.signal(data)
	assert.Equal(t, 3, l.Config.PHY.TransmissionMode)

	noise := rand.NewChaCha8([32]byte{})
	for range 300 {
		l, ciphertext := newListener(t), make([]byte, 30)
		_, _ = noise.Read(ciphertext)
		l.signal(ciphertext)
		require.Equal(t, DefaultConfig(l.serving), l.Config)
		require.NotContains(t, l.effects, Released)
	}
}

func FuzzFollower(f *testing.F) {
	f.Add(unhex(f, labSetup), unhex(f, anyRelease))
	f.Add(unhex(f, labSetup), unhex(f, "200201011b30001250"))
	f.Fuzz(func(t *testing.T, common, dedicated []byte) {
		l := newListener(t)
		l.Deliver(mac.CCCH, common)
		l.signal(dedicated)
		c := &l.Config.PHY
		require.Contains(t, []int{1, 2, 3, 4, 5, 6, 7, 8, 9}, c.TransmissionMode)
		require.Less(t, c.CSI.Periodic.Resource, 12*labCell.PRB)
		require.Less(t, c.SRS.ConfigIndex, 637)
		require.Positive(t, l.Config.MAC.MaxTransmissions)
	})
}
