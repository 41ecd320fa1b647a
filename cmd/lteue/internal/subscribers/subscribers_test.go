package subscribers

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rt"
)

const (
	key, operatorKey = "000102030405060708090a0b0c0d0e0f", "f0e0d0c0b0a090807060504030201000"
	first, second    = "001010000000001", "001010000000002"
)

// expand writes out the $I, $K and $O that stand for an IMSI and the keys.
var expand = strings.NewReplacer("$I", first, "$K", key, "$O", operatorKey).Replace

func TestBothFormsAreRead(t *testing.T) {
	list, err := Load("testdata/user_db.csv")
	require.NoError(t, err)
	assert.Equal(t, &List{Entries: []Entry{
		{Subscriber: rt.Subscriber{IMSI: first, K: key, OPc: operatorKey}},
		{Subscriber: rt.Subscriber{IMSI: second, K: key, OP: operatorKey, XOR: true}},
	}}, list)
	assert.NotContains(t, fmt.Sprintf("%+v %#v", list, list), key)

	list, err = Load("testdata/spread.csv")
	require.NoError(t, err)
	assert.Equal(t, &List{Entries: []Entry{
		{Subscriber: rt.Subscriber{IMSI: first, K: key, OPc: operatorKey, APN: "internet"}, PathLoss: new(12.5), Distance: new(1500.0), Fading: "EVA70"},
		{Subscriber: rt.Subscriber{IMSI: second, K: key, OPc: operatorKey}, PathLoss: new(0.0)},
	}}, list)
}

func TestTheFormsThatPeopleWrite(t *testing.T) {
	want := []Entry{{Subscriber: rt.Subscriber{IMSI: first, K: key, OPc: operatorKey}, PathLoss: new(7.5)}}
	for _, text := range []string{
		"sep=;\nOur SIMs, 2026-01-05;;\n\nIMSI;Ki;OPc;Path loss (dB);\n'$I;0x$K;$O;7,5;\n;;;\n",
		"path_loss_db\topc\top\tk\timsi\n7.5 dB\t$O\t\t$K\t=\"$I\"",
		"imsi, k, opc, path_loss_db\n $I , \"00010203 04050607 08090A0B 0C0D0E0F\", $O, 7.5\nimsi,k,opc,path_loss_db",
		"Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc,path_loss_db\n#ue0,mil\nue1,MIL,$I,$K,OPc,$O,8000,0,7,dynamic,7.5",
	} {
		path := filepath.Join(t.TempDir(), "sims.csv")
		require.NoError(t, os.WriteFile(path, []byte("\ufeff"+strings.ReplaceAll(expand(text), "\n", "\r\n")), 0o600))
		list, err := Load(path)
		require.NoError(t, err, text)
		assert.Equal(t, &List{Entries: want}, list, text)
	}
	list, err := parse(expand("ue,mil,1010000000001,$K,opc,$O,8000,0,7,dynamic"))
	require.NoError(t, err)
	assert.Equal(t, first, list.Entries[0].IMSI, "as srsEPC reads it")

	list, err = parse(expand("imsi,k,auth,distanse\n$I,$K,xor,5"))
	require.NoError(t, err)
	assert.Equal(t, []string{`"distanse"`}, list.Ignored)
}

func TestAnErrorNamesTheLineAndNeverAKey(t *testing.T) {
	const header, srsEPC = "imsi,k,opc,apn,path_loss_db,distance_m,fading\n", "ue,mil,$I,$K,opc,$O,8000,0,7,dynamic\n"
	for text, want := range map[string]string{
		"":                                       "neither srsEPC's",
		"$I,$K,$O":                               "such as imsi,k,opc",
		header:                                   "no subscriber",
		"imsi,opc\n$I,$O":                        "line 1: the header has no column k",
		"imsi,k,ki":                              "columns 2 and 3 mean the same",
		"imsi,k,$K":                              "column 3 holds data",
		header + "$K,$I,$O":                      "line 2: the IMSI must be",
		header + "1.01E+12,$K,$O":                "format the column as text",
		header + "1010000000001,$K,$O":           "lost its leading zeros",
		header + "$I,$K0,$O":                     "K: a key is 32 hexadecimal digits, and this one has 33",
		header + "$I,,$O":                        "no K",
		header + "$I,$K":                         "neither an OPc nor an OP",
		header + "$I,$K,$O,$K":                   "the APN is a key",
		header + "$I,$K,$O,a b":                  "the APN must be",
		header + "$I,$K,$O,,$K":                  "path loss must be a number from 0 to 200 dB",
		header + "$I,$K,$O,,-3":                  "path loss must be",
		header + "$I,$K,$O,,NaN":                 "path loss must be",
		header + "$I,$K,$O,,,\"1,500\"":          "decimal mark or one of thousands",
		header + "$I,$K,$O,,,,$K":                "the fading must be",
		header + "$I,$K,$O,,1,5,100,EVA5":        "8 fields",
		header + "$I,$K,$O\n\n$I,$K,$O":          "line 4: its IMSI is that of line 2",
		header + "$I,$K,$O\nk,imsi,opc":          "a second header",
		"imsi,k,op,opc\n$I,$K,$O,$O":             "both an OP and an OPc",
		"imsi,k,opc,imei\n$I,$K,$O,$K":           "the IMEI must be",
		"imsi,k,opc,name\n$I,$K,$O,\"a\n$I,$K":   "quotation mark is not closed",
		"ue,tuak,$I,$K,opc,$O\n" + srsEPC:        "line 1 comes before the table",
		srsEPC + "ue,$K," + second + ",$K,op,$O": "line 2: the algorithm must be",
		"ue,mil,$I,$K,$O,opc":                    "type must be op or opc",
		strings.Repeat("a,", maxColumns+1):       "more than 100 columns",
	} {
		_, err := parse(expand(text))
		require.ErrorContains(t, err, want, text)
		assert.False(t, looksLikeData(err.Error()), text)
	}
}

func TestTheLengthIsLimited(t *testing.T) {
	var text strings.Builder
	text.WriteString("imsi,k,auth\n")
	for i := range MaxEntries + 1 {
		fmt.Fprintf(&text, "00101%010d,%s,xor\n", i, key)
	}
	_, err := parse(text.String())
	assert.ErrorContains(t, err, "line 10002: there are more than 10000 subscribers")
}

func FuzzParse(f *testing.F) {
	for _, name := range []string{"user_db.csv", "spread.csv"} {
		text, err := os.ReadFile("testdata/" + name)
		require.NoError(f, err)
		f.Add(string(text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		list, err := parse(text)
		if err != nil {
			require.False(t, looksLikeData(err.Error()), err)
			return
		}
		require.False(t, looksLikeData(strings.Join(list.Ignored, ",")))
		require.NotEmpty(t, list.Entries)
		for _, e := range list.Entries {
			require.Len(t, string(e.K), len(key))
			require.True(t, e.XOR || len(e.OP+e.OPc) == len(key))
		}
	})
}
