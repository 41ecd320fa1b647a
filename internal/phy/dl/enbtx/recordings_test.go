package enbtx_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf/recording"
)

// The identities in the lab recordings.
var (
	labRA = lte.Identity{RNTI: 2, Kind: lte.KindRA}
	labUE = lte.Identity{RNTI: 0x46, Kind: lte.KindC}
)

// account is what srsENB says that it sent, by subframe.
type account struct {
	pdcch  map[string][]string
	phich  map[string][][3]int
	blocks map[string][]string
	// modeFrom is the first subframe with a DCI of formats 2 or 2A.
	modeFrom string
}

func describe(rnti lte.RNTI, format string, at control.Candidate) string {
	return fmt.Sprintf("%#x %s %v", int(rnti), format, at)
}

func readAccount(t *testing.T, base string) *account {
	t.Helper()
	text, err := os.ReadFile(base + ".enb.txt")
	require.NoError(t, err)
	number := func(s string) int {
		n, err := strconv.ParseInt(s, 0, 32)
		require.NoError(t, err)
		return int(n)
	}
	a := &account{pdcch: map[string][]string{}, phich: map[string][][3]int{}, blocks: map[string][]string{}}
	for _, m := range regexp.MustCompile(`(\S+) PDCCH: cc=0, rnti=(\w+), f=(\w+), cce= ?(\d+), L=(\d)`).FindAllStringSubmatch(string(text), -1) {
		a.pdcch[m[1]] = append(a.pdcch[m[1]], describe(lte.RNTI(number(m[2])), m[3], control.Candidate{CCE: number(m[4]), Level: 1 << number(m[5])}))
		if a.modeFrom == "" && strings.HasPrefix(m[3], "2") {
			a.modeFrom = m[1]
		}
	}
	for _, m := range regexp.MustCompile(`(\S+) PHICH: rnti=\w+, hi=(\d), I_lowest=(\d+), n_dmrs=(\d)`).FindAllStringSubmatch(string(text), -1) {
		a.phich[m[1]] = append(a.phich[m[1]], [3]int{number(m[2]), number(m[3]), number(m[4])})
	}
	pdus, err := pcap.ReadFile(base + ".enb.pcap")
	require.NoError(t, err)
	for _, p := range pdus {
		if at := lte.TTI(10*p.SFN + p.Subframe).String(); p.Downlink {
			a.blocks[at] = append(a.blocks[at], string(p.Data))
		}
	}
	return a
}

// process is a HARQ process for one transport block.
type process struct {
	buffer    *transport.SoftBuffer
	ndi, busy bool
	began     string
}

// labRun follows the one connection of a lab recording.
type labRun struct {
	*account
	t                 *testing.T
	dedicated         lte.Dedicated
	processes         [8][lte.MaxCodewords]process
	decoded, firstTry int
}

func (r *labRun) subframe(l *listener, t lte.TTI) {
	format := dci.Format1
	if r.dedicated.TransmissionMode > 2 {
		format = dci.ForMode(r.dedicated.TransmissionMode)
	}
	var found []string
	for _, s := range []struct {
		id     lte.Identity
		space  control.Space
		format dci.Format
	}{{labRA, control.Common, dci.Format1A}, {labUE, control.Common, dci.Format1A}, {labUE, control.UESpecific, dci.Format1A}, {labUE, control.UESpecific, format}} {
		for _, h := range l.search(r.t, s.id.RNTI, s.space, s.format) {
			found = append(found, describe(s.id.RNTI, h.Format.String(), h.Candidate))
			if h.Format != dci.Format0 {
				a, err := h.Assignment(l.cell, &r.dedicated, s.id, t)
				require.NoError(r.t, err)
				r.receive(l, t, &a)
			}
		}
	}
	assert.ElementsMatch(r.t, r.pdcch[t.String()], found, "DCIs of %v", t)
	for _, sent := range r.phich[t.String()] {
		resource := control.PHICHAmongNormalCPGroups(l.cell, sent[1], sent[2], 0)
		if l.cell.CP == phy.NormalCP {
			assert.Equal(r.t, resource, control.PHICHFor(l.cell, sent[1], sent[2], 0))
		}
		ack, reliability := l.control.PHICH(resource)
		assert.Equal(r.t, sent[0] == 1, ack, "PHICH of %v", t)
		assert.Greater(r.t, reliability, float32(3), "PHICH of %v", t)
	}
}

