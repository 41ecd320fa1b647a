package pdcp

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/internal/stack/security"
)

func suite(digit string, eea security.Ciphering) security.Suite {
	key, _ := security.ParseKey(strings.Repeat(digit, 32))
	return security.RRCSuite(key, eea, security.EIA2)
}

// pair is a secured bearer that carries numbers from the network to the UE.
type pair struct {
	network, ue *Entity
	got         []int
	block       [20000]byte
}

func newPair(tb testing.TB, cfg Config, mode rlc.Mode, eea security.Ciphering) *pair {
	p := &pair{got: make([]int, 0, 1<<16)}
	cfg.ID = 1
	for _, e := range []**Entity{&p.ue, &p.network} {
		var err error
		*e, err = New(cfg, rlc.Config{Mode: mode, Reordering: 10}, func(sdu []byte) {
			p.got = append(p.got, int(binary.BigEndian.Uint32(sdu)))
		})
		require.NoError(tb, err)
		require.NoError(tb, (*e).SetKeys(suite("1", eea)))
		(*e).Activate(Full)
		cfg.Network = true
	}
	return p
}

func (p *pair) write(n int) {
	p.network.Write(binary.BigEndian.AppendUint32(nil, uint32(n)))
}

func (p *pair) read(from *Entity) []byte { return p.block[:from.RLC.ReadPDU(p.block[:])] }

func (p *pair) subframe() {
	for _, way := range [][2]*Entity{{p.ue, p.network}, {p.network, p.ue}} {
		if pdu := p.read(way[0]); len(pdu) > 0 {
			way[1].RLC.WritePDU(pdu)
		}
		way[0].Tick()
	}
}

func (p *pair) reestablish(t *testing.T) {
	require.NoError(t, p.network.Reestablish(suite("2", security.EEA1)))
	require.NoError(t, p.ue.Reestablish(suite("2", security.EEA1)))
}

func count(from, to int) (numbers []int) {
	for n := from; n < to; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}

func TestHyperFrameSurvivesWrapsAndLosses(t *testing.T) {
	for _, cfg := range []Config{{SNBits: 7}, {SNBits: 12}, {SRB: true}} {
		for eea := range security.EEA3 + 1 {
			p := newPair(t, cfg, rlc.UM, eea)
			var want []int
			for n := range 9000 {
				p.write(n)
				if n%128 == 0 || n%128 == 127 {
					p.read(p.network)
				} else {
					want = append(want, n)
				}
				p.subframe()
			}
			require.Equal(t, want, p.got, "%+v %v", cfg, eea)
		}
	}
}

// These PDUs passed between srsUE and srsENB on SRB1, after this challenge.
func TestIntegrityOfARecordedConnection(t *testing.T) {
	unhex := func(digits string) []byte {
		b, _ := hex.DecodeString(digits)
		return b
	}
	k, _ := security.ParseKey("00112233445566778899aabbccddeeff")
	opc, _ := security.ParseKey("63bfa50ee6523365ff14c1f45f88737d")
	v, err := security.NewUSIM(security.Credentials{K: k, OPc: opc}, 0).Authenticate(
		[16]byte(unhex("64131f583e1e68e6a99b28bcf2455ec1")), [16]byte(unhex("1c8f052790ea8000d901500ab43952f5")))
	require.NoError(t, err)
	kenb := security.KeNB(security.KASME(v.CK, v.IK, [3]byte{0x00, 0xf1, 0x10}, v.AUTN), 0)

	e, err := New(Config{SRB: true, ID: 1}, rlc.SRB(), func([]byte) {})
	require.NoError(t, err)
	e.receive(unhex("02300020d5d541e3")) // SecurityModeCommand
	require.NoError(t, e.SetKeys(suite("1", security.EEA0)))
	assert.False(t, e.VerifyLast())
	require.NoError(t, e.SetKeys(security.RRCSuite(kenb, security.EEA0, security.EIA2)))
	assert.True(t, e.VerifyLast())

	e.Activate(Full)
	e.txCount = 3
	e.Write(unhex("2800")) // SecurityModeComplete
	assert.Equal(t, [][]byte{unhex("03280073c29832")}, e.RLC.Unconfirmed())
	e.receive(unhex("03380001b71f0911")) // UECapabilityEnquiry: altered, as sent, and replayed
	e.receive(unhex("03380000b71f0911"))
	e.receive(unhex("03380000b71f0911"))
	assert.Equal(t, 2, e.Stats.RxSDUs)
	assert.Equal(t, 3, e.Stats.IntegrityFailures)
}

func TestProtectionStartsOnePartAtATime(t *testing.T) {
	p := newPair(t, Config{SRB: true}, rlc.AM, security.EEA2)
	p.network.active = 0
	for _, part := range []Protection{RxIntegrity | RxCiphering, TxIntegrity, TxCiphering} {
		p.network.Activate(part)
		p.write(0x11223344)
	}
	sent := fmt.Sprintf("%x", p.network.RLC.Unconfirmed())
	assert.Regexp(t, `^\[001122334400000000 0111223344[0-9a-f]{8} 02`, sent)
	assert.NotContains(t, sent, "0211223344")
	p.subframe()
	assert.Equal(t, []int{0x11223344}, p.got)
	assert.Equal(t, 2, p.ue.Stats.IntegrityFailures)
}

