package hwtest_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt"
)

// The whole UE attaches to a simulated cell through a fading channel, and pings.
func Example() {
	cell, err := hwtest.NewCell(hwtest.Config{PRB: 6, TransmissionMode: 2, Channel: "EVA30", SNR: new(15.0)})
	if err != nil {
		log.Fatal(err)
	}
	summary, err := rt.Run(context.Background(), cell, rt.Config{UE: rt.UE{
		Subscriber: hwtest.Subscriber(),
		Ping:       rt.Traffic{To: hwtest.Gateway(), Count: 3, Interval: 20 * time.Millisecond},
	}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(summary.Ping.Received, "pings answered")
	// Output: 3 pings answered
}

const chatChannel = 5

// chat is a mac.Upper in the place of RLC, PDCP, RRC and NAS. It says one line, and the next when that has come back.
type chat struct {
	waiting [mac.MaxLCID + 1]string
	lines   []string
	open    bool
	done    func()
}

func (c *chat) Pending(lcid int) int { return len(c.waiting[lcid]) }

func (c *chat) Fill(lcid int, sdu []byte) int {
	if len(c.waiting[lcid]) > len(sdu) {
		return 0
	}
	n := copy(sdu, c.waiting[lcid])
	c.waiting[lcid] = ""
	return n
}

func (c *chat) Deliver(lcid int, sdu []byte) {
	fmt.Printf("channel %d: %s\n", lcid, sdu)
	if len(c.lines) == 0 {
		c.done()
		return
	}
	c.waiting[chatChannel], c.lines = c.lines[0], c.lines[1:]
}

func (c *chat) Tick(link mac.Link) {
	if link.State() == mac.Connected && !c.open {
		c.open = link.Open(mac.Channel{LCID: chatChannel}) == nil
	}
}

// Other layers sit on the MAC. The cell sends each of their SDUs back.
func Example_upperLayers() {
	cell, err := hwtest.NewCell(hwtest.Config{PRB: 6, Echo: true})
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	upper := &chat{lines: []string{"over the MAC", "and back"}, done: stop}
	upper.waiting[mac.CCCH] = "hello!" // starts random access, and travels in Msg3
	if _, err := rt.Run(ctx, cell, rt.Config{Duration: time.Second, UE: rt.UE{Upper: upper}}); err != nil {
		log.Fatal(err)
	}
	// Output:
	// channel 0: hello!
	// channel 5: over the MAC
	// channel 5: and back
}
