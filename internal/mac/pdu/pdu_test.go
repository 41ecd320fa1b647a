package pdu

import (
	"encoding/hex"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func unhex(s string) []byte {
	b, _ := hex.DecodeString(s)
	return b
}

// A commercial handset's Msg3 in a grant of 26 bytes.
func TestBuildsAHandsetsMsg3(t *testing.T) {
	var b Builder
	b.Start(26)
	b.SDU(0, copy(b.Room(), unhex("500a5024b3a6")))
	assert.Equal(t, unhex("20061f500a5024b3a60000000000000000000000000000000000"), b.Finish(make([]byte, 26)))
}

func TestOneOrTwoSpareBytesLeadTheHeader(t *testing.T) {
	for size, want := range map[int]string{3: "01aabb", 4: "3f01aabb", 5: "3f3f01aabb", 6: "21021faabb00"} {
		var b Builder
		b.Start(size)
		b.SDU(1, copy(b.Room(), unhex("aabb")))
		assert.Equal(t, unhex(want), b.Finish(make([]byte, size)))
	}
}

func TestRandomPDUsRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var b Builder
	var p Parser
	for range 5000 {
		size := 2 + random.IntN(1<<random.IntN(11))
		controls, sdus := []Element{}, []Element{}
		b.Start(size)
		for range random.IntN(6) {
			if room := b.Room(); random.IntN(3) > 0 && len(room) > 0 {
				data := room[:max(len(room)-random.IntN(1<<random.IntN(10)), 1)]
				data[0], data[len(data)-1] = byte(random.Uint32()), byte(random.Uint32())
				sdus = append(sdus, Element{random.IntN(11), data})
				b.SDU(sdus[len(sdus)-1].LCID, len(data))
			} else if payload, ok := b.Control(LongBSR, 3); ok {
				payload[1] = byte(random.Uint32())
				controls = append(controls, Element{LongBSR, payload})
			}
		}
		tb := b.Finish(make([]byte, size))
		got, err := p.Uplink(tb)
		require.NoError(t, err)
		require.Equal(t, append(controls, sdus...), got)
	}
}

func TestMalformedPDUs(t *testing.T) {
	var p Parser
	for tb, want := range map[string]error{"": ErrTruncated, "21": ErrTruncated, "2180": ErrTruncated, "21051f00": ErrTruncated, "1c0102": ErrTruncated, "1400": ErrReserved} {
		_, err := p.Downlink(unhex(tb))
		assert.ErrorIs(t, err, want, tb)
	}
}

func TestBufferStatus(t *testing.T) {
	payload, got := make([]byte, 3), [Groups]int{}
	bufferLevels.PutLong(payload, [Groups]int{0, 11, 1326, 200000})
	assert.Equal(t, []byte{0b000000_00, 0b0010_1000, 0b00_111111}, payload)
	bufferLevels.Read(Element{LongBSR, payload}, &got)
	assert.Equal(t, [Groups]int{0, 12, 1326, 150000}, got)
	bufferLevels.PutShort(payload, 2, 10)
	bufferLevels.Read(Element{ShortBSR, payload[:1]}, &got)
	assert.Equal(t, [Groups]int{2: 10}, got)
}

func TestRARs(t *testing.T) {
	tb := unhex("85cc7f" + "01234568" + "0046" + "7fffffff" + "fff3")
	var r RARs
	require.NoError(t, r.Parse(append(tb, 0, 0)))
	assert.Equal(t, 60, r.BackoffSubframes())
	assert.Equal(t, []RAR{{12, 0x12, 0x34568, 0x46}, {63, 2047, 0xfffff, 0xfff3}}, r.List())
	assert.Equal(t, tb, r.Append(nil))
	assert.Equal(t, tb, TrimRARs(append(tb, 0, 0)))
	assert.ErrorIs(t, r.Parse(tb[:len(tb)-1]), ErrTruncated)
}

func checkTB(t *testing.T, tb []byte) {
	var p Parser
	for _, parse := range []func([]byte) ([]Element, error){p.Downlink, p.Uplink} {
		elements, _ := parse(tb)
		total := 0
		for _, e := range elements {
			total += 1 + len(e.Data)
		}
		require.LessOrEqual(t, total, len(tb))
	}
	var r, again RARs
	if r.Parse(tb) == nil {
		require.NoError(t, again.Parse(r.Append(nil)))
		require.Equal(t, r, again)
	}
}

func TestRandomTBs(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for i := range 20000 {
		tb := make([]byte, i%90)
		_, _ = random.Read(tb)
		checkTB(t, tb)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(unhex("3c20141f500a5024b3a660129808fdce0183b0ba083e8aff44ae618400"))
	f.Add(unhex("4c0001340c0046"))
	f.Fuzz(checkTB)
}

func TestTheCCCHOfAHoppingUE(t *testing.T) {
	var b Builder
	b.Start(10)
	b.SDU(HoppingCCCH, copy(b.Room(), "abcdef"))
	payload, _ := b.Control(ShortBSR, 1)
	payload[0] = 7
	tb := b.Finish(make([]byte, 10))
	assert.Equal(t, []byte("\x3f\x3d\x0c\x07abcdef"), tb)
	elements, err := new(Parser).Uplink(tb)
	require.NoError(t, err)
	assert.Equal(t, []Element{{ShortBSR, []byte{7}}, {0, []byte("abcdef")}}, elements)
	_, err = new(Parser).Downlink([]byte{HoppingCCCH, 0})
	assert.ErrorIs(t, err, ErrReserved)
}
