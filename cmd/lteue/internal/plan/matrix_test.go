package plan

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWhatVersion1HasGained(t *testing.T) {
	p, err := Load("testdata/v1-scenarios.toml", someFlags)
	require.NoError(t, err)
	var names []string
	for _, test := range p.Tests {
		names = append(names, test.Name)
	}
	assert.Equal(t, []string{
		"steps [earfcn=3350 speed=1M] #1", "steps [earfcn=3350 speed=1M] #2", "steps [earfcn=300 speed=1M] #1", "steps [earfcn=300 speed=1M] #2", "words",
	}, names)
	assert.Equal(t, "lteue run --earfcn=300 --report=300-2.html '--steps=downlink for=1s rate=1M size=1400 ues=0,2..3 within=10s; idle within=2s' --seed=8 --trace=mac,phy",
		p.Tests[3].CommandLine())
	assert.Equal(t, []string{"before: true 1M '{other}'", "before: true", "beside: true '{address}' 2", "after: true"}, p.Tests[3].Commands())
	assert.Equal(t, "lteue demo '--steps=attach within=10s; ping count=5 interval=100ms within=10s; detach within=10s' --seed=7", p.Tests[4].CommandLine())
	assert.Empty(t, p.Tests[4].Commands())
}

func TestAMatrixHasEachCombinationOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 30 {
		repeat := 1 + random.IntN(3)
		text, want := fmt.Sprintf("[[case]]\nrepeat = %d\n", repeat), repeat
		for _, key := range []string{"drop-ack", "earfcn", "radio"}[random.IntN(3):] {
			values := random.Perm(1 + random.IntN(4))
			text, want = text+fmt.Sprintf("matrix.%s = %s\n", key, strings.ReplaceAll(fmt.Sprint(values), " ", ",")), want*len(values)
		}
		p, err := parseIn(".", text)
		require.NoError(t, err, text)
		lines := map[string]bool{}
		for _, test := range p.Tests {
			lines[test.CommandLine()] = true
		}
		assert.Len(t, p.Tests, want)
		assert.Len(t, lines, want)
	}
}

func TestBracesMeanNothingWithoutAMatrix(t *testing.T) {
	p, err := parseIn(".", "[[case]]\nreport = '{repeat}{seed}'\n[[case]]\n[[case.matrix]]\nseed = 1\n[[case.matrix]]\nearfcn = [2, 3]")
	require.NoError(t, err)
	assert.Equal(t, "{repeat}{seed}", p.Tests[0].value("report"))
	assert.Len(t, p.Tests, 4, "a list of matrices is their union")
}

func TestScenariosThatAreRefused(t *testing.T) {
	thousand := "[" + strings.Repeat("1,", 999) + "1]"
	for _, c := range [][2]string{
		{"matrix.sede = [1]", `[sede=1]: unknown key "sede"; the nearest is "seed"`},
		{"matrix.seed = []", "the list is empty"},
		{"matrix.seed = [1, 1]", "a name of its own"},
		{"matrix.seed = [1]\nseed = 2", "both in the case and in its matrix"},
		{"matrix.k = ['secret']", "cannot be a key of a matrix"},
		{"matrix = { seed = " + thousand + ", earfcn = " + thousand + " }", "more than 100000 tests"},
		{"repeat = 9999999999", "more than 100000 tests"},
		{"repeat = 0", "from 1"},
		{"repeat = 2\nreport = 'a'", "#2: an earlier case writes the report a too"},
		{"repeat = 99999\nmatrix.a = '" + strings.Repeat("x", 4000) + "'\nradio = '" + strings.Repeat("{a}", 1000) + "'", "more than 64 MiB"},
		{"[[case.step]]\nat = '1s'", "step 1 needs an action"},
		{"steps = ['attach', 'fade']", `step 2 (fade): give a value for "loss"`},
		{"steps = 'detach; idle'", "step 2 (idle) comes while UE 0 is detached"},
		{"steps = ['idle']\nping = '10.0.0.1'", "steps take the place of ping"},
		{"steps = [{ action = 'idle', expect.durtion = 1 }]", `step 1 (idle): expect: unknown field "durtion"`},
		{"expect.never.message = 'RRCConectionReject'", `the nearest is "RRCConnectionReject"`},
		{"expect.never.pdsh = true", `the nearest is "pdsch"`},
		{"expect.never.pdsch.outcome = 'nak'", `the nearest is "nack"`},
		{"expect.never.gap = false", "give fields"},
		{"expect.never = {}", "name an event"},
		{"expect.every.pdsch.where.mcs = 1", "give the fields that each must have"},
		{"expect.sequence = []", "the list is empty"},
		{"expect.sequence = ['Attach acept']", `entry 1: unknown type "Attach acept"; the nearest is "Attach accept"`},
		{"expect.sequence = [{ rar = true, within = 5 }]", "give it a unit"},
		{"expect.sequence = [{ rar = true, gap = true }]", "name one event"},
		{"command = 'scan'\nexpect.pdsch = true", "scan has no trace"},
		{"before = 'srsenb enb.conf'", "no shell reads a command"},
		{"before = { run = ['a'], ready = 'b' }", `unknown key "ready"`},
		{"beside = ['ping', '{address}']", "on.attached = true"},
		{"beside = { run = ['a'], timeout = '1s' }", "bounds only the wait for ready"},
		{"after = { run = ['a'], timeout = '0s' }", "above 0"},
	} {
		_, err := parseIn(".", "[[case]]\n"+c[0])
		assert.ErrorContains(t, err, c[1], "%.80s", c[0])
	}
}
