package downlink

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/uephy"
)

const defaultCategory = 4

// UEConfig is what RRC has told a UE. Only RNTI is required.
type UEConfig struct {
	// RNTI is the C-RNTI, or the Temporary C-RNTI of a RAR.
	RNTI uint16
	// TransmissionMode is 1 to 10, the last with the cell's own mapping and identity. With 0, one up to 9
	// and the MCS table are found from the TBs that decode, at several times the cost.
	TransmissionMode int
	// QAM256 selects the MCS table of altCQI-Table-r12.
	QAM256 bool
	// PA is p-a in dB, from -6 to 3. Where the samples contradict it, they are believed.
	PA float64
	// Category sizes the soft buffer; 4 by default.
	Category int
	// Uplink64QAM is set if the UE and the cell both have it. Otherwise a grant's Qm is at most 4 (TS 36.213 8.6.1).
	Uplink64QAM bool
}

// A UE holds the HARQ processes of one RNTI. They start empty in each cell that it is searched for in.
// It is taken to have no SPS, no SCells, no aperiodic SRS, no CSI-RS and no PMI on PUSCH.
type UE struct {
	config UEConfig
	cell   *cell
	phy    *uephy.UE
	harq   mac.DownlinkHARQ
}

// NewUE checks a configuration.
func NewUE(config UEConfig) (*UE, error) {
	const lastCRNTI = 0xFFF3 // TS 36.321 Table 7.1-1
	config.Category = cmp.Or(config.Category, defaultCategory)
	if !lte.IsCategory(config.Category) {
		return nil, fmt.Errorf("there is no UE category %d: leave Category 0 for %d", config.Category, defaultCategory)
	}
	if err := cmp.Or(
		suggest.Within("RNTI", int(config.RNTI), 1, lastCRNTI),
		suggest.Within("TransmissionMode", config.TransmissionMode, 0, lte.HighestMode), suggest.Within("PA", config.PA, -6, 3),
	); err != nil {
		return nil, err
	}
	return &UE{config: config}, nil
}

func (c *cell) newUE(category int) *uephy.UE { return c.phy.NewUE(uephy.Config{Category: category}) }

func (u *UE) enter(c *cell) {
	*u = UE{config: u.config, cell: c, phy: c.newUE(u.config.Category)}
	d := lte.DefaultDedicated(c.config.Ports)
	d.TransmissionMode, d.QAM256, d.PA = cmp.Or(u.config.TransmissionMode, d.TransmissionMode), u.config.QAM256, u.config.PA
	u.phy.Downlink.Configure(d)
}

// Search returns the DCIs for a UE, from the common search space and its own.
func (s *Subframe) Search(u *UE) ([]DCI, error) {
	if u == nil || u.config.RNTI == 0 {
		return nil, errors.New("there is no UE to search for: make one with NewUE")
	}
	return s.search(u, func() []DCI {
		if u.cell != s.cell {
			u.enter(s.cell)
		}
		if u.config.TransmissionMode == 0 {
			u.phy.Downlink.Guess()
		}
		s.cell.beginSearch()
		var assigned *PDSCH
		if schedule := u.phy.Downlink.Search(lte.Identity{RNTI: lte.RNTI(u.config.RNTI), Kind: lte.KindC}); schedule.Assigned {
			assigned = s.newPDSCH(&schedule.Assignment, u)
		}
		return s.describeDCIs(assigned, u.config.Uplink64QAM)
	})
}
