// Package pcap writes MAC PDUs to a capture that Wireshark opens with no settings.
package pcap

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// Config can gain fields.
type Config struct {
	// Start is added to each PDU's air time. By default it is the Unix epoch, so that equal runs give equal files.
	Start time.Time
}

// A Writer passes each record on at once and in one write, so there is nothing to flush, and a reader can follow the file.
// It serves one goroutine at a time.
type Writer struct{ core *pcap.Writer }

// NewWriter writes the file's header.
func NewWriter(out io.Writer, config Config) (*Writer, error) {
	if out == nil {
		return nil, errors.New("a capture needs somewhere to be written")
	}
	if start := config.Start; !start.IsZero() && (start.Unix() < 0 || start.Unix() > math.MaxUint32) {
		return nil, fmt.Errorf("a capture cannot start in %d: its stamps reach from 1970 to 2106", start.Year())
	}
	core, err := pcap.NewWriter(out, config.Start)
	if err != nil {
		return nil, err
	}
	return &Writer{core}, nil
}

var kinds = map[event.Channel]pcap.Kind{
	event.BroadcastChannel: pcap.SI, event.ResponseChannel: pcap.RAR, event.DedicatedChannel: pcap.Dedicated,
	event.MCHChannel: pcap.MCH, event.SCMCCHChannel: pcap.SCMCCH, event.SCMTCHChannel: pcap.SCMTCH,
	event.SidelinkChannel: pcap.SLSCH, event.SidelinkBroadcastChannel: pcap.SLBCH,
}

// Write adds a PDU of up to 64 KiB, from a run of package rt or the caller's own. An empty Channel is taken as
// event.DedicatedChannel. It keeps nothing of the PDU.
func (w *Writer) Write(p *event.PDU) error {
	if p == nil {
		return errors.New("there is no PDU to write")
	}
	kind, known := kinds[cmp.Or(p.Channel, event.DedicatedChannel)]
	if !known {
		return fmt.Errorf("a capture has no channel %.20q: use a constant of event.Channel", p.Channel)
	}
	if err := check(p); err != nil {
		return err
	}
	rnti := p.RNTI
	if kind == pcap.SLSCH {
		rnti = max(rnti, 1) // the SL-SCH has none, and Wireshark refuses 0
	}
	return w.core.Write(pcap.PDU{
		Time: time.Duration(p.Time * float64(time.Second)), TDD: p.Duplex == phy.TDD, Downlink: !p.Uplink,
		Kind: kind, RNTI: rnti, UE: p.UE, SFN: p.SFN, Subframe: p.Subframe, Carrier: p.Carrier, CEMode: p.CEMode, NBIoT: p.NBIoT, Data: p.Data,
	})
}

func check(p *event.PDU) error {
	ue := 0
	if p.UE != nil {
		ue = *p.UE
	}
	return cmp.Or(
		suggest.Within("Time", p.Time, -1, math.MaxInt32), // a recording's first subframe may start just before it does
		suggest.Within("SFN", p.SFN, 0, 1023), suggest.Within("Subframe", p.Subframe, 0, 9),
		suggest.Within("UE", ue, 0, math.MaxUint16), suggest.Within("Carrier", p.Carrier, 0, lte.CellIndices-1),
		suggest.Within("the length of Data", len(p.Data), 0, 1<<16),
	)
}
