package network

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// CellConfig describes one cell. Only Cell is needed.
type CellConfig struct {
	Cell lte.Cell
	// Common is DefaultCommon when zero.
	Common lte.Common
	// Dedicated is what each UE ends up with, and DefaultDedicated when zero. Each UE gets PUCCH resources of its own.
	Dedicated lte.Dedicated
	// MAC is DefaultMAC when zero. Of its procedures and those of Dedicated, a UE gets the ones that it claims.
	MAC lte.MACConfig
	// Timers has a T310 of 200 ms when zero.
	Timers rrc.Timers
	// Band is 7, or 38 in TDD, when zero. EARFCN must be the one that the UE is given.
	Band, EARFCN int
	// TAC is the core's when zero.
	TAC    uint16
	Barred bool
	// Barring applies to all that a UE originates.
	Barring *rrc.Barring
	MBMS    MBMSConfig
	BR      BRConfig
	// EDRX allows extended DRX, and has SIB1 give the hyper-SFN, which is FirstHyperSFN in subframe 0.
	EDRX          bool
	FirstHyperSFN int
	// Ahead is the subframes by which the cell's SFN leads the eNB's count.
	Ahead lte.TTI

	// ues is the number of UEs that Dimension has been given, and scells that of the SCells which each of many has.
	ues, scells int
}

func (c *CellConfig) setDefaults() {
	c.Common = cmp.Or(c.Common, DefaultCommon(&c.Cell))
	c.Dedicated = cmp.Or(c.Dedicated, DefaultDedicated(&c.Cell, min(c.Cell.Ports, 2)))
	c.MAC = cmp.Or(c.MAC, DefaultMAC(&c.Common))
	c.Timers = cmp.Or(c.Timers, rrc.Timers{T300: 1000, T301: 1000, T310: 200, T311: 10000, N310: 4, N311: 1})
	c.Band = cmp.Or(c.Band, [...]int{phy.FDD: 7, phy.TDD: 38}[c.Cell.Duplex])
}

// UEs returns the number of UEs that the cell is dimensioned for.
func (c *CellConfig) UEs() int { return max(c.ues, 1) }

// Cell is the RRC of one cell: its system information, its paging, and its UEs by C-RNTI.
type Cell struct {
	// SIB1 and SI are the BCCH's two messages. SI has SIB2 and SIB3.
	SIB1, SI []byte
	// Reserve is set by the MAC. It admits a C-RNTI for a handover to this cell.
	Reserve func(contention bool) Reservation
	// MBMS is nil unless the cell has some.
	MBMS *MBMS
	// BR is nil unless it serves BL/CE UEs.
	BR *BR

	network  *Network
	cfg      CellConfig
	identity int
	info     *rrc.SystemInfo
	// built is the subframe for which the system information was made.
	built lte.TTI
	ues   map[lte.RNTI]*UE
	pucch *pucchPool
	// connected has the UEs that hold PUCCH resources, oldest first.
	connected []*UE
	pages     []epc.Page
}

func newCell(n *Network, cfg CellConfig) (*Cell, error) {
	const enbIdentity = 1
	if err := cfg.Cell.Validate(); err != nil {
		return nil, err
	}
	cfg.setDefaults()
	if err := cfg.makeRoomForBR(); err != nil {
		return nil, err
	}
	c := &Cell{network: n, cfg: cfg, identity: enbIdentity<<8 | (len(n.Cells) + 1), ues: map[lte.RNTI]*UE{}}
	if err := c.broadcast(); err != nil {
		return nil, err
	}
	if _, err := uper.Encode(radioResources(&cfg.Cell, new(rrc.Config), &cfg.Dedicated, &cfg.MAC)); err != nil {
		return nil, fmt.Errorf("the dedicated configuration cannot be signalled: %w", err)
	}
	var err error
	c.MBMS, err = newMBMS(c)
	if err != nil {
		return nil, err
	}
	c.pucch, err = newPUCCHPool(&c.cfg)
	return c, err
}

// Config returns the configuration with its defaults filled in. It must not be changed.
func (c *Cell) Config() *CellConfig { return &c.cfg }

// Serving returns the cell as a UE reads it from the BCCH.
func (c *Cell) Serving() *rrc.Serving { return c.info.Serving() }

// SIWindow returns the window, if any, in which SI may be sent in a subframe.
func (c *Cell) SIWindow(t lte.TTI) (rrc.Window, bool) { return c.info.Window(t) }

// Admit returns the channels of a new C-RNTI, ready for its Msg3's CCCH SDU.
func (c *Cell) Admit(rnti lte.RNTI) *UE {
	if old := c.ues[rnti]; old != nil {
		old.Drop()
	}
	u := newUE(c, rnti)
	c.ues[rnti] = u
	return u
}

// UE returns the UE that has a C-RNTI, or nil.
func (c *Cell) UE(rnti lte.RNTI) *UE { return c.ues[rnti] }

// connect gives a UE PUCCH resources. A full cell takes them from its oldest connection that carries no data, if it has one.
func (c *Cell) connect(u *UE) bool {
	if c.pucch.full() {
		i := slices.IndexFunc(c.connected, func(old *UE) bool { return !old.hasDataBearer() || old.connection != nil && old.connection.failed })
		if i < 0 {
			return false
		}
		c.connected[i].Drop()
	}
	u.pucchIndex = c.pucch.take()
	c.connected = append(c.connected, u)
	return true
}

// remove frees a UE's C-RNTI and PUCCH resources.
func (c *Cell) remove(u *UE) {
	if c.ues[u.RNTI] == u {
		delete(c.ues, u.RNTI)
	}
	if i := slices.Index(c.connected, u); i >= 0 {
		c.connected = slices.Delete(c.connected, i, i+1)
		c.pucch.release(u.pucchIndex)
	}
}

// Paging returns the PCCH message to send in a subframe, or nil.
func (c *Cell) Paging(t lte.TTI) (message []byte) {
	const maxRecords = 16
	message, c.pages = paging(c.pages, c.Serving(), t, maxRecords)
	return message
}

// paging takes up to so many pages that are due in a subframe out of a list, and returns their message, or nil.
func paging(pages []epc.Page, serving *rrc.Serving, t lte.TTI, maxRecords int) (message []byte, rest []epc.Page) {
	var records []msg.PagingRecord
	rest = slices.DeleteFunc(pages, func(p epc.Page) bool {
		edrx := rrc.EDRX{Cycle: p.Cycle, Window: p.Window, MTMSI: p.GUTI.MTMSI}
		due := len(records) < maxRecords && serving.PagingOccasionWith(edrx, t, rrc.PagingID(p.IMSI))
		if due {
			records = append(records, msg.PagingRecord{UeIdentity: msg.PagingUEIdentity{STMSI: rrc.STMSI(p.GUTI.MMECode, p.GUTI.MTMSI)}, CnDomain: "ps"})
		}
		return due
	})
	if records == nil {
		return nil, rest
	}
	// Every field is in range by its type.
	message, _ = uper.Encode(&msg.PCCHMessage{Message: msg.PCCHMessageType{C1: &msg.PCCHMessageTypeC1{Paging: &msg.Paging{PagingRecordList: records}}}})
	return message, rest
}
