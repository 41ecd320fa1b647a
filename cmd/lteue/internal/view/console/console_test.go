package console

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

var (
	start    = time.Unix(0, 0)
	controls = regexp.MustCompile("\x1b\\[[0-9]*[A-Za-z]|\r")
)

// busy returns the view of a link that carries 8 Mb/s down with a tenth of its blocks failing.
func busy(terminal *Terminal) (*View, *bytes.Buffer) {
	out := new(bytes.Buffer)
	v := New(out, terminal, rf.Info{Rate: 1e6, Length: 4e6}, start)
	for i := range int64(21) {
		v.Add(&event.Status{
			Moment: event.Moment{Time: float64(i) / 10}, Stage: event.StageAttach, Level: -20, Peak: -8, Signal: event.Signal{SNR: 15, RSRP: -45, Offset: 120},
			Counts:      event.Counts{DownlinkFirst: 100 * i, DownlinkFirstOK: 90 * i, DownlinkBytes: 1e5 * i, UplinkFirst: 3 * i, UplinkRetransmissions: i, UplinkBytes: 1e4 * i},
			DownlinkMCS: 20, UplinkMCS: 10, Layers: 2, Timing: event.Timing{Replies: 100 * i, Margin: float64(i) / 10, Max: 0.5, Load: 0.3},
		})
	}
	return v, out
}

func sized(width, height int, colour bool) *Terminal {
	return &Terminal{Size: func() (int, int) { return width, height }, Colour: colour, Unicode: colour}
}

func TestAPipeGetsAPlainLineNowAndThen(t *testing.T) {
	v, out := busy(nil)
	for tick := range 25 {
		v.Add(&event.Gap{})
		v.Draw(start.Add(time.Duration(tick) * 200 * time.Millisecond))
	}
	v.Clear()
	assert.Equal(t, "run: at attach after 2.0 s, 50 % read; input: level -20.0 dBFS, peak -8.0 dBFS; "+
		"cell: SNR 15.0 dB, RSRP -45.0 dBFS, offset +120 Hz, clock +0.0 ppm; down: 8.00 Mb/s, BLER 10.0 %, MCS 20, 2 layers; "+
		"up: 0.80 Mb/s, repeats 25.0 %, MCS 10; host: deadline margin 1.00 ms, 0 late, load 30 %, slowest reply 0.50 ms\n", out.String())
}

func TestThePanelFitsAnyTerminal(t *testing.T) {
	for width := 1; width < 130; width++ {
		for _, height := range []int{1, 2, 5, 24} {
			v, out := busy(sized(width, height, true))
			v.Draw(start.Add(time.Second))
			lines := strings.Split(controls.ReplaceAllString(out.String(), ""), "\n")
			assert.LessOrEqual(t, len(lines), height)
			for _, line := range lines {
				assert.Less(t, utf8.RuneCountInString(line), width)
			}
			if len(lines) > 1 {
				assert.True(t, strings.HasSuffix(out.String(), fmt.Sprintf("\r\x1b[%dA", len(lines)-1)), "the cursor goes back")
			}
		}
	}
}

func TestWithoutColourTheStagesStillRead(t *testing.T) {
	v, out := busy(sized(80, 24, false))
	v.Draw(start.Add(time.Second))
	assert.NotRegexp(t, "\x1b\\[[0-9]*m|[^\x00-\x7f]", out.String())
	assert.Contains(t, out.String(), "+attach >data")
}

func TestALineGoesAboveThePanelAndTheEndLeavesNothing(t *testing.T) {
	v, out := busy(sized(80, 24, true))
	v.Draw(start.Add(time.Second))
	panel := out.String()
	v.Println(out, "news")
	v.Clear()
	v.Println(out, "verdict")
	assert.Equal(t, panel+"\r\x1b[Jnews\n"+panel+"\r\x1b[Jverdict\n", out.String())
}

func TestAStalledRadioShows(t *testing.T) {
	var out bytes.Buffer
	New(&out, nil, rf.Info{}, start).Draw(start.Add(3 * time.Second))
	assert.Equal(t, "run: nothing heard for 3 s, waiting for samples\n", out.String())
}
