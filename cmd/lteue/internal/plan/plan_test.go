package plan

import (
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func someFlags(command string) []string {
	return map[string][]string{
		"run": {"radio", "seed", "drop-ack", "until", "duration", "ping", "freq", "earfcn", "report", "steps", "trace"}, "demo": {"seed", "steps"}, "replay": {"pcap"}, "scan": {"radio"},
	}[command]
}

func parseIn(folder, text string) (*Plan, error) {
	return (&loader{folder: folder, flags: someFlags}).parse(text)
}

const goodRun = `{"event":"cell","pci":9,"prb":25}
{"event":"cell","pci":1,"prb":50}
{"event":"si","sibs":[1],"message":{"c1":{"list":[{"mcc":[0,0,1]}],"trackingAreaCode":"0111"}}}
{"event":"si","sibs":[2,3],"message":{"sib-TypeAndInfo":[{"sib2":{"t300":"ms100"}},{"sib3":{"q-Hyst":"dB2"}}]}}
{"event":"status","t":0.1,"dl_bytes":100}
{"event":"attached","t":0.25}
{"event":"status","t":0.3,"dl_bytes":1000}
{"event":"status","t":0.4,"dl_bytes":1000}
{"event":"status","t":0.5,"dl_bytes":26000}
{"event":"summary","t":0.9,"stage":"data","dl_bytes":26000,"dl_first_tx":100,"dl_first_tx_ok":95,"timing":{"replies":9,"margin_ms":0.8}}
`

func printing(lines string, status int) *Runner {
	return &Runner{OnResult: func(*Result) {}, Execute: func(_ context.Context, _ []string, stdout, _ io.Writer) int {
		fmt.Fprint(stdout, lines[:len(lines)/2])
		fmt.Fprint(stdout, lines[len(lines)/2:])
		return status
	}}
}

func resultsOf(t *testing.T, runner *Runner, p *Plan) []*Result {
	results := make([]*Result, len(p.Tests))
	runner.OnResult = func(r *Result) { results[r.index] = r }
	runner.Run(t.Context(), p)
	return results
}

type junitReport struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Cases    []junitCase `xml:"testsuite>testcase"`
}

// junitOf adds the results from the last to the first, since they may come in any order.
func junitOf(t *testing.T, p *Plan, results []*Result) (report junitReport) {
	junit, err := NewJUnit(p, t.TempDir())
	require.NoError(t, err)
	defer junit.Close()
	for _, r := range slices.Backward(results) {
		junit.Add(r)
	}
	document, err := junit.Document()
	require.NoError(t, err)
	require.NoError(t, xml.NewDecoder(document).Decode(&report))
	return report
}

func TestVersion1(t *testing.T) {
	p, err := Load("testdata/v1.toml", someFlags)
	require.NoError(t, err)
	var lines []string
	for _, test := range p.Tests {
		lines = append(lines, test.Name+": "+test.CommandLine())
	}
	assert.Equal(t, []string{
		"attach: lteue run --drop-ack=3 --config=testdata/ue.conf --radio=zmq --seed=7 --until=attach --duration=30s",
		"case 2: lteue demo --config=testdata/ue.conf --seed=7",
		"itself: lteue replay testdata/v1.toml --config=testdata/ue.conf",
	}, lines)

	results := resultsOf(t, printing(goodRun, 0), p)
	assert.Empty(t, results[0].Faults)
	assert.Equal(t, "2 Mb/s", results[0].Figures["dl-throughput"])
	assert.Equal(t, Counts{Passed: 1, Failed: 2}, printing(goodRun, 0).Run(t.Context(), p))
}

