//go:build cgo

package virtualsdr_test

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	v "github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/soapy"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

var trace = flag.Bool("trace", false, "print the UE's events")

// link is the whole UE on a virtual device that is wired to the simulated cell.
type link struct {
	*soapy.Radio
	t       *testing.T
	ctx     context.Context
	cell    *simcell.Cell
	device  *v.Device
	args    string
	options soapy.Options
	config  rt.Config

	// onMillisecond is called on the reader's goroutine, from the attach on, with the time read since.
	onMillisecond func(int)
	registered    bool
	samples       int
	milliseconds  int

	messages []string
	gaps     []int64
	statuses []event.Status

	gainNotices []event.Notice
}

// newLink takes the air from the cell, through any wrappers.
func newLink(t *testing.T, device v.Config, cell simcell.Config, wrappers ...func(*simcell.Cell) rf.Radio) *link {
	l := &link{t: t, ctx: t.Context()}
	var err error
	l.cell, err = simcell.New(cell)
	require.NoError(t, err)
	device.Air = l.cell
	for _, wrap := range wrappers {
		device.Air = wrap(l.cell)
	}
	info := l.cell.Info()
	device.Delay = cmp.Or(device.Delay, 40)
	l.device = v.Start(t, device)
	l.args = l.device.Args()
	l.options = soapy.Options{
		Frequency: info.Frequency, Uplink: rf.CarriersAt(info.Frequency)[0].Uplink, Transmit: true, Rate: info.Rate, Channels: info.Channels, Delay: &device.Delay,
		Log: func(level slog.Level, message string) {
			if *trace {
				fmt.Println(level, message)
			}
		},
	}
	if device.Analogue == nil {
		l.options.ReceiveGain = new(20.0)
	}
	l.config = rt.Config{OnEvent: l.hear, UE: rt.UE{
		Transmit: true, Subscriber: rt.Subscriber{IMSI: simcell.IMSI, K: simcell.K, OPc: simcell.OPc},
		Ping: rt.Traffic{To: simcell.Gateway, Count: 10, Interval: 10 * time.Millisecond},
	}}
	return l
}

func (l *link) hear(e event.Event) {
	switch e := e.(type) {
	case *event.Message:
		l.messages = append(l.messages, e.Type)
	case *event.Gap:
		l.gaps = append(l.gaps, e.Samples)
	case *event.Status:
		l.statuses = append(l.statuses, *e)
	case *event.Notice:
		if e.Code == "rx-gain" {
			l.gainNotices = append(l.gainNotices, *e)
		}
	}
	if line, _ := event.Marshal(e); *trace {
		fmt.Printf("%.330s\n", line)
	}
}

func (l *link) Read(buffers [][]complex64) (int, int64, error) {
	if !l.registered {
		l.cell.Do(func() { l.registered = l.cell.User().Registered() })
	}
	n, at, err := l.Radio.Read(buffers)
	if l.registered && l.onMillisecond != nil {
		for l.samples += n; float64(l.samples) >= float64(l.milliseconds)*l.Info().Rate/1000; l.milliseconds++ {
			l.onMillisecond(l.milliseconds)
		}
	}
	return n, at, err
}

func (l *link) run() (*event.Summary, error) {
	var err error
	l.Radio, err = soapy.Open(l.args, l.options)
	require.NoError(l.t, err)
	defer l.Close()
	return rt.Run(l.ctx, l, l.config)
}

func (l *link) succeed() *event.Summary {
	summary, err := l.run()
	require.NoError(l.t, err)
	return summary
}

// requireOneConnection fails if the UE had to connect again.
func (l *link) requireOneConnection() {
	requests := 0
	for _, message := range l.messages {
		require.NotContains(l.t, message, "Reestablishment")
		if strings.EqualFold(message, "RRCConnectionRequest") {
			requests++
		}
	}
	require.Equal(l.t, 1, requests, "%v", l.messages)
}
