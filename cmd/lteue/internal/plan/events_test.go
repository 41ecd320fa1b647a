package plan

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// faultsOf returns what some expectations find wrong with a run's events.
func faultsOf(t *testing.T, expect, run string) string {
	p, err := parseIn(".", "[[case]]\n[case.expect]\n"+expect)
	require.NoError(t, err, expect)
	return strings.Join(resultsOf(t, printing(run, 0), p)[0].Faults, "\n")
}

const tracedRun = `{"event":"message","t":0.010,"type":"RRCConnectionRequest"}
{"event":"message","t":0.072,"type":"RRCConnectionSetup"}
{"event":"pusch","t":0.104,"tx_nb":0}
{"event":"pusch","t":0.111,"tx_nb":0}
{"event":"phich","t":0.108,"outcome":"ack"}
{"event":"pdsch","t":0.2,"sfn":20,"subframe":1,"mcs":10,"retx":false,"prbs":[0,1,2]}
{"event":"pdsch","t":0.3,"sfn":30,"subframe":1,"mcs":28,"retx":true,"prbs":[3,14]}
{"event":"mac_ce","t":0.4,"type":"phr","fields":{"ph_db":17}}
{"event":"notice","t":0.5,"code":"cell-lost","text":"lost it"}
{"event":"summary","t":0.9,"stage":"data"}
`

func TestExpectationsOfEvents(t *testing.T) {
	for _, c := range [][2]string{
		{`pdsch = [{ mcs = 28, prbs = 14 }, { count = 2 }]`, ""},
		{`mac_ce = { type = "phr", fields.ph_db = "> 20" }`, "mac-ce.fields.ph_db is 17, not > 20"},
		{`pdsch = { retx = true, count = ">= 2" }`, "the count of pdsch with retx true is 1, not >= 2"},
		{`srs.count = 0`, ""},
		{`never = { handover = true, notice = "enb-fault", pdsch.prbs = 5 }`, ""},
		{`never.pdsch.mcs = "> 5"`, "never pdsch with mcs > 5: 2 came, the first at 0.200 s (subframe 20.1), with mcs 10"},
		{`never.notice = ["rrc", "cell-lost"]`, "never notice with code cell-lost: 1 came, the first at 0.500 s: lost it"},
		{`never.pdsch.mcs = "high"`, "never pdsch with mcs high: pdsch.mcs is 10, which cannot be compared with high"},
		{`every.pdsch = { where.retx = false, mcs = "<= 10" }`, ""},
		{`every.pdsch.prbs = "< 6"`, "every pdsch: 1 of 2 fall short, the first at 0.300 s (subframe 30.1): pdsch.prbs is 14, not < 6"},
		{`every.srs.symbol = 13`, "every srs: there was none"},
		{`sequence = ["RRCConnectionRequest", { message = "RRCConnectionSetup", within = "62ms" }]`, ""},
		{`sequence = [{ pusch = true }, { phich = true, within = "4ms" }]`, ""},
		{`sequence.a = ["RRCConnectionRequest", { message = "RRCConnectionSetup", within = "61ms" }]`,
			"sequence a: entry 2 (message with type RRCConnectionSetup) came 62ms after entry 1 (message with type RRCConnectionRequest), not within 61ms"},
		{`sequence = [{ phich = true }, { phich = true }]`, "sequence: entry 2 (phich) did not follow entry 1 (phich), which last came at 0.108 s"},
		{`sequence = [{ pdsch = true, within = "0.1s" }]`, "sequence: entry 1 (pdsch) came 200ms after the start, not within 100ms"},
		{`sequence = ["Paging"]`, "sequence: entry 1 (message with type Paging) never came"},
	} {
		assert.Equal(t, c[1], faultsOf(t, c[0], tracedRun), c[0])
	}
}

func TestAnExpectationSeesEveryEvent(t *testing.T) {
	run := strings.Repeat(`{"event":"gap"}`+"\n", 10_001) + `{"event":"gap","samples":7}` + "\n" + goodRun
	assert.Contains(t, faultsOf(t, "gap.samples = 7\nnever.gap.samples = 7", run), "1 came")
}