func TestUnmetExpectations(t *testing.T) {
	for expect, want := range map[string]string{
		`attach-time = "200ms"`:           "attach-time is 250ms, not <= 200ms",
		`dl-bler = 0.01`:                  "dl-bler is 5 %, not <= 0.01",
		`dl-throughput = "3M"`:            "dl-throughput is 2 Mb/s, not >= 3M",
		`ul-throughput = "1k"`:            "ul-throughput was not measured: there was no uplink traffic",
		`deadline-margin = "1ms"`:         "deadline-margin is 800µs, not >= 1ms",
		`cell = { pci = 9, prb = 50 }`:    "cell.prb is 25, not 50",
		`sib1.mcc = "002"`:                "sib1.mcc is 001, not 002",
		`sib1.mcc = 1`:                    "sib1.mcc is 001, not 1",
		`sib1.trackingAreaCod = 7`:        "sib1.trackingAreaCod is absent; the nearest field is trackingAreaCode",
		`sib2.q-Hyst = "dB2"`:             "sib2.q-Hyst is absent; the nearest field is sib2",
		`sib5 = true`:                     "there was no sib5",
		`summary.stage = "!= data"`:       "summary.stage is data, not != data",
		`cell.pci = "!= 1, 9"`:            "cell.pci is 9, which cannot be compared with != 1, 9",
		`cell.prb = "~ 5"`:                "cell.prb is 25, which cannot be compared with ~ 5",
		`summary.t = "< 500ms"`:           "summary.t is 0.9, not < 500ms",
		`status = 1`:                      "status is 0, not 1",
		`notice.text = "~ late"`:          "there was no notice",
		`summary.timing.margin_ms = "<0"`: "summary.timing.margin_ms is 0.8, not < 0",
	} {
		p, err := parseIn(".", "[[case]]\n[case.expect]\n"+expect)
		require.NoError(t, err, expect)
		assert.Equal(t, []string{want}, resultsOf(t, printing(goodRun, 0), p)[0].Faults)
	}
}

func TestWhatIsNoComparisonIsRefused(t *testing.T) {
	for _, operand := range []string{"=> 1", "=< 1", "<> 1", "> = 1", "=== 1", "=! 1", "! 1", "!~ a", "=~ a", "~= 1", ">> 1", "~", "!= a and != b", "!= 1, != 2", "< 5ms", "< 5m"} {
		for _, key := range []string{"cell.pci", "sib1.a.b", "summary.timing.margin_ms", "cause", "dl-bler"} {
			_, err := parseIn(".", fmt.Sprintf("[[case]]\nexpect.%s = %q", key, operand))
			assert.Error(t, err, "%s = %s", key, operand)
		}
	}
	for _, expect := range []string{`dl-bler = "~ 1%"`, `cell.pci = {}`} {
		_, err := parseIn(".", "[[case]]\nexpect."+expect)
		assert.Error(t, err, expect)
	}
	for _, expect := range []string{`notice.text = "~ <b>"`, `sib2.t300 = "ms100"`, `cell.freq_hz = "> 806m"`, `cause = "no-samples"`, `summary.dl_bytes = "> 1M"`} {
		_, err := parseIn(".", "[[case]]\nexpect."+expect)
		assert.NoError(t, err, expect)
	}
}

func TestAPassingTestNamesTheENBsFaults(t *testing.T) {
	notices := `{"event":"notice","code":"rx-gain","text":"other"}` + "\n"
	for i := range 23 {
		notices += fmt.Sprintf(`{"event":"notice","code":"enb-fault","text":"breach %d"}`+"\n", max(i, 1))
	}
	p, err := parseIn(".", "[[case]]")
	require.NoError(t, err)
	results := resultsOf(t, printing(notices+goodRun, 0), p)
	assert.Equal(t, Passed, results[0].Verdict)
	assert.Len(t, results[0].ENBFaults, 21)
	assert.Regexp(t, `\nenb-fault: breach 1\nenb-fault: breach 2\n(?s:.*)enb-fault: and 2 more\n$`, junitOf(t, p, results).Cases[0].Out)
}