func TestReestablishmentOverAMLosesNothing(t *testing.T) {
	for _, report := range []bool{false, true} {
		p := newPair(t, Config{StatusReport: report}, rlc.AM, security.EEA2)
		for n := range 4090 {
			p.write(n)
			p.subframe()
		}
		for n := 4090; n < 4110; n++ {
			p.write(n)
			if pdu := p.read(p.network); n != 4092 && n != 4100 {
				p.ue.RLC.WritePDU(pdu)
			}
		}
		p.reestablish(t)
		if report {
			assert.Equal(t, [][]byte{{0x0f, 0xfc, 0xfe, 0xff, 0x80}}, p.ue.RLC.Unconfirmed(), "FMS 4092, then all but 4100")
		}
		p.write(4110)
		for range 9 {
			p.subframe()
		}
		assert.Equal(t, count(0, 4111), p.got)
		assert.Equal(t, report, p.ue.Stats.Duplicates == 0)
	}
}

func TestAStatusReportPushesNothingOutOfAFullQueue(t *testing.T) {
	const queued = rlc.MaxQueued
	p := newPair(t, Config{StatusReport: true}, rlc.AM, security.EEA2)
	for n := range queued {
		p.write(n)
	}
	p.reestablish(t)
	for range 500 {
		p.subframe()
	}
	assert.Equal(t, count(0, queued), p.got)
}

func TestOtherBearersStartAgain(t *testing.T) {
	for srb, want := range map[bool][]int{true: {0, 2}, false: {0, 1, 2}} {
		p := newPair(t, Config{SRB: srb}, rlc.UM, security.EEA3)
		p.write(0)
		p.subframe()
		p.write(1)
		p.reestablish(t)
		p.write(2)
		p.subframe()
		assert.Equal(t, want, p.got)
	}
}

func TestLongDiscardKeepsTheCount(t *testing.T) {
	p := newPair(t, Config{SNBits: 7}, rlc.UM, security.EEA2)
	p.network.SetTimers(50, false)
	for n := range 640 {
		p.write(n)
		p.network.Tick()
	}
	p.subframe()
	require.Len(t, p.got, 18+49)
	assert.True(t, slices.IsSorted(p.got))
	assert.Equal(t, count(591, 640), p.got[18:])
}

func TestBadSettingsAreRefused(t *testing.T) {
	for _, cfg := range []Config{{}, {ID: 1, SNBits: 7}, {ID: 1, SNBits: 15}} {
		_, err := New(cfg, rlc.Config{Mode: rlc.AM}, nil)
		assert.Error(t, err)
	}
}

// fullRate passes 156 Mb/s for a subframe, and swaps two PDUs as HARQ would.
func fullRate(tb testing.TB, eea security.Ciphering) func() {
	p, packet, early := newPair(tb, Config{}, rlc.AM, eea), make([]byte, 1500), make([]byte, 9800)
	return func() {
		for range 13 {
			p.network.Write(packet)
		}
		n := p.network.RLC.ReadPDU(early)
		p.subframe()
		p.ue.RLC.WritePDU(early[:n])
		if len(p.got) != 13 {
			tb.Fatalf("%d packets arrived", len(p.got))
		}
		p.got = p.got[:0]
	}
}

func TestUserPlaneDoesNotAllocate(t *testing.T) {
	for eea := range security.EEA3 + 1 {
		subframe := fullRate(t, eea)
		assert.Zero(t, testing.AllocsPerRun(1, func() {
			for range 600 {
				subframe()
			}
		}), eea)
	}
}

// BenchmarkSubframe includes both ends.
func BenchmarkSubframe(b *testing.B) {
	for eea := range security.EEA3 + 1 {
		b.Run(eea.String(), func(b *testing.B) {
			for subframe := fullRate(b, eea); b.Loop(); {
				subframe()
			}
		})
	}
}

// The corpus holds RLC SDUs, each after its length.
func FuzzReceive(f *testing.F) {
	f.Add([]byte("\x03\x80\x05\x01\x03\x00\x01\xff\x06\x00\x01\x00\x00\x00\x00"))
	keys := suite("1", security.EEA1)
	f.Fuzz(func(t *testing.T, data []byte) {
		for i, cfg := range []Config{{ID: 1, SNBits: 7}, {ID: 1, StatusReport: true}, {ID: 1, SRB: true}} {
			e, err := New(cfg, rlc.Config{Mode: min(rlc.UM+rlc.Mode(i), rlc.AM), QueueBytes: 999}, func(sdu []byte) { require.NotEmpty(t, sdu) })
			require.NoError(t, err)
			e.Activate(Full)
			for rest := data; len(rest) > 1; {
				n := min(int(rest[0]&31)+1, len(rest)-1)
				e.Write(rest[:n])
				e.flushing = rest[0]&32 != 0
				e.receive(rest[1 : 1+n])
				e.VerifyLast()
				if rest[0] >= 0xc0 {
					require.NoError(t, e.Reestablish(keys))
				}
				rest = rest[1+n:]
			}
		}
	})
}
