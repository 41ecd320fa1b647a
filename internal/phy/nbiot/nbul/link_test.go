package nbul

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// link joins the two ends. Its SNR is that of a signal of power 1 over 15 kHz.
type link struct {
	*Transmitter
	rx   *Receiver
	path *channel.Channel
	now  lte.TTI
}

func newLink(t *testing.T, cell *nbiot.Cell, snr, offset float64, delay int) *link {
	t.Helper()
	path, err := channel.New(channel.Config{Rate: nbofdm.Rate, Noise: channel.NoiseFor(1, snr), Offset: offset, Delay: float64(delay) / nbofdm.Rate, Seed: uint64(cell.PCI)})
	require.NoError(t, err)
	return &link{NewTransmitter(cell), NewReceiver(cell), path, 0}
}

var silence = make([]complex64, nbofdm.Samples)

func (l *link) until(end lte.TTI) (news News) {
	for ; l.now <= end; l.now++ {
		x := l.Subframe(l.now)
		if x == nil {
			x = silence
		}
		heard := l.rx.Subframe(l.now, l.path.Process([][]complex64{x})[0])
		news.Preambles, news.Results = append(news.Preambles, heard.Preambles...), append(news.Results, heard.Results...)
	}
	return news
}

func TestTBsOnEveryWidth(t *testing.T) {
	for i, c := range []struct {
		spacing                                nbiot.Spacing
		subcarriers, mcs, resource, repetition int
		snr                                    float64
	}{
		{nbiot.Spacing15k, 0, 10, 7, 0, 12}, {nbiot.Spacing3k75, 47, 10, 1, 0, 6}, {nbiot.Spacing15k, 13, 13, 7, 0, 20},
		{nbiot.Spacing15k, 17, 13, 3, 1, 20}, {nbiot.Spacing15k, 18, 13, 7, 0, 60},
		{nbiot.Spacing15k, 5, 0, 3, 3, -10}, {nbiot.Spacing15k, 11, 2, 2, 4, -10}, {nbiot.Spacing3k75, 20, 0, 3, 1, -10},
		{nbiot.Spacing15k, 14, 1, 2, 5, -10 + 4.8}, {nbiot.Spacing15k, 16, 1, 2, 4, -10 + 7.8}, {nbiot.Spacing15k, 18, 1, 2, 4, -10 + 10.8},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			cell := &nbiot.Cell{PCI: 45 * i}
			cell.DMRS = nbiot.DMRS{GroupHopping: i%2 == 0, GroupAssignment: i, Shift: [2]int{1, 3}}
			cell.NPRACH[0] = nbiot.NPRACH{Period: 80, Start: 16, Offset: 36, Subcarriers: 12, Repetitions: 2}
			g, err := cell.Grant(&nbiot.DCI{RNTI: 99, Subcarriers: c.subcarriers, MCS: c.mcs, Resource: c.resource, Repetition: c.repetition, RV: i % 2 * min(c.repetition, 1)}, c.spacing)
			require.NoError(t, err)
			data := make([]byte, g.Bits/8)
			_, _ = rand.NewChaCha8([32]byte{}).Read(data)
			l := newLink(t, cell, c.snr, 70, 302)
			require.NoError(t, l.SendTB(g, data, Emission{Advance: 300 + l.path.Latency(), Amplitude: 1}))
			require.NoError(t, l.rx.Expect(g, transport.NewSoftBuffer()))
			assert.Empty(t, l.until(g.End-1))
			results := l.until(g.End).Results
			require.Len(t, results, 1)
			r := results[0]
			assert.Equal(t, data, r.Data)
			assert.InDelta(t, 70, r.Offset, 12)
			assert.InDelta(t, 1, r.Power, 0.45)
			if g.Tones > 1 && c.snr > 10 {
				assert.InDelta(t, 2, r.Late, 0.8)
			}
		})
	}
}

func TestARetransmissionIsCombined(t *testing.T) {
	cell, soft, data := &nbiot.Cell{PCI: 3}, transport.NewSoftBuffer(), make([]byte, 85)
	l := newLink(t, cell, 12, 0, 0)
	for rv, want := range []bool{false, true} {
		g, err := cell.Grant(&nbiot.DCI{Subcarriers: 18, MCS: 10, Resource: 3, RV: rv, At: nbiot.Candidate{End: l.now}}, nbiot.Spacing15k)
		require.NoError(t, err)
		require.NoError(t, l.SendTB(g, data, Emission{Amplitude: 1}))
		require.NoError(t, l.rx.Expect(g, soft))
		r := l.until(g.End).Results[0]
		assert.Equal(t, []bool{true, want}, []bool{r.Detected, r.OK})
	}
}

func TestAcksNacksAndSilence(t *testing.T) {
	for _, c := range []struct {
		spacing     nbiot.Spacing
		repetitions int
		snr         float64
	}{{nbiot.Spacing15k, 1, 4}, {nbiot.Spacing15k, 1, 80}, {nbiot.Spacing15k, 16, -10}, {nbiot.Spacing3k75, 4, -10}} {
		cell := &nbiot.Cell{PCI: 77}
		l := newLink(t, cell, c.snr, -40, 0)
		for i := range 18 {
			g := cell.Ack(&nbiot.Assignment{RNTI: uint16(i), End: l.now, AckResource: i}, c.spacing, c.repetitions)
			if i%3 > 0 {
				l.SendAck(g, i%3 == 2, Emission{Amplitude: 1})
			}
			require.NoError(t, l.rx.Expect(g, nil))
			r := l.until(g.End).Results[0]
			assert.Equal(t, []bool{i%3 > 0, i%3 == 2}, []bool{r.Detected, r.OK}, "%v %d", c, i)
		}
	}
}

func TestPreamblesOfEveryLevel(t *testing.T) {
	for _, c := range []struct {
		level, delay, tolerance int
		long                    bool
		snr                     float64
	}{{0, 0, 1, false, 60}, {0, 100, 2, false, 18}, {0, 450, 2, true, 18}, {1, 30, 6, false, -10}, {2, 60, 6, true, -18}} {
		cell := &nbiot.Cell{PCI: 100 + c.delay%400}
		cell.LongPrefix = c.long
		cell.NPRACH = [3]nbiot.NPRACH{
			{Period: 40, Start: 8, Subcarriers: 24, Repetitions: 1},
			{Period: 160, Start: 16, Offset: 24, Subcarriers: 12, Repetitions: 16},
			{Period: 1280, Start: 8, Offset: 36, Subcarriers: 12, Repetitions: 128},
		}
		l := newLink(t, cell, c.snr, 50, c.delay)
		first, second := cell.NextPreamble(c.level, 3, 0), cell.NextPreamble(c.level, cell.NPRACH[c.level].Subcarriers-2, 0)
		l.SendPreamble(first, Emission{Amplitude: 1})
		l.SendPreamble(second, Emission{Amplitude: 1})
		heard := l.until(first.End + 100).Preambles
		require.Len(t, heard, 2, "%v", c)
		for i, want := range []nbiot.Preamble{first, second} {
			assert.Equal(t, want, heard[i].Preamble)
			assert.InDelta(t, c.delay+l.path.Latency(), heard[i].Advance, float64(c.tolerance), "%v", c)
			assert.InDelta(t, 0, 10*math.Log10(heard[i].Power), 2.5, "%v", c)
		}
	}
}
