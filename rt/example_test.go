package rt_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
)

// A run in the lab becomes a test. This one is an attach to srsENB, saved by `lteue run --record`.
// It needs no keys; with them in Config.UE.Subscriber, the layers above the MAC would run too.
func ExampleReplay() {
	file, err := recording.Open("../testdata/srsenb-attach.sigmf-meta", recording.Options{})
	if err != nil {
		log.Panic(err)
	}
	defer file.Close()
	summary, err := rt.Replay(context.Background(), file, rt.Config{})
	if err != nil {
		log.Panic(err) // it names the first subframe that differs
	}
	fmt.Println(summary.Stage, summary.Replay.PDUs, summary.Replay.Whole)
	// Output: data 22 true
}
