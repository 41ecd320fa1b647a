package journal_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/ue/journal"
)

func TestAnSCellSurvivesStorage(t *testing.T) {
	var s lte.SCell
	testenv.Fill(&s)
	s.Cell.BR = lte.BRCell{} // a BL/CE UE has no SCells
	s.Cell.Flexible = nil    // the PDCCH brings that
	// RRC signals only this much of the common configuration.
	c := s.Common
	s.Common = lte.Common{
		ReferenceSignalPower: c.ReferenceSignalPower, PB: c.PB, UplinkEARFCN: c.UplinkEARFCN, PRACH: c.PRACH, PUSCH: c.PUSCH, SRS: c.SRS, PUCCH: c.PUCCH, Power: c.Power,
		RACH: lte.RACHConfig{RampingStep: c.RACH.RampingStep, InitialTarget: c.RACH.InitialTarget, MaxTransmissions: c.RACH.MaxTransmissions},
	}
	assert.Equal(t, s, journal.SCellOf(&s).Config())
}
