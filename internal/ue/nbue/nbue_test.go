package nbue_test

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/enb/nbenb"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/mac/pcap"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

func pinging(count int) rt.Config {
	return rt.Config{RAT: rt.NBIoT, UE: rt.UE{Subscriber: hwtest.Subscriber(), Ping: rt.Traffic{To: hwtest.Gateway(), Count: count, Interval: 300 * time.Millisecond}}}
}

func newCell(t *testing.T, config hwtest.Config) *hwtest.Cell {
	t.Helper()
	config.NBIoT = cmp.Or(config.NBIoT, "standalone")
	cell, err := hwtest.NewCell(config)
	require.NoError(t, err)
	return cell
}

// newInnerCell returns a clean standalone cell that a test can reach into.
func newInnerCell(t *testing.T, enb nbenb.Config) *simcell.NBIoT {
	t.Helper()
	enb.Ports, enb.Mode, enb.Core.Subscribers = 1, nbiot.Standalone, simcell.Subscribers(1)
	cell, err := simcell.NewNBIoT(simcell.NBIoTConfig{ENB: enb, Link: simcell.Link{SNR: 30}})
	require.NoError(t, err)
	return cell
}

func run(t *testing.T, radio rf.Radio, config rt.Config) *event.Summary {
	t.Helper()
	summary, _ := rt.Run(t.Context(), radio, config)
	return summary
}

func answersPings(t *testing.T, cell hwtest.Config, level int) {
	t.Helper()
	config := pinging(2)
	config.OnEvent = func(e event.Event) {
		if p, ok := e.(*event.Preamble); ok {
			assert.Equal(t, level, *p.Level)
		}
	}
	s := run(t, newCell(t, cell), config)
	require.Nil(t, s.Failure, "%+v", cell)
	assert.Equal(t, 2, s.Ping.Received, "%+v", cell)
}

var deployments = []string{"standalone", "guardband", "inband", "inband-different-pci"}

func TestEachDeploymentAnswersPings(t *testing.T) {
	features := [][]string{nil, {"single-tone"}, {"bitmap", "group-hopping"}, {"3.75khz"}}
	for i, deployment := range deployments {
		answersPings(t, hwtest.Config{NBIoT: deployment, PCI: 101 * i, Ports: 1 + i%2, Features: features[i], Offset: 3e3, ClockPPM: 3, Distance: 9e3 * float64(i)}, 0)
	}
	answersPings(t, hwtest.Config{SNR: new(2.0)}, 1)
}

func TestSlowEachDeploymentAnswersPingsAtMinus10dB(t *testing.T) {
	testenv.OnlySlow(t)
	for i, deployment := range deployments {
		answersPings(t, hwtest.Config{NBIoT: deployment, PCI: 77 * i, Ports: 2 - i%2, SNR: new(-10.0), Features: []string{"dl-gap"}[:i%2], Seed: uint64(i)}, 2)
	}
}

func TestManyUEsGetThroughFaults(t *testing.T) {
	config := pinging(2)
	config.UEs, _ = rt.Members(hwtest.Subscriber(), 6)
	config.StartInterval = -1
	cell := newCell(t, hwtest.Config{UEs: 6, Faults: hwtest.Faults{LostResponses: 2, Collisions: 1, LostGrants: 0.1, MisreadNACKs: 0.3, BLER: 0.2}})
	s := run(t, cell, config)
	require.Nil(t, s.Failure)
	assert.Equal(t, 12, s.Ping.Received)
	staged := cell.FarEnd().Faults
	assert.Positive(t, min(staged.Collisions, staged.LostGrants, staged.MisreadNACKs, staged.Damaged), "%+v", staged)
}

