package rt_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"os"
	"time"

	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rf/zmq"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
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

func ExampleScan() {
	file, err := recording.Open("../testdata/fdd6-tm1.sigmf-meta", recording.Options{})
	if err != nil {
		log.Panic(err)
	}
	defer file.Close()
	_, err = rt.Scan(context.Background(), file, rt.Config{Duration: 100 * time.Millisecond, OnEvent: func(e event.Event) {
		if cell, ok := e.(*event.Cell); ok {
			fmt.Println("PCI", cell.PCI, cell.Duplex, cell.PRB, "PRB")
		}
	}})
	fmt.Println(err)
	// Output:
	// PCI 1 FDD 6 PRB
	// <nil>
}

// This attaches to srsENB over ZeroMQ, and pings its core. Package hwtest has a run that needs no eNB.
func ExampleRun() {
	radio, err := zmq.Open("tx_port=tcp://127.0.0.1:2001,rx_port=tcp://127.0.0.1:2000,base_srate=23.04e6", zmq.Options{})
	if err != nil {
		log.Panic(err)
	}
	defer radio.Close()
	summary, err := rt.Run(context.Background(), radio, rt.Config{UE: rt.UE{
		SRSENB:     true,
		Subscriber: rt.Subscriber{IMSI: "001010123456780", K: rt.Key(os.Getenv("LTEUE_K")), OPc: rt.Key(os.Getenv("LTEUE_OPC"))},
		Ping:       rt.Traffic{To: netip.MustParseAddr("172.16.0.1"), Count: 3},
	}})
	fmt.Println(summary.Stage, err)
}
