package mistake_test

import (
	"flag"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/enb/mistake"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

var (
	prb          = flag.Int("prb", 6, "the bandwidth of the cell in which the mistakes are staged")
	everyMistake = flag.Bool("every", false, "try the output options on every mistake, not only on the eNB's breaches")
)

// outcome is what a mistake must lead to. stage and advice are patterns; advice is for the first. A breach names its clause.
type outcome struct{ stage, cause, advice, breach string }

const beforeSSS = "level|pss"

var outcomes = map[string]outcome{
	"wrong-frequency":  {beforeSSS, "no-cell", "no LTE downlink at 2660 MHz.*--earfcn", ""},
	"mhz-for-ghz":      {beforeSSS, "no-cell", "wrong unit.*--freq 2680M", ""},
	"off-centre":       {beforeSSS + "|sss", "off-centre", "--max-offset 600k", ""},
	"wrong-rate":       {beforeSSS + "|sss", "wrong-rate", "--rate (1920|3840|7680|15360|23040|30720)000", ""},
	"low-gain":         {beforeSSS, "no-cell", "gain is too low.*raise --rx-gain", ""},
	"high-gain":        {beforeSSS + "|sss|mib", "clipping", "gain is too high.*lower --rx-gain", ""},
	"swapped-iq":       {beforeSSS + "|sss", "iq-swapped", "--swap-iq", ""},
	"wrong-pci":        {"mib", "no-cell", "another PCI.*--pci", ""},
	"overloaded-host":  {"sib2|prach", "overloaded", "host stalls|too wide for this CPU", ""},
	"weak-uplink":      {"prach", "no-rar", "too weak: raise --tx-gain", ""},
	"early-uplink":     {"prach", "no-rar", "is early: lower --tx-delay", ""},
	"late-uplink":      {"prach", "no-rar", "is late: raise --tx-delay", ""},
	"wrong-uplink":     {"prach", "no-rar", "wrong carrier.*2510 MHz.*2560 MHz.*--ul-freq", ""},
	"vanishing-cell":   {"data", "cell-lost", "eNB has stopped", ""},
	"unplugged-uplink": {"data", "link-lost", "no longer hears the uplink", ""},

	"missing-sib2":                {"sib1", "no-si", "does not send SIB2", ""},
	"barred-cell":                 {"sib2", "barred", "keeps UEs out", ""},
	"access-barring":              {"sib2", "access-barred", "ac-BarringInfo", ""},
	"foreign-plmn":                {"sib2", "foreign-plmn", "another PLMN.*--plmn", ""},
	"lost-msg3":                   {"msg3", "no-msg4", "cannot decode Msg3", ""},
	"rrc-reject":                  {"contention-resolution", "rrc-rejected", "refuses new connections", ""},
	"no-core":                     {"rrc", "no-answer", "has no core", ""},
	"wrong-k":                     {"rrc", "wrong-key", `other keys.*\$LTEUE_K`, ""},
	"wrong-opc":                   {"rrc", "wrong-key", `other keys.*\$LTEUE_OPC`, ""},
	"opc-as-op":                   {"rrc", "wrong-key", `move it to \$LTEUE_OPC`, ""},
	"wrong-algorithm":             {"rrc", "wrong-key", "leave out --xor", ""},
	"unknown-imsi":                {"rrc", "attach-rejected", "does not know the IMSI.*--imsi", ""},
	"wrong-apn":                   {"rrc", "attach-rejected", "correct --apn", ""},
	"unprotected-reject":          {"rrc", "attach-rejected", "correct --apn", ""},
	"fixed-mcs":                   {"data", "no-data", "downlink does not decode", ""},
	"no-common-cipher":            {"rrc", "security-failed", "algorithm that the UE did not offer", ""},
	"unsupported-reconfiguration": {"security", "unsupported", "feature that the UE did not claim", ""},
	"missing-scell":               {"data", "scell-missing", "does not send that carrier", ""},
	"silent-gateway":              {"attach", "no-data", "gateway does not answer", ""},
	"failing-gateway":             {"data", "no-data", "gateway does not answer", ""},
	"lost-pucch":                  {"data", "no-pucch", "does not hear PUCCH", ""},

	"missing-neighbour": {"data", "missing-neighbour", "neighbour list", ""},
	"late-handover":     {"data", "late-handover", "lower the event's offset", ""},
	"silent-target":     {"data", "handover-failed", "target does not hear", ""},

	"no-ltem":          {"mib", "no-ltem", "turn LTE-M on", ""},
	"few-repetitions":  {"prach", "no-rar", "repeats too little", ""},
	"wrong-narrowband": {"prach", "no-rar", "too weak", ""},

	"contradictory-si":       {"sib2", "bad-si", "SIB configuration is wrong", "nCS-AN.*TS 36.211 5.4"},
	"late-rar":               {"prach", "enb-fault", "breaks the specification", "after its window.*TS 36.321 5.1.4"},
	"impossible-grant":       {"rrc", "enb-fault", "breaks the specification", "outside the band.*TS 36.213 7.1.6.3, 8.1"},
	"misplaced-si":           {"data", "", "", "outside its window.*TS 36.331 5.2.3"},
	"high-code-rate":         {"data", "", "", "code rate.*TS 36.213 7.1.7"},
	"resized-retransmission": {"data", "", "", "another size.*TS 36.321 5.3.2.2"},
	"malformed-pdu":          {"data", "", "", "MAC header.*TS 36.321 6"},
}

// attempt is a run of a UE that pings.
type attempt struct {
	*event.Summary
	config   rt.Config
	breaches []string
	// troubled is the air time of the last stage that was reached, or of the first failure after that.
	troubled float64
}

func try(t *testing.T, cell hwtest.Config, change func(*rt.Config)) *attempt {
	t.Helper()
	cell.PRB, cell.PCI = *prb, 1
	radio, err := hwtest.NewCell(cell)
	require.NoError(t, err)
	a, failed := new(attempt), false
	a.config = rt.Config{Duration: time.Minute, UE: rt.UE{
		Subscriber: hwtest.Subscriber(), Ping: rt.Traffic{To: hwtest.Gateway(), Count: 5, Interval: 20 * time.Millisecond},
	}}
	a.config.OnEvent = func(e event.Event) {
		switch e := e.(type) {
		case *event.Reached:
			a.troubled, failed = e.Time, false
		case *event.Notice:
			if e.Code == "enb-fault" {
				a.breaches = append(a.breaches, e.Text)
			} else if !failed && (e.Code == "cell-lost" || e.Code == "radio-link-failure" || e.Code == outcomes[cell.Mistake].cause && a.config.UE.Ping.Count == 0) {
				a.troubled, failed = e.Time, true
			}
		}
	}
	radio.Misconfigure(&a.config)
	if change != nil {
		change(&a.config)
	}
	a.Summary, _ = rt.Run(t.Context(), radio, a.config)
	return a
}

func TestEachMistakeGetsItsVerdict(t *testing.T) {
	require.Len(t, mistake.All(), len(outcomes))
	for _, m := range mistake.All() {
		t.Run(m.Name, func(t *testing.T) {
			want, a := outcomes[m.Name], try(t, hwtest.Config{Mistake: m.Name}, nil)
			assert.Regexp(t, "^("+want.stage+")$", a.Stage)
			const windDown = 0.6
			assert.Less(t, a.Time, a.troubled+a.config.Timeout.Seconds()+windDown)
			assert.Equal(t, want.breach != "", len(a.breaches) > 0, a.breaches)
			assert.Less(t, len(a.breaches), 3)
			for _, text := range a.breaches {
				assert.Regexp(t, want.breach, text)
			}
			if want.cause == "" {
				require.Nil(t, a.Failure)
				return
			}
			require.NotNil(t, a.Failure)
			assert.EqualValues(t, want.cause, a.Cause, a.Evidence)
			assert.NotRegexp(t, `--[a-z]|LTEUE_`, a.Evidence, "only advice names flags")
			require.NotEmpty(t, a.Advice)
			assert.Regexp(t, want.advice, a.Advice[0])
		})
	}
}

// A UE that hears no RAR cannot tell where else it was sent.
func TestAWrongNarrowbandIsTheSecondAdvice(t *testing.T) {
	a := try(t, hwtest.Config{Mistake: "wrong-narrowband"}, func(c *rt.Config) { c.Duration = 400 * time.Millisecond })
	assert.Contains(t, a.Advice[1], "mpdcch-NarrowbandsToMonitor")
}

func TestTheAdvisedDelayIsTheTrueOne(t *testing.T) {
	rate := map[int]float64{6: 1.92e6, 15: 3.84e6, 25: 7.68e6, 50: 15.36e6, 75: 23.04e6, 100: 30.72e6}[*prb]
	for name, seconds := range map[string]float64{"early-uplink": 12e-6, "late-uplink": 40e-6} {
		a := try(t, hwtest.Config{Mistake: name, Seed: 7}, func(c *rt.Config) { c.Duration = 200 * time.Millisecond })
		samples, err := strconv.ParseFloat(regexp.MustCompile(`\d+`).FindString(a.Advice[0]), 64)
		require.NoError(t, err, a.Advice)
		assert.InDelta(t, seconds, samples/rate, 1e-6, name)
	}
}

func TestARunThatEndsWithItsLinkDownHasFailed(t *testing.T) {
	for _, c := range []struct {
		name     string
		cause    event.Cause
		duration time.Duration
	}{{"unplugged-uplink", "link-lost", 2500 * time.Millisecond}, {"vanishing-cell", "cell-lost", 1500 * time.Millisecond}} {
		a := try(t, hwtest.Config{Mistake: c.name}, func(config *rt.Config) { config.Timeout, config.Duration = time.Minute, c.duration })
		require.NotNil(t, a.Failure, c.name)
		assert.Equal(t, c.cause, a.Cause)
	}
}

func TestAnUnluckyLinkIsNotTheENBsFault(t *testing.T) {
	a := try(t, hwtest.Config{
		Ports: 2, Channel: "EVA70", SNR: new(12.0), Load: 2e6,
		Faults: hwtest.Faults{LostResponses: 5, Collisions: 1, LostGrants: 0.2, MisreadNACKs: 0.2, BLER: 0.3},
	}, func(c *rt.Config) { c.UE.Ping.Count = 60 })
	assert.Greater(t, a.DownlinkRetransmissions, int64(100))
	assert.Empty(t, a.breaches)
}

func TestAnUnknownMistakeIsRefusedWithTheNearest(t *testing.T) {
	_, err := hwtest.NewCell(hwtest.Config{Mistake: "wrong-opk"})
	assert.ErrorContains(t, err, "wrong-opc")
}

func TestNoOutputOptionChangesWhatIsFound(t *testing.T) {
	for _, m := range mistake.All() {
		if !*everyMistake && outcomes[m.Name].breach == "" {
			continue
		}
		if !testenv.Due(t, *everyMistake || m.Name == "malformed-pdu") {
			continue
		}
		t.Run(m.Name, func(t *testing.T) {
			cell := hwtest.Config{Mistake: m.Name}
			plain, watched := try(t, cell, nil), try(t, cell, func(c *rt.Config) {
				c.PDUs, c.Measurements, c.Snapshots, c.ChannelEvery = true, true, true, 7*time.Millisecond
				c.Record.Base = filepath.Join(t.TempDir(), "run")
			})
			assert.Equal(t, plain.breaches, watched.breaches)
			assert.Equal(t, plain.Stage, watched.Stage)
			if m.Name != "overloaded-host" { // which runs on the wall clock
				assert.Equal(t, plain.Failure, watched.Failure)
			}
		})
	}
}
