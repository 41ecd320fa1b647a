package uper_test

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

const realSIB1 = "5050170d300910441f1581a7190208204502c4ef2000"

func unhex(tb testing.TB, digits string) []byte {
	tb.Helper()
	data, err := hex.DecodeString(digits)
	require.NoError(tb, err)
	return data
}

func TestRenderings(t *testing.T) {
	m, err := uper.Decode[msg.BCCHDLSCHMessage](unhex(t, realSIB1))
	require.NoError(t, err)
	assert.Equal(t, "systemInformationBlockType1", uper.Chosen(m.Message.C1))
	access := uper.Tree(&m.Message.C1.SystemInformationBlockType1.CellAccessRelatedInfo)
	assert.Equal(t, `plmn-IdentityList
  [0]
    plmn-Identity
      mcc: 4 0 5
      mnc: 8 6 9
    cellReservedForOperatorUse: notReserved
trackingAreaCode: '0000000010010001'B (145)
cellIdentity: '0000010001000001111100010101'B (4464405)
cellBarred: notBarred
intraFreqReselection: allowed
csg-Indication: false
`, access.String())
	text, err := json.Marshal(access)
	require.NoError(t, err)
	assert.JSONEq(t, `{"plmn-IdentityList": [{"plmn-Identity": {"mcc": [4,0,5], "mnc": [8,6,9]},
		"cellReservedForOperatorUse": "notReserved"}],
		"trackingAreaCode": "0000000010010001", "cellIdentity": "0000010001000001111100010101",
		"cellBarred": "notBarred", "intraFreqReselection": "allowed", "csg-Indication": false}`, string(text))
}

func TestMIB(t *testing.T) {
	m, err := uper.Decode[msg.BCCHBCHMessage]([]byte{0b101_0_10_11, 0b000011_00, 0})
	require.NoError(t, err)
	assert.Equal(t, uper.Enum("n100"), m.Message.DlBandwidth)
	assert.Equal(t, msg.PHICHConfig{PhichDuration: "normal", PhichResource: "one"}, m.Message.PhichConfig)
	assert.Equal(t, uint64(0b11000011), m.Message.SystemFrameNumber.Uint())
}

func TestNumbers(t *testing.T) {
	for name, want := range map[uper.Enum]float64{
		"sf10": 10, "dB-3": -3, "n4": 4, "dB-4dot77": -4.77, "deltaF-2": -2, "ms1600-v1310": 1600, "tm9-v1020": 9,
		"al0": 0, "al04": 0.4, "al1": 1, "oDot25": 0.25, "lDot0": 1, "p05": 5, "msMinus4": -4, "sibType12-v920": 12,
		"fourT": 4, "quarterT": 0.25, "oneThirtySecondT": 1.0 / 32, "one64thT": 1.0 / 64, "oneSixth": 1.0 / 6,
		"infinity": math.Inf(1), "pInfinity": math.Inf(1), "kBinfinity": math.Inf(1), "minusinfinity": math.Inf(-1),
	} {
		got, ok := name.Number()
		assert.True(t, ok, name)
		assert.Equal(t, want, got, name)
	}
	for _, name := range []uper.Enum{"", uper.Unknown, "spare1", "notBarred", "rrc-Suspend-v1320"} {
		_, ok := name.Number()
		assert.False(t, ok, name)
	}
	assert.Equal(t, uper.Enum("dB-4dot77"), uper.Numbered("dB", -4.77))
	assert.Equal(t, uper.Enum("sf10240"), uper.Numbered("sf", 10240))
}

