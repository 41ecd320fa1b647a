package simcell_test

import (
	"testing"

	"github.com/lteue/lteue/internal/host/testenv"
)

// The cases that the tests of these names leave to `make test-slow`.

func TestSlowSweep(t *testing.T) {
	testenv.SlowCases(t, TestSweep)
}

func TestSlowEachFeatureCarriesData(t *testing.T) {
	testenv.SlowCases(t, TestEachFeatureCarriesData)
}

func TestSlowCrowdsAttachAtOnce(t *testing.T) {
	testenv.SlowCases(t, TestCrowdsAttachAtOnce)
}

func TestSlowLoadedUEsShareACleanCellEqually(t *testing.T) {
	testenv.SlowCases(t, TestLoadedUEsShareACleanCellEqually)
}

func TestSlowEveryModeCarriesItsRateAndLosesNothingToErrors(t *testing.T) {
	testenv.SlowCases(t, TestEveryModeCarriesItsRateAndLosesNothingToErrors)
}

func TestSlowEveryReportOfEightPortsSteersTheBeam(t *testing.T) {
	testenv.SlowCases(t, TestEveryReportOfEightPortsSteersTheBeam)
}

func TestSlowAListenerFollowsEveryMode(t *testing.T) {
	testenv.SlowCases(t, TestAListenerFollowsEveryMode)
}

func TestSlowTDDUsesEverySubframe(t *testing.T) {
	testenv.SlowCases(t, TestTDDUsesEverySubframe)
}

func TestSlowEverySpecialSubframe(t *testing.T) {
	testenv.SlowCases(t, TestEverySpecialSubframe)
}

func TestSlowEveryCarrierCarriesData(t *testing.T) {
	testenv.SlowCases(t, TestEveryCarrierCarriesData)
}

func TestSlowOrdinaryUEInAnLTEMCell(t *testing.T) {
	testenv.SlowCases(t, TestOrdinaryUEInAnLTEMCell)
}

func TestSlowLTEMAttachesInBothModes(t *testing.T) {
	testenv.SlowCases(t, TestLTEMAttachesInBothModes)
}

func TestSlowLTEMSweep(t *testing.T) {
	testenv.SlowCases(t, TestLTEMSweep)
}

func TestSlowLTEMIsPagedAndOrdered(t *testing.T) {
	testenv.SlowCases(t, TestLTEMIsPagedAndOrdered)
}

func TestSlowEachLTEMOptionCarriesData(t *testing.T) {
	testenv.SlowCases(t, TestEachLTEMOptionCarriesData)
}

func TestSlowLTEMSchedulesSemiPersistently(t *testing.T) {
	testenv.SlowCases(t, TestLTEMSchedulesSemiPersistently)
}
