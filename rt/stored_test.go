package rt_test

import (
	"cmp"
	"encoding"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// storedFields lists the leaves of a type's JSON form, each with its kind.
func storedFields(path string, t reflect.Type) (fields []string) {
	switch kind := t.Kind(); {
	case t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return []string{path + " string"}
	case t.Implements(reflect.TypeFor[json.Marshaler]()):
		return nil
	case kind == reflect.Pointer:
		return storedFields(path, t.Elem())
	case kind == reflect.Slice || kind == reflect.Array:
		return storedFields(path+"[]", t.Elem())
	case kind >= reflect.Int && kind <= reflect.Float64:
		return []string{path + " number"}
	case kind != reflect.Struct:
		return []string{path + " " + kind.String()}
	}
	for f := range t.Fields() {
		switch name, _, _ := strings.Cut(f.Tag.Get("json"), ","); {
		case name == "" && f.Anonymous:
			fields = append(fields, storedFields(path, f.Type)...)
		case name != "-" && f.IsExported():
			fields = append(fields, storedFields(path+"."+cmp.Or(name, f.Name), f.Type)...)
		}
	}
	return fields
}

// A recording holds these types as JSON. A field that was renamed would read as zero, and only in old recordings.
func TestRecordingsKeepTheirFieldNames(t *testing.T) {
	present := slices.Concat(
		storedFields("run", reflect.TypeFor[journal.Header]()), storedFields("settings", reflect.TypeFor[journal.Settings]()),
		storedFields("configure", reflect.TypeFor[journal.Configuration]()), storedFields("open", reflect.TypeFor[journal.LogicalChannel]()))
	promised := strings.Split(strings.TrimSpace(string(readFile(t, "testdata/format1-fields.txt"))), "\n")
	assert.Empty(t, slices.DeleteFunc(promised, func(field string) bool { return slices.Contains(present, field) }),
		"give each field its stored name with a json tag")
}

// A setting that a recording left out would be at its default in the replay.
func TestRecordingsStoreEverySetting(t *testing.T) {
	var config rt.Config
	testenv.Fill(&config)
	given, err := json.Marshal(config)
	require.NoError(t, err)
	loaded, err := json.Marshal(rt.StoreAndLoad(config))
	require.NoError(t, err)
	assert.JSONEq(t, string(given), string(loaded))
}

// These were recorded by release 4da262a, and are never made again.
func TestFormat1ReplaysAtEveryLevel(t *testing.T) {
	for name, pdus := range map[string]int64{"tdd": 15, "tm4": 26, "tm9": 29, "sps-drx": 32} {
		t.Run(name, func(t *testing.T) {
			simdtest.Run(t, func(t *testing.T) {
				for _, keys := range []rt.Subscriber{subscriber, {}} {
					o := saved("../testdata/format1/"+name).replay(t, keys)
					require.Nil(t, o.Failure)
					assert.Equal(t, event.Replay{Whole: true, Keyless: keys.K == "", PDUs: pdus, Stage: event.StageData}, *o.Replay)
					assert.NotContains(t, o.notices, "astray")
				}
			})
		})
	}
}

func TestFormat2Replays(t *testing.T) {
	for _, name := range []string{"ues", "carriers"} {
		for _, keys := range []rt.Subscriber{subscriber, {}} {
			o := saved("../testdata/format2/"+name).replay(t, keys)
			require.Nil(t, o.Failure, name)
			assert.True(t, o.Replay.Whole)
			assert.Equal(t, event.StageAttach, o.Replay.Stage)
			assert.NotContains(t, o.notices, "astray")
		}
	}
}