func (r *labRun) receive(l *listener, t lte.TTI, a *lte.Assignment) {
	llr, err := l.shared.Demodulate(l.estimator, a, pdsch.Config{ControlSymbols: l.control.Symbols(), PB: 1})
	require.NoError(r.t, err)
	if a.Kind.Broadcast() {
		// The capture leaves out a response's padding.
		data := l.decode(r.t, transport.NewSoftBuffer(), a, a.TBs[0], llr[0])
		assert.True(r.t, strings.HasPrefix(string(data), r.blocks[t.String()][0]), "response of %v", t)
		return
	}
	for i, tb := range a.TBs {
		p := &r.processes[a.Process][i]
		if !tb.Enabled {
			continue
		}
		if p.buffer == nil || p.ndi != tb.NDI {
			*p = process{transport.NewSoftBuffer(), tb.NDI, true, t.String()}
		}
		if !p.busy {
			continue
		}
		if data := l.decode(r.t, p.buffer, a, tb, llr[tb.Codeword]); data != nil {
			assert.True(r.t, slices.Contains(r.blocks[p.began], string(data)), "block %d of %v", i, p.began)
			p.busy = false
			r.decoded++
			if p.began == t.String() {
				r.firstTry++
			}
		}
	}
}

func TestLabRecordingsGiveEveryDCIAndBlock(t *testing.T) {
	const firstTriesUnderFading = 221
	for _, name := range []string{"fdd6-tm1", "fdd15-tm2-extcp", "fdd25-tm3", "fdd25-eva70-harq", "fdd50-tm4-256qam", "fdd75-tm1-aperiodic", "fdd100-tm3-full"} {
		t.Run(name, func(t *testing.T) {
			base := testenv.Shared(t, "recordings/lab/"+name)
			var truth struct {
				Cell   struct{ PCI, Ports int }
				Mode   int `json:"transmission_mode"`
				Blocks int `json:"blocks_sent"`
			}
			readJSON(t, base+".truth.json", &truth)
			run := labRun{account: readAccount(t, base), t: t, dedicated: lte.DefaultDedicated(truth.Cell.Ports)}
			samples, rate := synctest.Load(t, base, recording.Options{}, 1)
			for l, tti := range follow(t, samples, rate, truth.Cell.PCI) {
				if tti.String() == run.modeFrom {
					run.dedicated.TransmissionMode, run.dedicated.QAM256 = truth.Mode, strings.HasSuffix(name, "256qam")
				}
				run.subframe(l, tti)
			}
			t.Logf("%d of %d blocks at the first try", run.firstTry, truth.Blocks)
			assert.Equal(t, truth.Blocks, run.decoded)
			if strings.Contains(name, "eva70") {
				assert.GreaterOrEqual(t, run.firstTry, firstTriesUnderFading)
			} else {
				assert.Equal(t, truth.Blocks, run.firstTry)
			}
		})
	}
}

func readJSON(t *testing.T, path string, into any) {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, into))
}

// systemInformation returns the SI blocks of one subframe that decode by themselves, in hexadecimal.
func systemInformation(t *testing.T, l *listener, tti lte.TTI) (blocks []string) {
	t.Helper()
	id := lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}
	for factor := range control.MaxPHICHFactor + 1 {
		if l.cell.Duplex == phy.FDD && factor != 1 {
			continue
		}
		l.control.DemodulateWith(l.estimator, factor)
		for _, h := range slices.Concat(l.search(t, id.RNTI, control.Common, dci.Format1A), l.search(t, id.RNTI, control.Common, dci.Format1C)) {
			a, err := h.Assignment(l.cell, nil, id, tti)
			if err != nil {
				continue
			}
			llr, err := l.shared.Demodulate(l.estimator, &a, pdsch.Config{ControlSymbols: l.control.Symbols(), PB: 1})
			require.NoError(t, err)
			var data []byte
			for rv := range 4 {
				if tb := a.TBs[0]; data == nil && (a.ImplicitRV || rv == tb.RV) {
					tb.RV = rv
					data = l.decode(t, transport.NewSoftBuffer(), &a, tb, llr[0])
				}
			}
			t.Logf("%v: format %v at %v, %d bytes, SNR %.1f dB", tti, h.Format, h.Candidate, len(data), l.estimator.Quality().SNR)
			blocks = append(blocks, hex.EncodeToString(data))
		}
	}
	return blocks
}

func TestFieldRecordingsGiveTheirSystemInformation(t *testing.T) {
	var index []struct{ Cells []struct{ SI []string } }
	readJSON(t, testenv.Shared(t, "recordings/field/index.json"), &index)
	for i, field := range synctest.Fields(t) {
		for j, cell := range field.Cells {
			wanted := index[i].Cells[j].SI
			if len(wanted) == 0 {
				continue
			}
			t.Run(fmt.Sprintf("%s/%d", field.File, cell.PCI), func(t *testing.T) {
				var blocks []string
				for l, tti := range follow(t, field.Samples(t), field.Rate, cell.PCI) {
					blocks = append(blocks, systemInformation(t, l, tti)...)
				}
				assert.Subset(t, blocks, wanted)
			})
		}
	}
}