func TestFailingCommand(t *testing.T) {
	const summary = `{"event":"summary","stage":"pss","cause":"no-cell","message":"<a> & \u0001","advice":["look"]}` + "\n"
	p, err := parseIn(".", "[[case]]\nname='<&>'\nexpect.stage='cell'\n[[case]]\nexpect.cause='no-cell'")
	require.NoError(t, err)
	broken := resultsOf(t, printing(summary, 3), p)[0]
	assert.Equal(t, Broken, broken.Verdict)
	assert.Equal(t, []string{"no-cell: <a> & \x01\n  look"}, broken.Faults)
	results := resultsOf(t, printing(summary, 1), p)
	assert.Equal(t, []string{"no-cell: <a> & \x01\n  look", "stage is pss, not mib"}, results[0].Faults)
	assert.Equal(t, Passed, results[1].Verdict)

	p.Name = `"a" & <b>`
	report := junitOf(t, p, results)
	assert.Equal(t, p.Name, report.Name)
	assert.Equal(t, []int{2, 1, 0}, []int{report.Tests, report.Failures, report.Errors})
	assert.Equal(t, "<&>", report.Cases[0].Name)
	assert.Equal(t, "no-cell: <a> & \uFFFD", report.Cases[0].Failure.Message)
}

func TestOnlyAnUnexpectedStatusIsAnError(t *testing.T) {
	p, err := parseIn(".", "[[case]]\nexpect={status=3, stage='cell'}\n[[case]]\nexpect.status=1\n[[case]]\nexpect.cause='barred'")
	require.NoError(t, err)
	results := resultsOf(t, printing(`{"event":"summary","stage":"none","cause":"radio-failed","message":"gone"}`+"\n", 3), p)
	assert.Equal(t, []Verdict{Failed, Broken, Broken}, []Verdict{results[0].Verdict, results[1].Verdict, results[2].Verdict})
	assert.Equal(t, []string{"radio-failed: gone"}, results[1].Faults)
}

func TestACaseDisplacesTheAlternativesAmongTheDefaults(t *testing.T) {
	p, err := parseIn(".", "[defaults]\nfreq='806M'\n[[case]]\nearfcn=3350\nduration='1s'")
	require.NoError(t, err)
	assert.Equal(t, "lteue run --duration=1s --earfcn=3350", p.Tests[0].CommandLine())
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		``:                              "no case",
		`radio = "zmq"`:                 "flags go under [defaults]",
		"[[case]]\npcap = 'a'":          "pcap is a flag of replay, not of run",
		`[case]`:                        "[[case]]",
		"[[case]]\nraido = 1":           `case 1: unknown key "raido"; the nearest is "radio"`,
		"[[case]]\ncommand = 'dmeo'":    `the nearest is "demo"`,
		"[[case]]\ncommand = 'replay'":  "needs recordings",
		"[[case]]\nrecordings = 'none'": "names no recording",
		"[[case]]\nrecordings = '*.go'\npcap='x'":    "cannot share",
		"[defaults]\nreport='x'\n[[case]]\n[[case]]": "case 2: an earlier case writes the report x too",
		"[[case]]\nk = 'secret'":                     "does not belong in a plan",
		"[[case]]\nexpect.stage = 'atach'":           `the nearest is "attach"`,
		"[[case]]\nexpect.bler = 1":                  `the nearest is "dl-bler"`,
		"[[case]]\nexpect.dl-bler = 10":              "not a share",
		"[[case]]\nexpect.attach-time = 2":           "give it a unit",
		"[[case]]\nexpect.cell.pic = 1":              `the nearest is "pci"`,
		"[[case]]\nexpect.cell.pci = '> one'":        "not a number",
		"[[case]]\nname = 'a'\n[[case]]\nname='a'":   "a name of its own",
	} {
		_, err := parseIn(".", text)
		assert.ErrorContains(t, err, want, text)
	}
}

func folderOfRecordings(t *testing.T, n int) string {
	folder := filepath.Join(t.TempDir(), "a [folder]")
	require.NoError(t, os.MkdirAll(filepath.Join(folder, "lab", "deep"), 0o777))
	for i := range n {
		for _, extension := range []string{".sigmf-meta", ".sigmf-data"} {
			require.NoError(t, os.WriteFile(filepath.Join(folder, "lab", "deep", fmt.Sprint(i, extension)), nil, 0o666))
			require.NoError(t, os.WriteFile(filepath.Join(folder, "lab", "deep", fmt.Sprint("._", i, extension)), nil, 0o666)) // as macOS adds
		}
	}
	return folder
}

