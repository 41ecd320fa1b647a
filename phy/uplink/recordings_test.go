package uplink_test

import (
	"encoding/hex"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/mac/pdu"
	"github.com/lteue/lteue/phy/downlink"
	"github.com/lteue/lteue/phy/uplink"
	"github.com/lteue/lteue/rf/recording"
)

// likeness returns the share of the recording's power that a waveform explains, at the best of some starts and with a
// phase of its own for each half.
func likeness(ours, recorded []complex64, near, reach int) (best float64) {
	half := len(ours) / 2
	for at := max(near-reach, 0); at <= near+reach && at+len(ours) <= len(recorded); at++ {
		theirs := recorded[at:][:len(ours)]
		sum := cmplx.Abs(complex128(vec.Dot(ours[:half], theirs))) + cmplx.Abs(complex128(vec.Dot(ours[half:], theirs[half:])))
		if share := sum * sum / float64(vec.Energy(ours)) / float64(vec.Energy(theirs)); share > best {
			best = share
		}
	}
	return best
}

// session is what package downlink and srsENB's capture say of an attach. Its keys are 10·SFN + subframe of the uplink.
type session struct {
	generator            *uplink.Generator
	preamble, srResource int
	starts               map[int]float64
	grants               map[int]uplink.Grant
	tbs                  map[int][]byte
}

func readSession(t *testing.T, stem string) *session {
	s := &session{starts: map[int]float64{}, grants: map[int]uplink.Grant{}, tbs: map[int][]byte{}}
	file, err := recording.Open(stem+".sigmf-meta", recording.Options{})
	require.NoError(t, err)
	defer file.Close()
	receiver, err := downlink.NewReceiver(file, downlink.Config{})
	require.NoError(t, err)
	ue, err := downlink.NewUE(downlink.UEConfig{RNTI: 0x46, TransmissionMode: 1})
	require.NoError(t, err)
	for subframe, err := receiver.Next(t.Context()); err == nil; subframe, err = receiver.Next(t.Context()) {
		now := 10*subframe.SFN + subframe.Subframe
		s.starts[now] = subframe.Start
		dcis, err := subframe.Search(ue)
		require.NoError(t, err)
		for _, d := range dcis {
			if d.Grant != nil {
				s.grants[now+4] = *d.Grant
			}
		}
	}
	config, ok := receiver.Uplink()
	require.True(t, ok)
	config.Rate, config.SRSENB = file.Info().Rate, true
	s.generator = newGenerator(t, config)

	pdus, err := pcap.ReadFile(stem + ".enb.pcap")
	require.NoError(t, err)
	for _, p := range pdus {
		if now := 10*p.SFN + p.Subframe; p.Kind == pcap.RAR {
			response, err := pdu.ParseResponse(p.Data)
			require.NoError(t, err)
			s.preamble = response.RARs[0].Preamble
			s.grants[now+6], err = s.generator.RARGrant(response.RARs[0].Grant)
			require.NoError(t, err)
		} else if !p.Downlink {
			s.tbs[now] = p.Data
		}
	}
	return s
}

var logField = regexp.MustCompile(`(\w+)= ?([^ ,;)\n]+)`)

// generate returns what a line of srsENB's log describes, or nothing if that is no transmission.
func (s *session) generate(line string) (kind string, at int, samples []complex64, err error) {
	var sfn, subframe int
	_, _ = fmt.Sscanf(line, "%d.%d %5s", &sfn, &subframe, &kind)
	at, fields := 10*sfn+subframe, map[string]string{}
	for _, field := range logField.FindAllStringSubmatch(line, -1) {
		fields[field[1]] = field[2]
	}
	number := func(name string) int { n, _ := strconv.Atoi(fields[name]); return n }
	bits := func(text string) []byte { return []byte(strings.Map(func(r rune) rune { return r - '0' }, text)) }
	ack, ri, cqi := bits(fields["ack"]), bits(fields["ri"]), []byte(nil)
	if fields["cqi"] != "" {
		cqi = append(bits(fmt.Sprintf("%04b", number("cqi"))), make([]byte, 2*number("N"))...)
	}
	switch {
	case kind == "PRACH": // which the eNB reports a subframe later
		at--
		samples, err = s.generator.PRACH(uplink.PRACH{SFN: at / 10, Subframe: at % 10, Preamble: s.preamble})
	case kind == "PUSCH":
		samples, err = s.generator.PUSCH(uplink.PUSCH{
			SFN: sfn, Subframe: subframe, RNTI: 0x46, Grant: s.grants[at], Data: s.tbs[at],
			ACK: ack, RI: ri, CQI: cqi, Offsets: &uplink.BetaOffsets{ACK: 6, RI: 6, CQI: 6},
		})
	case kind == "PUCCH" && fields["corr"] == "1.000":
		kind += " " + fields["f"]
		resource := number("n_pucch")
		if fields["f"] == "1" {
			s.srResource = resource
		} else if fields["sr"] == "yes" { // the log names the resource of the HARQ-ACK alone (TS 36.213 7.3)
			resource = s.srResource
		}
		samples, err = s.generator.PUCCH(uplink.PUCCH{
			SFN: sfn, Subframe: subframe, RNTI: 0x46, Format: fields["f"], Resource: resource, ACK: ack, CSI: append(ri, cqi...),
		})
	}
	return kind, at, samples, err
}

