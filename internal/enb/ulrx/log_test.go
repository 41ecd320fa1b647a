package ulrx

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf/recording"
)

// session is srsUE's uplink in a lab recording, with srsENB's account of it.
type session struct {
	cell      lte.Cell
	common    lte.Common
	dedicated lte.Dedicated
	rate      float64
	samples   []complex64
	frame0    int
	// advance is that of the random access response.
	advance int
	// sent holds what the eNB heard, in order of time.
	sent []lte.UplinkSubframe
}

func readSamples(t *testing.T, path string, options recording.Options) (samples []complex64, rate float64) {
	radio, err := recording.Open(path, options)
	require.NoError(t, err)
	defer radio.Close()
	samples = make([]complex64, 0, radio.Info().Length)
	for chunk := make([]complex64, 1<<16); ; {
		n, _, err := radio.Read([][]complex64{chunk})
		if errors.Is(err, io.EOF) {
			return samples, radio.Info().Rate
		}
		require.NoError(t, err)
		samples = append(samples, chunk[:n]...)
	}
}

func readJSON(t *testing.T, path string, into any) {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, into))
}

func unhex(t *testing.T, text string) []byte {
	data, err := hex.DecodeString(text)
	require.NoError(t, err)
	return data
}

func readSession(t *testing.T, stem string) *session {
	var truth struct {
		Cell struct {
			PCI, Ports, PRB int
			CP              string
		}
		SI     []string `json:"system_information"`
		Frame0 int      `json:"frame0_sample"`
	}
	readJSON(t, stem+".truth.json", &truth)
	cell := phy.Cell{PCI: truth.Cell.PCI, Ports: truth.Cell.Ports, PRB: truth.Cell.PRB, PHICHSixths: 6}
	if truth.Cell.CP == "extended" {
		cell.CP = phy.ExtendedCP
	}
	info := rrc.NewSystemInfo(cell)
	for _, message := range append(truth.SI, truth.SI...) { // SIB1 has to come first
		_, _ = info.Receive(unhex(t, message))
	}
	serving := info.Serving()
	require.NotNil(t, serving)
	s := &session{cell: serving.Cell, common: serving.Common, frame0: truth.Frame0}
	s.common.Departures = lte.SRSENB()
	s.samples, s.rate = readSamples(t, stem+".uplink.sigmf-meta", recording.Options{})

	pdus, err := pcap.ReadFile(stem + ".enb.pcap")
	require.NoError(t, err)
	follower, blocks := rrc.NewFollower(serving, func(rrc.Observation) {}), map[lte.TTI][]byte{}
	for _, p := range pdus {
		switch {
		case p.Kind == pcap.RAR:
			var responses pdu.RARs
			require.NoError(t, responses.Parse(p.Data))
			s.advance = responses.List()[0].TimingAdvance
		case p.Downlink:
			elements, err := new(pdu.Parser).Downlink(p.Data)
			require.NoError(t, err)
			for _, e := range elements {
				if e.LCID <= 2 {
					follower.Deliver(e.LCID, e.Data)
				}
			}
		default:
			blocks[lte.TTI(10*p.SFN+p.Subframe)] = p.Data
		}
	}
	s.dedicated = follower.Config.PHY
	s.readLog(t, stem+".enb.txt", blocks)
	return s
}

// entry is one line of the eNB's account.
type entry map[string]string

var (
	entryHead  = regexp.MustCompile(`^(\d+)\.(\d) (\w+):`)
	entryField = regexp.MustCompile(`(\w+)= ?(\([\d,]+\)|[^ ,;)]+)`)
)

func number(text string) int {
	n, _ := strconv.ParseInt(text, 0, 0)
	return int(n)
}

func (s *session) readLog(t *testing.T, path string, blocks map[lte.TTI][]byte) {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	cces, granted := map[lte.TTI]int{}, false
	for line := range strings.Lines(string(text)) {
		head, e := entryHead.FindStringSubmatch(line), entry{}
		for _, field := range entryField.FindAllStringSubmatch(strings.TrimSpace(line), -1) {
			e[field[1]] = field[2]
		}
		sf := lte.UplinkSubframe{TTI: lte.TTI(number(head[1] + head[2])), RNTI: lte.RNTI(number(e["rnti"])), Aligned: true}
		switch kind := head[3]; {
		case kind == "PDCCH" && e["f"] == "0":
			granted = true
			continue
		case kind == "PDCCH":
			cces[sf.TTI] = number(e["cce"])
			continue
		case kind == "PRACH":
			// The eNB reports a preamble in the subframe after it.
			sf.TTI, sf.Aligned = s.occasionBefore(t, sf.TTI), false
			sf.Preamble = &lte.Preamble{Index: number(e["preamble"]), Target: s.common.RACH.InitialTarget}
		case kind == "PUSCH":
			sf.PUSCH = e.pusch(sf.RNTI, blocks[sf.TTI], !granted)
		case kind != "PUCCH" || e["corr"] != "1.000": // silence, or srsUE's format 2b with the extended prefix
			continue
		}
		e.control(&sf, cces[sf.TTI-lte.ReplyDelay])
		s.sent = append(s.sent, sf)
	}
}

func (s *session) occasionBefore(t *testing.T, tti lte.TTI) lte.TTI {
	schedule, err := occasion.New(&s.cell, s.common.PRACH)
	require.NoError(t, err)
	for tti--; ; tti-- {
		if _, n := schedule.At(tti, 0); n > 0 {
			return tti
		}
	}
}

func (e entry) pusch(rnti lte.RNTI, data []byte, msg3 bool) *lte.PUSCH {
	first, last, _ := strings.Cut(strings.Trim(e["rb"], "()"), ",")
	return &lte.PUSCH{Data: data, Grant: lte.Grant{
		Identity: lte.Identity{RNTI: rnti}, Start: number(first), Length: number(last) - number(first) + 1,
		Modulation: number(e["mod"]), Bits: 8 * number(e["tbs"]), RV: number(e["rv"]), FromRAR: msg3,
	}}
}

func (e entry) control(sf *lte.UplinkSubframe, cce int) {
	sf.SR = e["sr"] == "yes"
	if bits := e["ack"]; bits != "" {
		sf.Acks = []lte.Ack{{Assigned: true, Codewords: len(bits), CCE: cce, OK: [2]bool{bits[0] == '1', bits[1:] == "1"}}}
	}
	if e["ri"] != "" {
		sf.CSI = &lte.CSIReport{RIBits: 1, RI: [lte.MaxRIBits]uint8{uint8(number(e["ri"]))}}
	}
	if e["cqi"] != "" {
		// The only aperiodic report is of mode 3-0, with every sub-band as good as the whole.
		sf.CSI = &lte.CSIReport{Aperiodic: e["N"] != "", CQIBits: 4 + 2*number(e["N"])}
		for i := range 4 {
			sf.CSI.CQI[i] = uint8(number(e["cqi"]) >> (3 - i) & 1)
		}
	}
}

// subframe returns the samples of a subframe, which starts some samples late.
func (s *session) subframe(tti lte.TTI, late int) []complex64 {
	length := int(s.rate / 1000)
	return s.samples[s.frame0+int(tti)*length+late:][:length]
}
