package uephy

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// Config describes a UE's PHY.
type Config struct {
	// Category gives the layers and the soft buffer.
	Category   int
	BufferMode receiver.BufferMode
	// BR makes it a BL/CE UE.
	BR lte.BRCapability
	// Uplink64QAM is set if the UE has claimed it.
	Uplink64QAM bool
	// ForcedCQI, if set, replaces every CQI.
	ForcedCQI *int
	Path      Path
	// Seed decides the fading and noise of the Path.
	Seed uint64
	// Dropped, if set, hears of this UE's impossible messages in place of the cell's function.
	Dropped func(error)
}

// UE is the PHY of one UE on one serving cell.
type UE struct {
	// Downlink searches the PDCCH and decodes the PDSCH.
	Downlink *receiver.User
	CSI      *csi.Reporter
	// Transmitter is nil if the cell's uplink was not open.
	*uplink.Transmitter

	config Config
	cell   *Cell
	path   *downlinkPath
	// aggregation is nil until the UE has an SCell.
	aggregation *aggregation
	// br is nil unless it is a BL/CE UE.
	br *brDownlink
}

// NewUE returns a UE with the default dedicated configuration. Its Path must have passed Check.
func (c *Cell) NewUE(config Config) *UE {
	u := &UE{config: config, cell: c, CSI: c.newReporter()}
	limit := receiver.SoftLimit{Mode: config.BufferMode, Category: config.Category}
	if config.BR.Category != 0 {
		u.br, limit.Bits = newBRDownlink(), config.BR.SoftBits()
	}
	u.Downlink = c.NewUser(limit)
	u.CSI.ForcedCQI = config.ForcedCQI
	if config.Dropped != nil {
		u.Downlink.Dropped = config.Dropped
	}
	if config.Path.attenuates() {
		u.attenuate()
	}
	if c.Uplink != nil {
		u.Transmitter = c.Uplink.NewTransmitter()
		u.Downlink.SecondAntenna = u.Antennas() > 1
		_ = u.SetPath(config.Path.uplink(c.cell, config.Seed)) // it has been checked
	}
	if u.br != nil && u.Transmitter != nil {
		u.UseBR(config.BR.HalfDuplex)
	}
	u.CommonChanged()
	return u
}

// Close gives back what the UE holds of its cell and the pool.
func (u *UE) Close() {
	u.Downlink.Close()
	u.CSI.Configure(new(lte.DefaultDedicated(u.cell.cell.Ports)), 1)
	if u.Transmitter != nil {
		u.Transmitter.Close()
	}
}

// CommonChanged follows the cell's SetCommon.
func (u *UE) CommonChanged() {
	common := &u.cell.common
	u.CSI.Departures = common.Departures
	u.Downlink.UplinkQAM64 = u.config.Uplink64QAM && common.PUSCH.Allows64QAM(u.config.Category)
}

// Configure applies a dedicated configuration. After an error the old one stays.
func (u *UE) Configure(d *lte.Dedicated) error {
	if err := csirs.Check(u.cell.cell.CP, &d.CSIRS); err != nil && d.CSIRS.Ports > 0 {
		return fmt.Errorf("%w (TS 36.211 6.10.5.2)", err)
	}
	if err := cmp.Or(csirs.CheckLists(u.cell.cell, d), u.checkBR(d)); err != nil {
		return err
	}
	if err := csirs.CheckEMIMO(u.cell.cell, d); err != nil {
		return err
	}
	if u.Transmitter != nil {
		if err := u.Transmitter.Configure(d); err != nil {
			return err
		}
	}
	if d.TransmissionMode == 10 && u.Downlink.Point == nil {
		u.Downlink.Point = u.CSI.Point
	}
	u.Downlink.Configure(*d)
	u.CSI.Configure(d, d.Layers(u.config.Category))
	return nil
}

// Begin follows the cell's, in a subframe that has a control region.
func (u *UE) Begin(t lte.TTI) {
	u.CSI.Observe()
	u.Downlink.PMI, u.Downlink.Rank = u.CSI.Precoders(t)
}

// Steady reports whether the downlink needs no attention until a PDCCH of Downlink.Sizes names the C-RNTI.
func (u *UE) Steady() bool {
	d := u.Downlink.Config()
	return u.br == nil && u.Downlink.Steady() && !u.CSI.Observes() && d.TPCPUCCH.RNTI == 0 && d.TPCPUSCH.RNTI == 0 && d.Measured.Period == 0
}

// Quality returns what a measurement of the cell in the present subframe is to this UE.
func (u *UE) Quality(cell lte.Quality) lte.Quality {
	if u.path == nil {
		return cell
	}
	return u.path.quality(cell)
}

// ReadPHICH answers some requests. A PUSCH that could not be placed, or whose subframe became downlink, was never sent, and counts as acknowledged.
func (u *UE) ReadPHICH(requests []lte.PHICHRequest) {
	c := u.cell
	for i := range requests {
		r := &requests[i]
		prbs, err := pusch.Place(c.cell, &c.common, r.PUSCH, r.At.End())
		r.ACK = err != nil || u.isDownlink(r.At.End()) || u.Downlink.Acknowledged(r.At.End(), prbs[0]+r.PUSCH.Spatial.Codeword(), r.PUSCH.CyclicShift)
	}
}

// TakeRequests passes to the transmitter what subframe t asks of it: SRS in a schedule, and TPC on DCI format 3 or 3A.
func (u *UE) TakeRequests(t lte.TTI, schedule *receiver.Schedule) {
	if u.br != nil {
		return // Listen has done it, at each MPDCCH
	}
	if schedule.Assigned && schedule.Assignment.SRSRequest {
		u.RequestSRS(t, lte.ByAssignment)
	}
	for i := range schedule.Grants {
		grant := &schedule.Grants[i]
		if trigger := grant.SRSTrigger(); trigger != lte.NoTrigger {
			u.RequestSRS(t, trigger)
		}
		if grant.Kind != lte.KindTemporary && grant.Spatial.Ports == 0 {
			u.SelectAntenna(grant.Antenna)
		}
	}
	if dB, ok := u.cell.GroupTPC(u.Downlink.Config().TPCPUCCH); ok {
		u.GroupTPC(t, lte.KindTPCPUCCH, dB)
	}
	u.takeSCellTPC(t)
	if dB, ok := u.cell.GroupTPC(u.Downlink.Config().TPCPUSCH); ok {
		u.GroupTPC(t, lte.KindTPCPUSCH, dB)
	}
}

// ExtendedHeadroom adds the CSI first, on which the headroom of PUCCH depends.
func (u *UE) ExtendedHeadroom(sf *lte.UplinkSubframe) lte.ExtendedHeadroom {
	u.addCSI(sf)
	return u.Transmitter.ExtendedHeadroom(sf)
}

// Transmit adds the CSI that is due to what the MAC has to say, and all of it to the grids of the serving cells.
func (u *UE) Transmit(sf *lte.UplinkSubframe) (*uplink.Transmission, error) {
	u.eachFlexible(sf, (*UE).yieldToDownlink)
	u.addCSI(sf)
	u.eachFlexible(sf, (*UE).withholdSRS)
	sent, err := u.Transmitter.Transmit(sf)
	u.sentCSI(sent)
	return sent, err
}

// NextDue returns the first uplink subframe after t in which the PHY may send without being asked: CSI, SRS or a repetition.
func (u *UE) NextDue(t lte.TTI) lte.TTI {
	return min(u.CSI.NextDue(t), u.Transmitter.NextDue(t+1), u.nextDueOnSCells(t))
}
