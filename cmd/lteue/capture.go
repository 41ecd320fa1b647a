package main

import (
	"cmp"
	"fmt"
	"os"
	"time"

	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/pcap"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// capture is the file of --pcap.
type capture struct {
	file   *os.File
	writer *pcap.Writer
	err    error
	// abort ends the run, since going on would lose PDUs silently.
	abort func()
}

var pcapKinds = map[event.Channel]pcap.Kind{
	event.BroadcastChannel: pcap.SI, event.ResponseChannel: pcap.RAR, event.PagingChannel: pcap.Paging, event.DedicatedChannel: pcap.Dedicated,
}

func newCapture(path string, abort func()) (*capture, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, fmt.Errorf("--pcap: %w", err)
	}
	c := &capture{file: file, abort: abort}
	// Stamps are air time from the epoch, so that equal runs give equal files.
	if c.writer, c.err = pcap.NewWriter(file, time.Time{}); c.err != nil {
		return nil, c.close()
	}
	return c, nil
}

func (c *capture) write(p *event.PDU) {
	if c == nil || c.err != nil {
		return
	}
	data := p.Data
	if p.Channel == event.ResponseChannel {
		data = pdu.TrimResponses(data) // so that the captures of the two ends compare equal
	}
	c.err = c.writer.Write(pcap.PDU{
		Time: time.Duration(p.Time * float64(time.Second)), TDD: p.Duplex == phy.TDD, Downlink: !p.Uplink,
		Kind: pcapKinds[p.Channel], RNTI: p.RNTI, SFN: p.SFN, Subframe: p.Subframe, Data: data,
	})
	if c.err != nil {
		c.abort()
	}
}

func (c *capture) close() error {
	if c == nil {
		return nil
	}
	if err := cmp.Or(c.err, c.file.Close()); err != nil {
		return fmt.Errorf("--pcap: %w; free some space, or write it elsewhere", err)
	}
	return nil
}
