package pdu_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	enbpcap "github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/mac/pcap"
	"github.com/lteue/lteue/mac/pdu"
	"github.com/lteue/lteue/rt/event"
)

// ours returns what the parsers find in a PDU, under the names of Wireshark's fields.
func ours(t *testing.T, p *enbpcap.PDU) map[string][]string {
	fields := map[string][]string{}
	add := func(name string, value any) { fields[name] = append(fields[name], fmt.Sprint(value)) }
	if p.Kind == enbpcap.RAR {
		response, err := pdu.ParseResponse(p.Data)
		require.NoError(t, err)
		for _, rar := range response.RARs {
			add("rar.rapid", fmt.Sprintf("0x%02x", rar.Preamble))
			add("rar.ta", rar.TimingAdvance)
			add("rar.ul-grant", rar.Grant)
			add("rar.temporary-crnti", rar.RNTI)
		}
		return fields
	}
	parse, direction := pdu.ParseUplink, "ulsch"
	if p.Downlink {
		parse, direction = pdu.ParseDownlink, "dlsch"
	}
	elements, err := parse(p.Data)
	require.NoError(t, err)
	for _, e := range elements {
		add(direction+".lcid", fmt.Sprintf("0x%02x", e.LCID))
		switch e.Control {
		case "":
			add("sch.sdu", fmt.Sprintf("%x", e.Data))
		case "contention-resolution":
			add("control.ue-contention-resolution.identity", fmt.Sprintf("%012x", e.Fields["identity"]))
		case "phr":
			add("control.power-headroom.level", e.Fields["ph_db"]+23)
		case "long-bsr":
			add("control.bsr.buffer-size-3", e.Fields["lcg3_index"])
		}
	}
	return fields
}

// srsENB's own PDUs, both ways, go through our capture writer to Wireshark, which must split them as we do.
func TestWiresharkAgreesOnSrsENBsPDUs(t *testing.T) {
	pdus, err := enbpcap.ReadFile(filepath.Join(testenv.Root(t), "testdata", "fdd6-tm1.enb.pcap"))
	require.NoError(t, err)
	file, err := os.Create(filepath.Join(t.TempDir(), "mac.pcap"))
	require.NoError(t, err)
	defer file.Close()
	writer, err := pcap.NewWriter(file, pcap.Config{})
	require.NoError(t, err)
	for _, p := range pdus {
		record := event.PDU{RNTI: p.RNTI, Uplink: !p.Downlink, Data: p.Data}
		if p.Kind == enbpcap.RAR {
			record.Channel = event.ResponseChannel
		}
		require.NoError(t, writer.Write(&record))
	}
	names := strings.Fields("dlsch.lcid ulsch.lcid sch.sdu rar.rapid rar.ta rar.ul-grant rar.temporary-crnti " +
		"control.ue-contention-resolution.identity control.power-headroom.level control.bsr.buffer-size-3")
	arguments := []string{"-r", file.Name(), "-T", "fields", "-o", "mac-lte.attempt_rrc_decode:FALSE",
		"-o", "mac-lte.attempt_to_dissect_srb_sdus:FALSE", "-o", "mac-lte.lcid_to_drb_mapping_source:From static table"}
	for _, name := range names {
		arguments = append(arguments, "-e", "mac-lte."+name)
	}
	listing, err := exec.CommandContext(t.Context(), testenv.Program(t, "tshark"), arguments...).Output()
	require.NoError(t, err)
	lines := strings.Split(strings.TrimSuffix(string(listing), "\n"), "\n")
	require.Len(t, lines, len(pdus))
	seen := map[string]int{}
	for i, line := range lines {
		theirs := map[string][]string{}
		for column, text := range strings.Split(line, "\t") {
			isPadding := func(value string) bool {
				return value == "" || value == "0x1f" && strings.HasSuffix(names[column], "lcid")
			}
			if values := slices.DeleteFunc(strings.Split(text, ","), isPadding); len(values) > 0 {
				theirs[names[column]] = values
				seen[names[column]]++
			}
		}
		require.Equal(t, theirs, ours(t, &pdus[i]), "PDU %d", i)
	}
	assert.Len(t, seen, len(names), seen)
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"", "\x3d", "\x21\x80", "\x39\x19", "\x3e\x1f\x00", "\xc1\x41\x00", "\x0b", strings.Repeat("\x21\x00", 70)} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, tb []byte) {
		for _, parse := range []func([]byte) ([]pdu.Element, error){pdu.ParseDownlink, pdu.ParseUplink} {
			elements, err := parse(tb)
			assert.True(t, err == nil || elements == nil)
			size := 0
			for _, e := range elements {
				size += 1 + cap(e.Data)
			}
			assert.LessOrEqual(t, size, len(tb))
		}
		response, _ := pdu.ParseResponse(tb)
		assert.LessOrEqual(t, 7*len(response.RARs), len(tb))
	})
}