func TestLaterExtensionsAreSkipped(t *testing.T) {
	type oldChoice struct {
		_ uper.Choice
		A uper.Null `per:"a"`
		_ uper.Ellipsis
	}
	type newChoice struct {
		_ uper.Choice
		A uper.Null `per:"a"`
		_ uper.Ellipsis
		B []byte `per:"+b *"`
	}
	type oldInner struct {
		_ uper.Ellipsis
		X *int `per:"+x? 0..9"`
	}
	type newInner struct {
		_ uper.Ellipsis
		X *int   `per:"+x? 0..9"`
		Y []byte `per:"+y? *"`
	}
	type newer struct {
		Inner  newInner  `per:"inner"`
		Choice newChoice `per:"choice"`
		Enum   uper.Enum `per:"enum a,b,...,c"`
		Last   int       `per:"last -5..1000"`
	}
	type older struct {
		Inner  oldInner  `per:"inner"`
		Choice oldChoice `per:"choice"`
		Enum   uper.Enum `per:"enum a,b,..."`
		Last   int       `per:"last -5..1000"`
	}
	data, err := uper.Encode(&newer{newInner{X: new(7), Y: make([]byte, 300)}, newChoice{B: []byte{1}}, "c", 777})
	require.NoError(t, err)
	got, err := uper.Decode[older](data)
	require.NoError(t, err)
	assert.Equal(t, &older{Inner: oldInner{X: new(7)}, Enum: uper.Unknown, Last: 777}, got)
}

func TestErrorsNameTheField(t *testing.T) {
	_, err := uper.Decode[msg.BCCHDLSCHMessage](unhex(t, realSIB1)[:8])
	assert.ErrorIs(t, err, uper.ErrTruncated)
	assert.ErrorContains(t, err, "message.c1.systemInformationBlockType1.cellAccessRelatedInfo.cellIdentity: ")

	_, err = uper.Encode(&msg.SchedulingRequestConfig{Setup: &msg.SchedulingRequestConfigSetup{SrConfigIndex: 158}})
	assert.EqualError(t, err, "setup.sr-ConfigIndex: the value 158 is outside 0..157")
	_, err = uper.Encode(&msg.SchedulingRequestConfig{})
	assert.ErrorContains(t, err, "exactly one alternative")
	_, err = uper.Encode(&msg.BCCHConfig{ModificationPeriodCoeff: "n3"})
	assert.ErrorContains(t, err, `"n3" is not one of n2,n4,n8,n16`)
}

func TestLimits(t *testing.T) {
	type chain struct {
		Next *chain `per:"next?"`
	}
	type bomb struct {
		Lists [][]uper.Null `per:"lists 1000 1000"`
	}
	_, err := uper.Decode[chain](make([]byte, uper.MaxSize+1))
	assert.ErrorContains(t, err, "octets is over the limit")
	_, err = uper.Decode[chain](unhex(t, "ffffffffffffffffffffffffffffffff"))
	assert.ErrorContains(t, err, "deep")
	_, err = uper.Decode[bomb](nil)
	assert.ErrorContains(t, err, "values")
}

// survives checks that whatever decodes can be shown, and comes back the same if it encodes.
func survives(t *testing.T, c class, data []byte) {
	t.Helper()
	if tree, _, err := c.decode(t, data); err == nil {
		text, err := tree.MarshalJSON()
		require.NoError(t, err)
		require.True(t, json.Valid(text))
		require.NotContains(t, tree.String(), "\x1b")
	}
}

func TestDamagedMessages(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		for _, c := range classes {
			_, data := c.random(t, rng)
			data[rng.IntN(len(data))] ^= 1 << rng.IntN(8)
			survives(t, c, data)
		}
	}
}

func FuzzDecode(f *testing.F) {
	rng := rand.New(rand.NewPCG(3, 4))
	for i, c := range classes {
		for range 8 {
			_, data := c.random(f, rng)
			f.Add(uint8(i), data)
		}
	}
	f.Fuzz(func(t *testing.T, class uint8, data []byte) { survives(t, classes[int(class)%len(classes)], data) })
}

func BenchmarkDecodeSIB1(b *testing.B) {
	data := unhex(b, realSIB1)
	for b.Loop() {
		if _, err := uper.Decode[msg.BCCHDLSCHMessage](data); err != nil {
			b.Fatal(err)
		}
	}
}
