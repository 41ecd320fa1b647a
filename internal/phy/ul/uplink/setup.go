// Package uplink is the transmitter of any number of UEs. Each UE's Transmitter picks the channels of a subframe,
// sets their power and timing, and adds their resource elements to the cell's Grid, which makes the samples of all.
// Setup, the part without state, also serves a receiver.
package uplink

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/br"
	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/srs"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
)

// Setup is a cell's uplink as system information describes it. It does not change, and serves one goroutine.
type Setup struct {
	Cell      lte.Cell
	Common    lte.Common
	PRACH     *prach.Channel
	SRS       *srs.Cell
	Sequences *ulseq.Sequences
	// BR is nil unless the system information is that of BL/CE UEs.
	BR *br.Uplink

	// virtual holds what For has made, in which derived is set.
	virtual map[lte.VirtualCell]*Setup
	derived bool
}

// NewSetup checks a cell's configuration, and keeps a copy.
func NewSetup(cell *lte.Cell, common *lte.Common) (*Setup, error) {
	if err := cell.Validate(); err != nil {
		return nil, err
	}
	if common.PUCCH == (lte.PUCCHCommon{}) { // an SCell has no PUCCH
		common = new(*common)
		common.PUCCH.DeltaShift = 1
	}
	for _, f := range [...]struct {
		name               string
		value, least, most int
	}{
		{"ul-Bandwidth", cell.ULPRB(), 6, lte.MaxPRB},
		{"n-SB", common.PUSCH.Subbands, 0, 4},
		{"pusch-HoppingOffset", common.PUSCH.HoppingOffset, 0, 98},
		{"groupAssignmentPUSCH", common.PUSCH.GroupAssignment, 0, 29},
		{"cyclicShift", common.PUSCH.CyclicShift, 0, 7},
		{"deltaPUCCH-Shift", common.PUCCH.DeltaShift, 1, 3},
		{"nRB-CQI", common.PUCCH.CQIPRBs, 0, 98},
		{"nCS-AN", common.PUCCH.NCS, 0, 7},
		{"n1PUCCH-AN", common.PUCCH.N1, 0, 2047},
	} {
		if f.value < f.least || f.value > f.most {
			return nil, fmt.Errorf("%s is %d, not between %d and %d: check the cell's SIB2", f.name, f.value, f.least, f.most)
		}
	}
	if c := common.PUCCH; c.NCS%c.DeltaShift != 0 {
		return nil, fmt.Errorf("nCS-AN %d is not a multiple of deltaPUCCH-Shift %d: check the cell's SIB2", c.NCS, c.DeltaShift)
	}
	channel, err := prach.New(cell, common.PRACH)
	if err != nil {
		return nil, err
	}
	srsCell, err := srs.New(cell, common.SRS, channel.Schedule)
	if err != nil {
		return nil, err
	}
	s := &Setup{Cell: *cell, Common: *common, PRACH: channel, SRS: srsCell, Sequences: ulseq.New(cell, common)}
	if cell.BR.StartSymbol != 0 {
		s.BR, err = br.New(&s.Cell, &s.Common)
	}
	return s, err
}

// Check reports a UE's configuration that the specification does not allow.
func (s *Setup) Check(d *lte.Dedicated) error {
	if err := pusch.CheckOffsets(d); err != nil {
		return err
	}
	for trigger := range lte.SRSTriggers {
		if err := s.SRS.Check(d.SRSFor(trigger)); err != nil {
			return err
		}
	}
	return nil
}