func TestNB2HasLargerTBsAndTwoProcesses(t *testing.T) {
	for _, nb2 := range []bool{false, true} {
		cell, config := newInnerCell(t, nbenb.Config{Inactivity: 200, Core: epc.Config{Ciphering: security.EEA2}}), pinging(2)
		config.CategoryNB2, config.UE.Ping.Size, config.UE.Ping.Delay = nb2, 1500, 600*time.Millisecond
		var largest, processes [2]int
		config.Measurements, config.OnEvent = true, func(e event.Event) {
			if h, ok := e.(*event.HARQ); ok {
				way := map[bool]int{true: 1}[h.Uplink]
				largest[way], processes[way] = max(largest[way], 8*h.Bytes), max(processes[way], h.Process+1)
			}
		}
		s := run(t, cell, config)
		require.Nil(t, s.Failure)
		assert.Equal(t, 2, s.Ping.Received)
		assert.Positive(t, cell.ENB.Core.Stats.ServiceRequests)
		assert.Zero(t, s.DownlinkRetransmissions+s.UplinkRetransmissions)
		assert.Equal(t, map[bool][2]int{false: {680, 1000}, true: {2536, 2536}}[nb2], largest)
		assert.Equal(t, map[bool][2]int{false: {1, 1}, true: {2, 2}}[nb2], processes)
		assert.Equal(t, nb2, cell.ENB.Stats.Overlapped > 0)
	}
}

// pagedAfter has the gateway ping a UE that has gone idle, and returns the subframes until the answer, or 0.
func pagedAfter(t *testing.T, saving rt.PowerSaving, duration time.Duration) int {
	t.Helper()
	cell := newInnerCell(t, nbenb.Config{Inactivity: 200})
	user, answered := cell.ENB.Core.Users()[0], lte.TTI(0)
	const asked = 3000
	cell.OnSubframe = func(now lte.TTI) {
		if now == asked {
			assert.NoError(t, user.Gateway.Ping(traffic.Flow{To: user.Address, Count: 1, Patience: 100_000}))
		}
		if answered == 0 && user.Gateway.Pings().Received > 0 {
			answered = now - asked
		}
	}
	config := rt.Config{RAT: rt.NBIoT, Duration: duration, UE: rt.UE{Subscriber: hwtest.Subscriber(), PowerSaving: saving}}
	require.Nil(t, run(t, cell, config).Failure)
	return int(answered)
}

func TestAnIdleUEIsPagedUnlessItSleeps(t *testing.T) {
	assert.Positive(t, pagedAfter(t, rt.PowerSaving{}, 5500*time.Millisecond))
	assert.Zero(t, pagedAfter(t, rt.PowerSaving{ActiveTime: 2 * time.Second}, 5500*time.Millisecond))
}

func TestSlowEDRXIsPagedInItsWindow(t *testing.T) {
	testenv.OnlySlow(t)
	assert.Greater(t, pagedAfter(t, rt.PowerSaving{EDRXCycle: 40960 * time.Millisecond}, 46*time.Second), 2500)
}

func TestTheUEComesBackAfterLosingTheCell(t *testing.T) {
	cell, config := newInnerCell(t, nbenb.Config{}), pinging(2)
	config.UE.Ping.Interval = 7 * time.Second
	cell.OnSubframe = func(now lte.TTI) {
		switch now {
		case 1500:
			cell.SetSNR(-40)
		case 5500:
			cell.SetSNR(30)
		}
	}
	s := run(t, cell, config)
	require.Nil(t, s.Failure)
	assert.Equal(t, 2, s.Cells)
	assert.Equal(t, 2, s.Ping.Received)
}

// At -17 dB the cell is still tracked, and the few repetitions that suited 30 dB are of no use.
func TestSlowAWeakDownlinkEndsTheConnectionByT310(t *testing.T) {
	testenv.OnlySlow(t)
	cell, config := newInnerCell(t, nbenb.Config{}), pinging(2)
	config.UE.Ping.Interval = 12 * time.Second
	cell.OnSubframe = func(now lte.TTI) {
		if snr, ok := map[lte.TTI]float64{1500: -17, 11500: 30}[now]; ok {
			cell.SetSNR(snr)
		}
	}
	var notices string
	config.OnEvent = func(e event.Event) {
		if n, ok := e.(*event.Notice); ok {
			notices += n.Text
		}
	}
	s := run(t, cell, config)
	require.Nil(t, s.Failure)
	assert.Contains(t, notices, "T310")
	assert.Equal(t, 1, s.Cells)
	assert.Equal(t, 2, s.Ping.Received)
}

// radiating is a cell behind a radio that is on the air.
type radiating struct {
	*simcell.NBIoT
	bursts int
}

func (r *radiating) Info() rf.Info {
	info := r.NBIoT.Info()
	info.OverTheAir = true
	return info
}

