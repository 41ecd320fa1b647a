package main

import (
	"cmp"
	"context"
	"os"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/mac/pdu"
	macpcap "github.com/lteue/lteue/mac/pcap"
	"github.com/lteue/lteue/rt/event"
)

// capture is the file of --pcap. It is created at the first PDU.
type capture struct {
	ctx  context.Context
	path string
	// These are nil until then.
	file   *os.File
	outlet *outlet
	pdus   *macpcap.Writer
	// writer adds the records of --pcap-all.
	writer *pcap.Writer
	// size is that of the whole records.
	size int64
	// rars lists the RA-RNTIs of the latest subframe that had any, at rarTime.
	rars    []uint16
	rarTime float64
}

// newCapture opens a pipe or a device at once: it has nothing to lose, and a wait for its reader would later cost PDUs.
func newCapture(ctx context.Context, path string) (*capture, error) {
	c := &capture{ctx: ctx, path: path}
	if !isStream(path) {
		return c, nil
	}
	return opened(ctx, "a reader of "+path, func() (*capture, error) {
		if err := c.create(); err != nil {
			return nil, unwritten("--pcap", cmp.Or(err, c.close()))
		}
		return c, nil
	})
}

func (c *capture) create() (err error) {
	if c.file != nil {
		return nil
	}
	c.file, err = os.OpenFile(c.path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return err
	}
	c.outlet = newOutlet(c.ctx, c.file, nil)
	// Stamps are air time from the epoch, so that equal runs give equal files.
	c.writer = pcap.Continue(c, time.Time{})
	c.pdus, err = macpcap.NewWriter(c, macpcap.Config{})
	return err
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
	if err := c.create(); err != nil {
		return err
	}
	if p.Channel != event.ResponseChannel {
		return c.pdus.Write(p)
	}
	if c.repeatsRAR(p) {
		return nil
	}
	rar := *p
	rar.UE, rar.Data = nil, pdu.TrimRARs(p.Data) // so that the captures of the two ends compare equal
	return c.pdus.Write(&rar)
}

// repeatsRAR notes a RAR PDU, and reports whether another UE of the run has received the same.
func (c *capture) repeatsRAR(p *event.PDU) bool {
	if p.Time != c.rarTime {
		c.rars, c.rarTime = c.rars[:0], p.Time
	}
	if p.UE != nil && slices.Contains(c.rars, p.RNTI) {
		return true
	}
	c.rars = append(c.rars, p.RNTI)
	return false
}

func (c *capture) close() error {
	if c.file == nil {
		return nil
	}
	return c.file.Close()
}
