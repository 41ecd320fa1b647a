package main

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/cmd/lteue/internal/doctor"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/quality"
	"github.com/lteue/lteue/rt/event"
)

// documented has the type that each heading of docs/events.md or docs/trace.md describes.
var documented = map[string]any{
	"Trace": event.Trace{}, "TB": event.TB{}, "Transmission": event.Transmission{}, "UCI": event.UCI{}, "cfi": event.CFI{}, "dci": event.DCI{},
	"pdsch": event.PDSCH{}, "pmch": event.PMCH{}, "phich": event.PHICH{}, "prach": event.PRACH{}, "pusch": event.PUSCH{}, "pucch": event.PUCCH{}, "srs": event.SRS{},
	"mac_ce": event.ControlElement{}, "rlc_status": event.RLCStatus{}, "signalling": event.Signalling{}, "packet": event.Packet{},
	"explanation": explanationRecord{}, "Failed TB": failureRecord{},
	"stage": event.Reached{}, "cell": event.Cell{}, "si": event.SystemInformation{}, "sweep": event.Sweep{}, "gap": event.Gap{},
	"scell": event.SCell{}, "preamble": event.Preamble{}, "rar": event.Response{}, "connection": event.Connection{}, "message": event.Message{},
	"attached": event.Attached{}, "notice": event.Notice{}, "status": event.Status{}, "measurement": event.Measurement{},
	"handover": event.Handover{}, "pdn": event.PDN{}, "tau": event.TAU{}, "step": event.Step{},
	"harq": event.HARQ{}, "summary": event.Summary{}, "pdu": event.PDU{},
	"population": event.Population{}, "Distribution": event.Distribution{}, "Failure": event.Failure{}, "UE result": event.UEResult{}, "snapshot": event.Snapshot{},
	"Moment": event.Moment{}, "Signal": event.Signal{}, "Counts": event.Counts{}, "Timing": event.Timing{}, "Bucket": event.Bucket{},
	"Flow": event.Flow{}, "Radio": event.Radio{}, "Trial": event.Trial{}, "Far end": event.FarEnd{}, "Faults": event.Faults{},
	"sl_sync": event.SidelinkSync{}, "sci": event.SCI{}, "sl_block": event.SidelinkBlock{}, "pssch": event.PSSCH{}, "Sidelink signal": event.SidelinkSignal{},
	"mbms": event.MBMS{}, "NB-IoT cell": event.NBIoTCell{}, "Service": event.Service{},
	"Recording": event.Recording{}, "Replay": event.Replay{},
	"quality": quality.Report{}, "Channel quality": quality.Channel{}, "ACLR": quality.ACLR{}, "Limit": quality.Limit{},
	"finding": doctor.Finding{}, "calibration": calibrationRecord{}, "bench": benchRecord{},
}

// captured returns the first group of each match of a pattern in some files of the repository.
func captured(t *testing.T, pattern string, globs ...string) (words []string) {
	t.Helper()
	for _, glob := range globs {
		paths, err := filepath.Glob(filepath.Join(testenv.Root(t), glob))
		require.NoError(t, err)
		for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
			content, err := os.ReadFile(path)
			require.NoError(t, err)
			for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(content), -1) {
				words = append(words, match[1])
			}
		}
	}
	require.NotEmpty(t, words, pattern)
	return words
}

func isDocumented(kind reflect.Type) bool {
	for _, value := range documented {
		if reflect.TypeOf(value) == kind {
			return true
		}
	}
	return false
}

// jsonFields lists a type's fields as the manual does, without those of the groups that have their own heading.
func jsonFields(t *testing.T, kind reflect.Type, optional bool) (names []string) {
	for field := range kind.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		inner := field.Type
		if inner.Kind() == reflect.Pointer || inner.Kind() == reflect.Slice {
			inner = inner.Elem()
		}
		switch {
		case field.Anonymous && name == "" && (!isDocumented(inner) || inner != field.Type):
			names = append(names, jsonFields(t, inner, inner != field.Type)...)
		case name == "" || name == "-":
		case inner.Kind() == reflect.Struct && strings.Contains(inner.PkgPath(), "lteue") && !isDocumented(inner) && field.Type != reflect.TypeFor[event.Fields]():
			t.Errorf("%v needs a heading", inner)
		case optional || strings.Contains(options, "omit"):
			names = append(names, "`"+name+"` †")
		default:
			names = append(names, "`"+name+"`")
		}
	}
	return names
}

func TestTheManualHasEveryEventAndField(t *testing.T) {
	sections := map[string][]string{}
	for _, section := range strings.Split(strings.Join(captured(t, `(?s)(.+)`, "docs/events.md", "docs/trace.md"), "\n##\n"), "\n##") {
		heading, body, _ := strings.Cut(section, "\n")
		for _, firstCell := range regexp.MustCompile("(?m)^\\| `[^|]*").FindAllString(body, -1) {
			name := strings.Trim(heading, "#` ")
			sections[name] = append(sections[name], regexp.MustCompile("`\\w+`( †)?").FindAllString(firstCell, -1)...)
		}
	}
	for heading, value := range documented {
		assert.ElementsMatch(t, jsonFields(t, reflect.TypeOf(value), false), sections[heading], "docs/events.md, under %s", heading)
	}
	for _, name := range captured(t, `Name\(\) string \{ return "(.*)"`, "rt/event/*.go") {
		assert.NotNil(t, documented[name], "the event %s needs a heading in docs/events.md", name)
	}
	mentioned := captured(t, "`([\\w-]+)`", "docs/events.md")
	codes := captured(t, `(?:\.notice\(|\.tellNotice\(|\bCode: |c\.warn\()"([\w-]+)"`, "internal/ue/*.go", "internal/host/realtime/*.go", "rt/*.go")
	keys := captured(t, `[{,\t] ?"(\w+)": `, "cmd/lteue/simulation.go", "cmd/lteue/plan.go", "cmd/lteue/version.go")
	assert.Empty(t, slices.DeleteFunc(append(codes, keys...), func(word string) bool { return slices.Contains(mentioned, word) }), "missing from docs/events.md")
}