func TestShardsCoverEachTestOnce(t *testing.T) {
	p, err := parseIn(folderOfRecordings(t, 5), "[[case]]\nname='a'\nrecordings='lab'\n[[case]]\nname='b'\nrecordings='lab/*/*-meta'")
	require.NoError(t, err)
	require.Len(t, p.Tests, 10)
	assert.Equal(t, "a/deep/0.sigmf-meta", p.Tests[0].Name)
	assert.Equal(t, "b/deep/4.sigmf-meta", p.Tests[9].Name)
	for _, n := range []int{1, 3, 12} {
		var all []*Test
		for i := range n {
			all = append(all, p.Shard(i+1, n).Tests...)
		}
		assert.ElementsMatch(t, p.Tests, all)
	}
}

func TestRecordingsRunTogetherAndRadiosAlone(t *testing.T) {
	p, err := parseIn(folderOfRecordings(t, 3), "[[case]]\nrecordings='lab'\n[[case]]")
	require.NoError(t, err)
	var together sync.WaitGroup
	together.Add(3)
	var running atomic.Int32
	runner := Runner{Jobs: 4, OnResult: func(*Result) {}, Execute: func(_ context.Context, arguments []string, _, _ io.Writer) int {
		defer running.Add(-1)
		if others := running.Add(1) - 1; arguments[0] == "run" {
			return int(others)
		}
		together.Done()
		together.Wait()
		return 0
	}}
	assert.Equal(t, Counts{Passed: 4}, runner.Run(t.Context(), p))

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.Equal(t, Counts{Skipped: 4}, runner.Run(ctx, p))
}

// checkAnyPlan holds for any text: it is refused, or each of its tests gets a verdict.
func checkAnyPlan(t *testing.T, text string) {
	if strings.Contains(strings.ToLower(text), "recordings") {
		return // it could name any folder of this machine
	}
	if p, err := parseIn("testdata", text); err == nil && len(p.Tests) < 100 {
		for _, test := range p.Tests {
			test.commands = nil // they could be any program
		}
		counts := printing(tracedRun+goodRun, 0).Run(t.Context(), p)
		assert.Equal(t, len(p.Tests), counts[Passed]+counts[Failed])
	}
}

var fixtures = []string{"testdata/v1.toml", "testdata/v1-scenarios.toml"}

func livePlan(tb testing.TB, fixture string) string {
	data, err := os.ReadFile(fixture)
	require.NoError(tb, err)
	text, _, _ := strings.Cut(string(data), "recordings")
	return text
}

func TestDamagedPlans(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for i, trials := range []int{2000, 600} {
		whole := livePlan(t, fixtures[i])
		for range trials {
			at := random.IntN(len(whole) - 8)
			checkAnyPlan(t, whole[:at]+string(`"[]{}=.<1 `[random.IntN(10)])+whole[at+random.IntN(8):])
		}
	}
}

func FuzzPlan(f *testing.F) {
	for _, fixture := range fixtures {
		f.Add(livePlan(f, fixture))
	}
	f.Fuzz(checkAnyPlan)
}

func TestExpectationsAreOfTheLastPopulation(t *testing.T) {
	const run = `{"event":"attached","t":0.2,"ue":0}
{"event":"population","attached":1,"failed":0}
{"event":"attached","t":1.4,"ue":1}
{"event":"attached","t":9,"ue":0}
{"event":"summary","stage":"data","ues":[{},{}],"population":{"attached":2,"failed":1,"causes":{"no-data":1},"dl_bps":{"p10":90000}}}
`
	for expect, fault := range map[string]string{
		`population = { attached = 2, causes.no-data = 1, dl_bps.p10 = ">= 50k" }`: "",
		`population.failed = 0`: "population.failed is 1, not",
		`attach-time = "2s"`:    "",
		`attach-time = "1s"`:    "attach-time is 1.4s",
	} {
		p, err := parseIn("", "version = 1\n[[case]]\n[case.expect]\n"+expect)
		require.NoError(t, err)
		faults := strings.Join(resultsOf(t, printing(run, 0), p)[0].Faults, "\n")
		assert.Contains(t, faults, fault)
		assert.Equal(t, fault == "", faults == "", faults)
	}
}
