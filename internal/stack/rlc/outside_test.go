package rlc

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/stack/traffic"
)

type channel struct {
	lcid     int
	downlink bool
}

func recorded(t *testing.T, path string) map[channel][][]byte {
	tbs, err := pcap.ReadFile(path)
	require.NoError(t, err)
	pdus := map[channel][][]byte{}
	var parser pdu.Parser
	for _, b := range tbs {
		if b.Kind != pcap.Dedicated {
			continue
		}
		parse := parser.Uplink
		if b.Downlink {
			parse = parser.Downlink
		}
		elements, err := parse(b.Data)
		require.NoError(t, err)
		for _, e := range elements {
			if c := (channel{e.LCID, b.Downlink}); e.IsSDU() && e.LCID > 0 {
				pdus[c] = append(pdus[c], e.Data)
			}
		}
	}
	return pdus
}

// The data bearer of these recordings is UM and carries IP, whose checksums
// prove the reassembly. Sent again in grants of the same sizes, the SDUs must
// give the same PDUs.
func TestRecordedPDUs(t *testing.T) {
	paths, _ := filepath.Glob(testenv.Shared(t, "recordings/lab/*.enb.pcap"))
	require.NotEmpty(t, paths)
	var total, packets, rebuilt int
	for _, path := range paths {
		for c, pdus := range recorded(t, path) {
			cfg := SRB()
			if c.lcid > 2 {
				cfg = Config{Mode: UM, Reordering: 50}
			}
			sender := newEnd(t, cfg)
			cfg.Passive = true
			listener := newEnd(t, cfg)
			for _, p := range pdus {
				listener.WritePDU(p)
				listener.Tick()
			}
			listener.Reestablish()
			require.Zero(t, listener.Stats.Malformed)
			total += len(pdus)
			for _, sdu := range listener.got {
				sender.Write(sdu)
				if c.lcid > 2 {
					_, err := traffic.Parse(sdu[2:])
					require.NotErrorIs(t, err, traffic.ErrCorrupt, "%s %v", path, c)
					packets++
				}
			}
			if listener.Stats.Lost == 0 && listener.Stats.Duplicates == 0 {
				rebuilt += rebuild(t, sender, pdus)
			}
		}
	}
	t.Logf("%d PDUs gave %d IP packets; %d PDUs were rebuilt", total, packets, rebuilt)
	assert.Greater(t, packets, 1000)
	assert.Greater(t, rebuilt, 1000)
}

func rebuild(t *testing.T, sender *end, pdus [][]byte) (n int) {
	for _, want := range pdus {
		am := sender.cfg.Mode == AM
		if am && want[0]&dataBit == 0 {
			continue
		}
		got := sender.read(len(want))
		if sender.queue.unsentSDUs == 0 && len(got) < len(want) {
			break // the recording ends within an SDU
		}
		if am {
			got[0] = got[0]&^pollBit | want[0]&pollBit // polls depend on when SDUs arrived
		}
		if !bytes.Equal(want, got) {
			t.Errorf("PDU %d differs: %.8x, not %.8x", n, got, want)
			break
		}
		n++
	}
	return n
}

func TestWiresharkReadsOurPDUs(t *testing.T) {
	var pdus []wireshark.PDU
	var want []string
	add := func(e *end, grant int, fields string) []byte {
		p := e.read(grant)
		context := []byte("rlc-lte\x04")
		if e.cfg.Mode == UM {
			context = append([]byte("rlc-lte\x02\x02"), byte(e.cfg.TxSNBits))
		}
		context = append(context, 3, 0, 6, 0, 5, 7, 0, 1, 1) // uplink, DRB 1, and then the payload
		udp := append([]byte{0x27, 0x0f, 0x27, 0x0f, 0, byte(8 + len(context) + len(p)), 0, 0}, context...)
		pdus, want = append(pdus, wireshark.PDU{Dissector: "udp", Data: append(udp, p...)}), append(want, fields)
		return p
	}
	loaded := func(cfg Config) *end {
		e := newEnd(t, cfg)
		for _, size := range []int{10, 20, 30, 40, 50} {
			e.Write(make([]byte, size))
		}
		return e
	}
	add(loaded(Config{Mode: UM, TxSNBits: 5}), 20, "um.fi=0x01 um.sn=0 extension.li=10")
	add(loaded(Config{Mode: UM}), 67, "um.fi=0x00 um.sn=0 extension.li=10 extension.li=20")

	a, b := loaded(Config{Mode: AM}), newEnd(t, Config{Mode: AM})
	add(a, 70, "am.p=0x00 am.fi=0x01 am.fixed.sn=0 extension.li=10 extension.li=20 extension.li=30")
	add(a, 20, "am.p=0x00 am.fi=0x03 am.fixed.sn=1")
	b.WritePDU(add(a, 99, "am.p=0x01 am.fi=0x02 am.fixed.sn=2 extension.li=19"))
	b.Tick()
	a.WritePDU(add(b, 99, "am.ack-sn=3 am.nack-sn=0 am.nack-sn=1"))
	add(a, 9, "am.p=0x00 am.fi=0x01 am.fixed.sn=0 am.segment.lsf=0x00 am.segment.offset=0")
	b.WritePDU(add(a, 16, "am.p=0x00 am.fi=0x03 am.fixed.sn=0 am.segment.lsf=0x00 am.segment.offset=5 extension.li=5"))
	for _, status := range []struct {
		grant  int
		fields string
	}{
		{99, "am.ack-sn=3 am.nack-sn=0 am.so-start=0 am.so-end=4 am.nack-sn=0 am.so-start=15 am.so-end=32767 am.nack-sn=1"},
		{8, "am.ack-sn=1 am.nack-sn=0 am.so-start=0 am.so-end=32767"},
		{4, "am.ack-sn=1 am.nack-sn=0"},
		{2, "am.ack-sn=0"},
	} {
		b.rx.statusTriggered = true
		add(b, status.grant, status.fields)
	}
	for i, tree := range wireshark.Dissect(t, pdus, "--enable-heuristic", "rlc_lte_udp") {
		assert.Equal(t, want[i], strings.Join(shown(tree, strings.Join(want, " ")), " "))
		assert.Empty(t, tree.Find("_ws.malformed"))
	}
}

// shown lists the fields that some expectation names.
func shown(f wireshark.Field, wanted string) (fields []string) {
	if name, ok := strings.CutPrefix(f.Name, "rlc-lte."); ok && strings.Contains(" "+wanted, " "+name+"=") {
		fields = append(fields, name+"="+f.Show)
	}
	for _, child := range f.Fields {
		fields = append(fields, shown(child, wanted)...)
	}
	return fields
}