func (r *radiating) Write(samples []complex64, at int64, last bool) error {
	r.bursts++
	return r.NBIoT.Write(samples, at, last)
}

func TestConductOnTheAir(t *testing.T) {
	foreign, _ := nas.ParsePLMN("262-01")
	for _, c := range []struct {
		transmit bool
		plmn     string
		cause    event.Cause
	}{{false, "262-01", event.CauseUsage}, {true, "", event.CauseForeignPLMN}, {true, "262-02", event.CauseForeignPLMN}, {true, "262-01", ""}} {
		radio, config := &radiating{NBIoT: newInnerCell(t, nbenb.Config{Core: epc.Config{PLMN: foreign}})}, pinging(1)
		config.UE.Transmit, config.UE.PLMN = c.transmit, c.plmn
		assert.Equal(t, c.cause, cmp.Or(run(t, radio, config).Failure, new(event.Failure)).Cause)
		assert.Equal(t, c.cause == "", radio.bursts > 0)
	}
}

func TestEachStageHasItsVerdict(t *testing.T) {
	for cause, c := range map[event.Cause]struct {
		stage event.Stage
		spoil func(*simcell.NBIoT, *rt.Config)
	}{
		event.CauseNoRAR:          {event.StagePRACH, func(c *simcell.NBIoT, _ *rt.Config) { c.SetUplinkGain(-100) }},
		event.CauseNoMsg4:         {event.StageMsg3, func(c *simcell.NBIoT, _ *rt.Config) { c.ENB.Faults.Collisions = 1000 }},
		event.CauseNoAnswer:       {event.StageRRC, func(c *simcell.NBIoT, _ *rt.Config) { c.ENB.Core.Faults.Absent = true }},
		event.CauseWrongKey:       {event.StageRRC, func(_ *simcell.NBIoT, r *rt.Config) { r.UE.Subscriber.K = simcell.OPc }},
		event.CauseAttachRejected: {event.StageRRC, func(c *simcell.NBIoT, _ *rt.Config) { c.ENB.Core.Faults.Attach = 11 }},
		event.CauseNoData:         {event.StageAttach, func(_ *simcell.NBIoT, r *rt.Config) { r.UE.Ping.To = netip.MustParseAddr("10.45.0.99") }},
		event.CauseUsage:          {event.StageNone, func(_ *simcell.NBIoT, r *rt.Config) { r.UE.Sweep = true }},
	} {
		cell, config := newInnerCell(t, nbenb.Config{}), pinging(5)
		config.Timeout = time.Second
		c.spoil(cell, &config)
		s := run(t, cell, config)
		require.NotNil(t, s.Failure, cause)
		assert.Equal(t, cause, s.Cause, s.Evidence)
		assert.Equal(t, c.stage, s.Stage, cause)
		assert.NotContains(t, strings.Join(s.Advice, " "), "--sweep")
	}
}

// device is a TUN device whose host pings once it has an address.
type device struct {
	out      chan []byte
	answered chan []byte
}

func (d *device) Read(packet []byte) (int, error) {
	if sent, open := <-d.out; open {
		return copy(packet, sent), nil
	}
	return 0, io.EOF
}

func (d *device) Write(packet []byte) (int, error) {
	d.answered <- bytes.Clone(packet)
	return len(packet), nil
}

// tellsPDUs returns a configuration that adds a line for each PDU to a list.
func tellsPDUs(config rt.Config, lines *[]string) rt.Config {
	tell := config.OnEvent
	config.PDUs, config.OnEvent = true, func(e event.Event) {
		if p, ok := e.(*event.PDU); ok {
			*lines = append(*lines, fmt.Sprint(p.SFN, p.Subframe, p.RNTI, p.Uplink, string(p.Data)))
		}
		if tell != nil {
			tell(e)
		}
	}
	return config
}