func TestEveryWaveformIsSrsUEs(t *testing.T) {
	for _, name := range []string{"fdd6-tm1", "fdd15-tm2-extcp", "fdd25-tm3", "fdd75-tm1-aperiodic"} {
		if !testenv.Due(t, name == "fdd6-tm1" || name == "fdd25-tm3") {
			continue
		}
		t.Run(name, func(t *testing.T) {
			stem := testenv.Shared(t, "recordings/lab/"+name)
			s := readSession(t, stem)
			recorded, _ := synctest.Load(t, stem+".uplink.sigmf-meta", recording.Options{}, 2)
			log, err := os.ReadFile(stem + ".enb.txt")
			require.NoError(t, err)
			counts, worst := map[string]int{}, 1.0
			for line := range strings.Lines(string(log)) {
				kind, at, samples, err := s.generate(line)
				require.NoError(t, err, line)
				if samples != nil {
					reach := 6 * len(samples) / 1000 // µs of delay and timing advance
					share := likeness(samples, recorded[0], int(math.Round(s.starts[at])), reach)
					require.Greater(t, share, 0.999, line)
					counts[kind], worst = counts[kind]+1, min(worst, share)
				}
			}
			t.Logf("%v, worst error %.1f dB", counts, 10*math.Log10(1-worst))
			assert.Positive(t, counts["PRACH"]*counts["PUSCH"]*counts["PUCCH 1"]*counts["PUCCH 1a"], counts)
		})
	}
}

func TestSlowEveryWaveformIsSrsUEs(t *testing.T) { testenv.SlowCases(t, TestEveryWaveformIsSrsUEs) }

// The recording's index gives the parameters. It went through a radio, so noise and a channel are left.
func TestPreambleAndMsg3AreAHandsets(t *testing.T) {
	recorded, rate := synctest.Load(t, testenv.Shared(t, "recordings/uplink/prach-msg3-harq.ci16"), recording.Options{Format: "ci16_le", Rate: 30.72e6, SkipBytes: 2}, 1)
	g := newGenerator(t, uplink.Config{
		PCI: 11, PRB: 50, Rate: rate, PUSCH: uplink.PUSCHConfig{GroupHopping: true},
		PRACH: uplink.PRACHConfig{ConfigIndex: 3, ZeroCorrelationZone: 12, FrequencyOffset: 22},
	})
	matches := func(start int, samples []complex64, err error) {
		require.NoError(t, err)
		share := likeness(samples, recorded[0], start, 32)
		t.Logf("%.3f", share)
		assert.Greater(t, share, 0.98)
	}
	samples, err := g.PRACH(uplink.PRACH{Subframe: 1})
	matches(14399, samples, err)
	msg3, _ := hex.DecodeString("20061f54293d2a10560000000000000000000000000000000000")
	for start, burst := range map[int]struct{ subframe, rv int }{352333: {2, 0}, 598094: {0, 2}, 843853: {8, 3}} {
		samples, err := g.PUSCH(uplink.PUSCH{Subframe: burst.subframe, RNTI: 64, Grant: uplink.Grant{PRBs: 8, RV: burst.rv}, Data: msg3, Shortened: true})
		matches(start, samples, err)
	}
}
