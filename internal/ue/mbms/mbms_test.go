package mbms

import (
	"encoding/hex"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/pmch"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/phy"
)

// srsENBMCCH is the RLC PDU that a live srsENB sent: one PMCH of MCS 8 with LCID 1, on every MBSFN subframe of 64 frames.
const srsENBMCCH = "00000fe086010c2e0000300000000080"

// rig is a Receiver whose cell is a grid. The PDCCH is never read.
type rig struct {
	*Receiver
	sent *grid.Grid

	looked, tbs, lost int
	announced         []*rrc.Announcement
	packets           [][]byte
	dropped, faults   []error
}

const testPRB = 15

func newRig(area int) *rig {
	r := &rig{sent: grid.New(testPRB)}
	serving := &rrc.Serving{Cell: lte.Cell{Cell: phy.Cell{PRB: testPRB, Ports: 1, PHICHSixths: 6}}}
	for frame := range serving.Cell.MBSFN {
		serving.Cell.MBSFN[frame] = 0b01_1100_1110
	}
	r.Receiver = New(Config{PHY: receiver.New(&serving.Cell, 1, transport.NewDecoder(), new(transport.Pool), r.Dropped), Antennas: 1, Sink: r})
	r.Configure(serving, lte.MBMS{Areas: []lte.MBSFNArea{{ID: area, NonMBSFNSymbols: 2, SignallingMCS: 2, MCCHPeriod: 128, MCCHSubframes: 1 << 1}}})
	return r
}

func (r *rig) MBSFNRegion(dst []*grid.Grid, _ int, _ float64) {
	r.looked++
	for symbol := range dst[0] {
		dst[0][symbol].Copy(r.sent[symbol])
	}
}

func (r *rig) TB(_ lte.Identity, tb []byte) {
	if tb == nil {
		r.lost++
	} else {
		r.tbs++
	}
}

func (r *rig) Announced(_ *lte.MBSFNArea, a *rrc.Announcement, _ []byte) {
	r.announced = append(r.announced, a)
}
func (r *rig) Notified(*lte.MBSFNArea) {}
func (r *rig) Packet(packet []byte)    { r.packets = append(r.packets, slices.Clone(packet)) }
func (r *rig) Dropped(err error)       { r.dropped = append(r.dropped, err) }
func (r *rig) Fault(err error)         { r.faults = append(r.faults, err) }

// send has subframe now carry a PMCH of area 1, or without elements nothing.
func (r *rig) send(t *testing.T, now lte.TTI, mcs int, elements ...pdu.Element) {
	t.Helper()
	r.sent.Clear()
	if f := (pmch.Format{Area: 1, Start: 2, MCS: mcs}); len(elements) > 0 {
		tb := make([]byte, f.Coding(testPRB).Size/8)
		pdu.PackMulticast(tb, elements)
		require.NoError(t, pmch.NewMapper(testPRB).Put(r.sent, now, f, tb))
	}
	r.Subframe(now, r)
}

func mcch() pdu.Element {
	data, _ := hex.DecodeString(srsENBMCCH)
	return pdu.Element{LCID: pdu.MCCH, Data: data}
}

func stopAt(ordinal int) pdu.Element {
	return pdu.Element{LCID: pdu.SchedulingInformation, Data: pdu.AppendStop(nil, 1, ordinal)}
}

var ipv4 = append([]byte{0x45, 0, 0, 20}, make([]byte, 16)...)

// mtch puts a whole SDU behind an RLC header.
func mtch(sdu ...[]byte) pdu.Element {
	return pdu.Element{LCID: 1, Data: append([]byte{0}, slices.Concat(sdu...)...)}
}

func TestOnlyScheduledSubframesAreReceived(t *testing.T) {
	r := newRig(1)
	assert.Equal(t, 1280, r.Awaited())
	r.send(t, 1, 2, stopAt(2), mcch(), mtch(ipv4))
	require.Len(t, r.announced, 1)
	assert.Empty(t, r.announced[0].Problems)
	assert.Zero(t, r.Awaited())
	r.send(t, 2, 8)
	r.send(t, 3, 8, mtch(ipv4))
	r.send(t, 6, 8, mtch(ipv4))
	assert.Equal(t, []int{3, 2, 1, 2}, []int{r.looked, r.tbs, r.lost, len(r.packets)})

	// The next period's scheduling information is lost.
	r.send(t, 641, 2)
	r.send(t, 642, 8)
	r.send(t, 1278, 8, mtch(ipv4))
	assert.Equal(t, []int{6, 3, 1, 3}, []int{r.looked, r.tbs, r.lost, len(r.packets)})

	r.send(t, 1281, 2, stopAt(pdu.NotScheduled), mcch())
	assert.Len(t, r.announced, 1, "a repetition")
	assert.Empty(t, append(r.dropped, r.faults...))
}

func TestTheAreaOfSRSENBIsFound(t *testing.T) {
	r := newRig(5)
	r.send(t, 1, 2, stopAt(1), mcch())
	r.send(t, 2, 8, mtch([]byte{0x80, 7}, ipv4))
	assert.Equal(t, [][]byte{ipv4}, r.packets)
	require.Len(t, r.faults, 1)
	assert.ErrorContains(t, r.faults[0], "announces MBSFN area 5, and the PMCH is that of area 1")
}

func TestOnlyWholePacketsAreDelivered(t *testing.T) {
	r, ipv6 := newRig(1), append([]byte{0x60, 0, 0, 0, 0, 1}, make([]byte, 35)...)
	for _, sdu := range [][]byte{ipv4, ipv6, ipv4[:19], ipv6[:40], append(slices.Clone(ipv4), 0), {0x80, 0}} {
		r.deliver(sdu)
	}
	assert.Equal(t, [][]byte{ipv4, ipv6}, r.packets)
	assert.Equal(t, slices.Repeat([]error{ErrNotIP}, 4), r.dropped)
}

func FuzzDemultiplex(f *testing.F) {
	first, second := make([]byte, 80), make([]byte, 40)
	pdu.PackMulticast(first, []pdu.Element{stopAt(1), mcch()})
	pdu.PackMulticast(second, []pdu.Element{mtch(ipv4), {LCID: pdu.SCPTM, Data: []byte{0, 0, 0}}})
	f.Add(first, second, uint16(2))
	f.Fuzz(func(t *testing.T, first, second []byte, later uint16) {
		r := newRig(1)
		r.areas[0].demultiplex(1, first)
		r.areas[0].demultiplex(lte.TTI(later), second)
		r.areas[0].subframe(lte.TTI(later)+1, r)
		r.scptm.demultiplex(r.scptm.mcch.Entity, lte.Identity{}, second)
		for _, packet := range r.packets {
			assert.True(t, isIP(packet))
		}
	})
}