func TestWhatMayHaveGoneUnheardDoesNotPass(t *testing.T) {
	const lossy, keyless = `{"event":"cell","prb":6}` + "\n" + `{"event":"summary","events_lost":3}` + "\n", `{"event":"summary","replay":{"keyless":true}}` + "\n"
	for _, expect := range []string{"never.gap = true", "every.cell.prb = 6", "gap.count = 0"} {
		assert.Contains(t, faultsOf(t, expect, lossy), "cannot be shown: 3 events were lost")
	}
	for _, expect := range []string{`never.message = "Attach reject"`, `sequence = ["Attach accept"]`, "step = true"} {
		assert.Contains(t, faultsOf(t, expect, keyless), "without the subscriber's keys")
	}
	p, err := parseIn(".", "[[case]]\nexpect.never.mac_ce.fields.ph = 3")
	require.NoError(t, err)
	assert.Contains(t, resultsOf(t, printing(tracedRun, 0), p)[0].Remarks()[0], "no mac-ce had the field fields.ph at all")
}

func TestEachUEGoesThroughASequenceByItself(t *testing.T) {
	const run = `{"event":"cell","t":0}
{"event":"preamble","t":0.1,"ue":0}
{"event":"preamble","t":0.1,"ue":1}
{"event":"rar","t":0.2,"ue":0}
{"event":"rar","t":0.2,"ue":2}
{"event":"gap","t":0.3}
{"event":"summary","ues":[{},{},{},{}]}
`
	assert.Contains(t, faultsOf(t, "sequence = [{ cell = true }, { preamble = true }, { rar = true }]", run), "3 of 4 UEs fall short; for UE 1, entry 3 (rar) did not follow")
	assert.Empty(t, faultsOf(t, "sequence = [{ preamble.ue = 0 }, { rar = true }, { gap = true }]", run))
	assert.Contains(t, faultsOf(t, "sequence = [{ preamble.ue = 9 }]", run), "no UE that its first entry asks for")
}

// The reference tries every choice of events.
func TestASequenceIsFoundIfItIsThere(t *testing.T) {
	type timed struct{ kind, ms int }
	var search func(entries, events []timed, since int) bool
	search = func(entries, events []timed, since int) bool {
		for i := 0; len(entries) > 0 && i < len(events); i++ {
			if e := events[i]; e.kind == entries[0].kind && e.ms-since <= entries[0].ms && search(entries[1:], events[i+1:], e.ms) {
				return true
			}
		}
		return len(entries) == 0
	}
	random, found := rand.New(rand.NewPCG(5, 6)), 0
	for range 300 {
		var entries, events []timed
		var expect, run string
		for range 1 + random.IntN(4) {
			e := timed{random.IntN(3), random.IntN(12)}
			entries, expect = append(entries, e), expect+fmt.Sprintf(`{ gap.samples = %d, within = "%dms" },`, e.kind, e.ms)
		}
		for ms := 0; ms < 40; ms += random.IntN(5) {
			e := timed{random.IntN(3), ms}
			events, run = append(events, e), run+fmt.Sprintf(`{"event":"gap","samples":%d,"t":%g}`+"\n", e.kind, float64(ms)/1000)
		}
		there := search(entries, events, 0)
		require.Equal(t, there, faultsOf(t, "sequence = ["+expect+"]", run) == "", "%v in %v", entries, events)
		if there {
			found++
		}
	}
	assert.InDelta(t, 150, found, 100, "both results occur")
}

func TestARecordingThatWasCutShortIsNamed(t *testing.T) {
	const notice = `{"event":"notice","t":0.25,"code":"truncated","text":"it ends here"}` + "\n"
	p, err := parseIn(".", "[[case]]")
	require.NoError(t, err)
	results := resultsOf(t, printing(notice+goodRun, 0), p)
	assert.Equal(t, Passed, results[0].Verdict)
	assert.Contains(t, junitOf(t, p, results).Cases[0].Out, "\ntruncated: it ends here (at 0.250 s)\n")
}
