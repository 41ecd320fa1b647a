package main

import (
	"cmp"
	"context"
	"os"
	"time"

	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// capture is the file of --pcap.
type capture struct {
	file   *os.File
	outlet *outlet
	writer *pcap.Writer
	// size is that of the whole records.
	size int64
}

var pcapKinds = map[event.Channel]pcap.Kind{event.BroadcastChannel: pcap.SI, event.ResponseChannel: pcap.RAR, event.DedicatedChannel: pcap.Dedicated}

func newCapture(ctx context.Context, path string) (*capture, error) {
	// A pipe opens once it has a reader.
	file, err := opened(ctx, "a reader of "+path, func() (*os.File, error) {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
		if err != nil {
			return nil, unwritten("--pcap", err)
		}
		return file, nil
	})
	if err != nil {
		return nil, err
	}
	c := &capture{file: file, outlet: newOutlet(ctx, file, nil)}
	// Stamps are air time from the epoch, so that equal runs give equal files.
	if c.writer, err = pcap.NewWriter(c, time.Time{}); err != nil {
		return nil, unwritten("--pcap", cmp.Or(err, c.close()))
	}
	return c, nil
}

// Write takes one record. The part of one that a full disk leaves is taken back, since readers refuse such a file.
func (c *capture) Write(record []byte) (int, error) {
	n, err := c.outlet.Write(record)
	if err != nil {
		_ = c.file.Truncate(c.size) // a pipe cannot be
		return 0, err
	}
	c.size += int64(n)
	return n, nil
}

func (c *capture) add(p *event.PDU) error {
	data := p.Data
	if p.Channel == event.ResponseChannel {
		data = pdu.TrimResponses(data) // so that the captures of the two ends compare equal
	}
	return c.writer.Write(pcap.PDU{
		Time: time.Duration(p.Time * float64(time.Second)), TDD: p.Duplex == phy.TDD, Downlink: !p.Uplink,
		Kind: pcapKinds[p.Channel], RNTI: p.RNTI, SFN: p.SFN, Subframe: p.Subframe, Data: data,
	})
}

func (c *capture) close() error { return c.file.Close() }
