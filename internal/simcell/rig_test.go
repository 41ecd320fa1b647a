package simcell_test

import (
	"context"
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/simcell"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

var trace = flag.Bool("trace", false, "print the UE's events")

func TestFirst(t *testing.T) {
	for _, c := range [][3]int{{6, 1, 1}, {25, 2, 3}} {
		cell, err := simcell.New(simcell.For(c[0], c[1], c[2]))
		require.NoError(t, err)
		config := rt.Config{Duration: 2 * time.Second, UE: rt.UE{
			Subscriber: rt.Subscriber{IMSI: simcell.IMSI, K: simcell.K, OPc: simcell.OPc},
			Ping:       rt.Traffic{To: simcell.Gateway, Count: 5, Interval: 20 * time.Millisecond},
		}}
		config.OnEvent = func(e event.Event) {
			if line, _ := event.Marshal(e); *trace {
				fmt.Printf("%.400s\n", line)
			}
		}
		summary, err := rt.Run(context.Background(), cell, config)
		t.Logf("%+v", cell.ENB.Stats)
		require.NoError(t, err)
		require.Equal(t, 5, summary.Ping.Received)
	}
}
