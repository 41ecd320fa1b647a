package slsch

import (
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

// maxTB is the largest TB of the sidelink, in bytes: 100 PRBs at MCS 28.
const maxTB = 75376 / 8

// Channel is the one logical channel that a UE sends on.
type Channel interface {
	// Buffered returns the bytes that wait, and ReadPDU takes an RLC PDU of them.
	Buffered() int
	ReadPDU(dst []byte) int
}

// Transmission is what the PHY sends in a subframe.
type Transmission struct {
	SCI sidelink.SCI
	// Control is set if the SCI is sent, on a PRB with a cyclic shift.
	Control    bool
	PRB, Shift int
	// TB is nil unless the PSSCH is sent. Count numbers its transmissions from 0, and Number is n_ssf.
	TB            []byte
	Allocation    sidelink.Allocation
	Count, Number int
}

// Scheduler is a sidelink HARQ entity with its grants.
type Scheduler interface {
	// Transmission is called for each subframe in turn, lte.ReplyDelay ahead of it. It returns nil for silence.
	Transmission(t lte.TTI) *Transmission
}

// Config is what every Scheduler needs.
type Config struct {
	Carrier sidelink.Carrier
	Header  Header
	Channel Channel
	MCS     int
	Random  *rand.Rand
}

// process is a sidelink process (5.14.1.2.2).
type process struct {
	Config
	// tb is empty if the latest new transmission had no data.
	tb, sdu []byte
	sent    Transmission
}

func newProcess(config Config) process {
	return process{Config: config, tb: make([]byte, 0, maxTB), sdu: make([]byte, maxTB)}
}

// fill makes a new TB of so many bits, if there is data for one (5.14.1.3).
func (p *process) fill(size int) {
	const lcid = 1
	p.tb = p.tb[:0]
	n := p.Channel.ReadPDU(p.sdu[:max(p.Header.Room(size/8), 0)])
	if n > 0 {
		p.tb = p.tb[:size/8]
		p.Header.Build(p.tb, SDU{lcid, p.sdu[:n]})
	}
}