func TestAHostsPacketIsAnsweredAndTheRunRepeats(t *testing.T) {
	base, tun := filepath.Join(t.TempDir(), "run"), &device{make(chan []byte, 1), make(chan []byte, 1)}
	defer close(tun.out)
	config := rt.Config{RAT: rt.NBIoT, CategoryNB2: true, Until: event.StageData, Record: rt.Recording{Base: base, Format: "ci8"}}
	config.UE = rt.UE{Subscriber: hwtest.Subscriber(), Packets: tun}
	ping := traffic.Packet{From: netip.MustParseAddr("10.45.0.2"), To: hwtest.Gateway(), Protocol: traffic.ICMP, Type: traffic.EchoRequest, Payload: []byte("lteue")}
	tun.out <- ping.Append(nil)
	var recorded []string
	require.Nil(t, run(t, newCell(t, hwtest.Config{SNR: new(10.0), Faults: hwtest.Faults{BLER: 0.2}}), tellsPDUs(config, &recorded)).Failure)
	answer, err := traffic.Parse(<-tun.answered)
	require.NoError(t, err)
	assert.Equal(t, ping.Payload, answer.Payload)

	replay := func(keys rt.Subscriber, strict bool) {
		file, err := recording.Open(base+".sigmf-meta", recording.Options{})
		require.NoError(t, err)
		defer file.Close()
		var again []string
		s, err := rt.Replay(t.Context(), file, tellsPDUs(rt.Config{UE: rt.UE{Subscriber: keys}}, &again))
		require.NoError(t, err)
		assert.Equal(t, recorded, again)
		assert.Equal(t, event.StageData, s.Stage)
		assert.Equal(t, strict, s.Replay.Strict)
	}
	replay(hwtest.Subscriber(), true)
	replay(rt.Subscriber{}, true)
	meta, err := os.ReadFile(base + ".sigmf-meta")
	require.NoError(t, err)
	assert.Regexp(t, `"MaxOffset": *28000`, string(meta), "a wider search finds a weak cell at another time")
	require.NoError(t, os.WriteFile(base+".sigmf-meta", regexp.MustCompile(`(?i)("build": *")`).ReplaceAll(meta, []byte("${1}other")), 0o600))
	replay(hwtest.Subscriber(), false)
}

func TestWiresharkReadsAnAttachAndDataFromIdle(t *testing.T) {
	var capture bytes.Buffer
	w, err := pcap.NewWriter(&capture, pcap.Config{})
	require.NoError(t, err)
	config, traced := pinging(1), map[string]bool{}
	config.CategoryNB2, config.UE.Ping.Delay = true, 600*time.Millisecond
	config.UE.PowerSaving = rt.PowerSaving{ActiveTime: time.Minute, EDRXCycle: 10485760 * time.Millisecond, PagingWindow: 40960 * time.Millisecond}
	config.Trace = []event.Layer{event.LayerPHY, event.LayerMAC, event.LayerRLC, event.LayerRRC, event.LayerNAS, event.LayerIP}
	config.PDUs, config.OnEvent = true, func(e event.Event) {
		switch e := e.(type) {
		case *event.PDU:
			assert.NoError(t, w.Write(e))
		case *event.Signalling:
			traced[e.Type] = true
		case event.Traced:
			traced[e.Name()] = true
		}
	}
	require.Nil(t, run(t, newInnerCell(t, nbenb.Config{Inactivity: 200}), config).Failure)
	for _, name := range []string{"prach", "pusch", "pucch", "dci", "pdsch", "RRCConnectionSetup-NB", "Control plane service request", "ESM data transport"} {
		assert.Contains(t, traced, name)
	}
	tshark := exec.Command(testenv.Program(t, "tshark"), "-n", "-V", "-r", "-")
	tshark.Stdin = &capture
	out, err := tshark.Output()
	require.NoError(t, err)
	for _, want := range []string{
		"systemInformationBlockType1-r13", "sib2-r13", "Data Volume", "rrcConnectionRequest-r13", "ue-Category-NB-r14: nb2", "twoHARQ-ProcessesConfig-r14: true",
		"Control plane CIoT EPS optimization: Supported", "Preferred CIoT network behaviour: Control plane", "Control plane service request", "Service accept",
		"ESM data transport", "Extended protocol configuration options", "rrcConnectionRelease-r13",
	} {
		assert.Contains(t, string(out), want)
	}
	// Wireshark carries RLC's sequence numbers on into the next connection, and warns of that.
	assert.Empty(t, regexp.MustCompile(`.*(Malformed|Extraneous|Expert Info \((Error|Warning/[^S])).*`).FindAllString(string(out), 3))
}
