package interop

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

func TestWiresharkReadsACipheredAttach(t *testing.T) {
	l := newLab(t, cell{prb: 15, mode: 1, extra: []string{"--expert.eea_pref_list=EEA2"}})
	capture := filepath.Join(l.folder, "all.pcap")
	output := l.startUE("run", "--ping", gateway, "--ping-interval", "20ms", "--ping-count", "3", "--pcap", capture, "--pcap-all", "--trace=rrc").finish()
	require.Contains(t, output, "cipheringAlgorithm: eea2")
	tshark := exec.Command(testenv.Program(t, "tshark"), "-r", capture)
	tshark.Env = append(os.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir())
	listing, err := tshark.Output()
	require.NoError(t, err)
	assert.Contains(t, string(listing), "RRCConnectionReconfiguration")
	assert.Contains(t, string(listing), "Attach accept")
	assert.Equal(t, 3, strings.Count(string(listing), "Echo (ping) reply"))
}

// sent is what the uplink events of a trace have.
type sent struct {
	Event, Format, CQI                     string
	HARQAck                                string `json:"harq_ack"`
	SFN, Subframe, Bytes, Qm, RV, Resource int
	PRBs                                   []int
	SR                                     bool
}

// patterns returns what srsENB's line for a transmission must hold.
func (s *sent) patterns() (all []string) {
	if s.Event == "pusch" {
		all = append(all, fmt.Sprintf(`PUSCH: .*rb=\(%d,%d\).*tbs=%d, mod=%d, rv=%d, crc=OK`, s.PRBs[0], s.PRBs[len(s.PRBs)-1], s.Bytes, s.Qm, s.RV))
	} else {
		all = append(all, fmt.Sprintf(`PUCCH: .*f=%s, n_pucch=%d,`, s.Format, s.Resource))
	}
	if s.HARQAck != "" {
		all = append(all, "ack="+s.HARQAck+",")
	}
	if s.SR {
		all = append(all, "sr=yes")
	}
	const wideband = 4
	if len(s.CQI) >= wideband {
		cqi, _ := strconv.ParseInt(s.CQI[:wideband], 2, 8)
		all = append(all, fmt.Sprintf(`cqi=%d\b`, cqi))
	}
	return all
}

func TestTheTracedUplinkIsWhatTheENBHeard(t *testing.T) {
	l := newLab(t, cell{prb: 15, mode: 1, extra: []string{"--log.phy_level=info"}})
	output := l.startUE("run", "--ping", gateway, "--ping-interval", "7ms", "--ping-count", "100", "--ping-size", "600", "--trace=phy", "--json").finish()
	heard := map[int]string{}
	require.Eventually(t, func() bool {
		log, _ := os.ReadFile(filepath.Join(l.folder, "enb.log"))
		for _, line := range regexp.MustCompile(`\[ *(\d+)\] (PU[SC]CH: .*)`).FindAllStringSubmatch(string(log), -1) {
			tti, _ := strconv.Atoi(line[1])
			heard[tti] = line[2]
		}
		return len(heard) > 0
	}, patience, patience/100)
	var compared, last int
	for tti := range heard {
		last = max(last, tti)
	}
	for line := range strings.Lines(output) {
		var s sent
		if json.Unmarshal([]byte(line), &s) != nil || s.Event != "pusch" && s.Event != "pucch" {
			continue
		}
		tti := 10*s.SFN + s.Subframe
		if tti >= last { // the log's end is still in srsENB's buffer
			break
		}
		for _, pattern := range s.patterns() {
			assert.Regexp(t, pattern, heard[tti], line)
		}
		delete(heard, tti)
		compared++
	}
	for tti, line := range heard {
		assert.False(t, tti < last && strings.Contains(line, "crc=OK"), "the trace lacks %d: %s", tti, line)
	}
	assert.Greater(t, compared, 200)
	t.Log(compared, "transmissions")
}
