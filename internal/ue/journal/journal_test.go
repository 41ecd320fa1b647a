package journal_test

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rt/event"
)

var encoder, _ = zstd.NewWriter(nil, zstd.WithWindowSize(journal.Window), zstd.WithEncoderConcurrency(1))

func encode(entries ...journal.Entry) (plain []byte) {
	for _, e := range entries {
		plain, _ = e.Append(plain)
	}
	return plain
}

func readAll(plain []byte) (steps []*journal.Step, err error) {
	reader := journal.NewReader(bytes.NewReader(encoder.EncodeAll(plain, nil)), journal.Format)
	defer reader.Close()
	for {
		step, err := reader.Step()
		if err != nil {
			return steps, err
		}
		steps = append(steps, step)
	}
}

var sample = []journal.Entry{
	journal.OfPDU(&event.PDU{RNTI: 0x46, Channel: event.DedicatedChannel, Uplink: true, Data: []byte{1, 2}}),
	journal.New(journal.Sum, nil, 7),
	journal.New(200, []byte("of a later version"), math.MinInt64),
	journal.New(journal.Subframe, nil, 10239, 1500, 3840),
	journal.New(journal.End, []byte("no-rar")),
}

func TestStoredFormIsFixed(t *testing.T) {
	named := sample[0]
	named.UE, named.Cell = 300, 1
	assert.Equal(t, "\x04\xac\x02\x01\x8c\x01\x00\x02\x02\x01\x02", string(encode(named)))
	steps, err := readAll(encode(sample...))
	require.ErrorIs(t, err, io.EOF)
	assert.Equal(t, []*journal.Step{
		{Moment: event.Moment{Time: 0.0015, SFN: 1023, Subframe: 9}, Samples: 3840, Entries: []journal.Entry{sample[0], sample[2]}},
		{Last: true, Cause: "no-rar"},
	}, steps)
}

func TestFormat1HasOneUEOnOneCell(t *testing.T) {
	const pdu, subframe = "\x04\x8c\x01\x00\x02\x02\x01\x02", "\x01\x02\x00\x00\x00"
	reader := journal.NewReader(bytes.NewReader(encoder.EncodeAll([]byte(pdu+subframe), nil)), 1)
	defer reader.Close()
	step, err := reader.Step()
	require.NoError(t, err)
	assert.Equal(t, &journal.Step{Moment: event.Moment{Subframe: 1}, Entries: sample[:1]}, step)
}

func TestConfigurationsSurviveStorage(t *testing.T) {
	var phy lte.Dedicated
	var main lte.MACConfig
	var channel lte.Channel
	testenv.Fill(&phy, &main, &channel)
	main.SCells = [lte.CellIndices]*lte.SCell{3: {Index: 3, EARFCN: 100}} // the whole of one has its own test
	stored := journal.ConfigurationOf(&phy, &main)
	assert.Equal(t, phy, stored.Dedicated())
	assert.Equal(t, main, stored.MACConfig())
	assert.Equal(t, channel, journal.LogicalChannelOf(channel).Channel())
}

func TestEveryCutLeavesWholeSubframes(t *testing.T) {
	plain, firstEnd := encode(sample...), len(encode(sample[:4]...))
	for size := range plain {
		steps, err := readAll(plain[:size])
		require.ErrorIs(t, err, io.EOF)
		assert.Len(t, steps, min(size/firstEnd, 1))
	}
}

func TestLimits(t *testing.T) {
	for words, plain := range map[string][]byte{
		"the limit":  encode(journal.New(journal.Packet, make([]byte, journal.MaxData+1))),
		"more than":  bytes.Repeat(encode(journal.New(journal.Late, nil)), 1<<17),
		"impossible": encode(journal.New(journal.Subframe, nil, 10240)),
		"names UE":   encode(journal.Entry{Kind: journal.Late, UE: journal.MaxUEs}),
		"PHY.TransmissionMode is 0, where RRC allows 1..10": encode(journal.New(journal.Configure, []byte("{}"))),
		"cannot be read": encode(journal.New(journal.Open, []byte(`{"LCID":"one"}`))),
		"overflows":      bytes.Repeat([]byte{0xff}, 20),
	} {
		_, err := readAll(plain)
		assert.ErrorContains(t, err, words)
	}
}

func TestSumsDoNotDependOnTheReads(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	x := [][]complex64{make([]complex64, 1000), make([]complex64, 1000)}
	for i := range x[0] {
		x[0][i], x[1][i] = complex(random.Float32(), 0), complex(random.Float32(), 0)
	}
	sums := func(longest int) (sums []uint32) {
		summer := journal.NewSummer(1e5, func(sum uint32) { sums = append(sums, sum) })
		for from := 0; from < 1000; {
			n := min(1+random.IntN(longest), 1000-from)
			summer.Add([][]complex64{x[0][from:], x[1][from:]}, n)
			from += n
		}
		return sums
	}
	whole := sums(1000)
	require.Len(t, whole, 10)
	assert.Equal(t, whole, sums(7))
	x[1][250] = 0
	changed := sums(300)
	assert.NotEqual(t, whole[2], changed[2])
	assert.Equal(t, whole[3:], changed[3:])
}

func TestSumsCoverTheAntennasOfEveryCarrier(t *testing.T) {
	var sums []uint32
	summer, x := journal.NewSummer(1e3, func(sum uint32) { sums = append(sums, sum) }), make([][]complex64, lte.MaxServingCells*lte.MaxAntennas)
	for a := range x {
		x[a] = make([]complex64, 2)
	}
	x[len(x)-1][1] = 1
	summer.Add(x, 2)
	require.Len(t, sums, 2)
	assert.NotEqual(t, sums[0], sums[1])
}

func TestBase(t *testing.T) {
	for _, ending := range []string{"", ".sigmf", ".sigmf-", ".SIGMF-META", ".sigmf-data", ".sigmf-data.zst"} {
		assert.Equal(t, "a.b/run.1", journal.Base("a.b/run.1"+ending))
	}
}

func FuzzReader(f *testing.F) {
	f.Add(encode(sample...))
	f.Add([]byte(`{"global":{"lteue:run":{"format":1,"role":"ue"},"lteue:journal":"AAAA"}}`))
	f.Fuzz(func(t *testing.T, plain []byte) {
		steps, _ := readAll(plain)
		for _, step := range steps {
			assert.Less(t, step.SFN, 1024)
		}
		reader := journal.NewReader(bytes.NewReader(plain), 1)
		defer reader.Close()
		_, _ = reader.Sum()
		if stored, err := journal.Parse(plain); err == nil {
			assert.GreaterOrEqual(t, journal.Format, stored.Run.Format)
		}
	})
}
