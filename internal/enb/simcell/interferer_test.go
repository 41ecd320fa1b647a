package simcell_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/enb/simcell"
)

// Without rejection the SINR would be 3 dB, which carries QPSK, and the reports would say so.
func TestTheUEReportsWhatIsLeftOfAnInterferer(t *testing.T) {
	config := simcell.For(6, 1, 1)
	config.Antennas, config.Link.Interferer = 2, &simcell.Interferer{Level: -3, Load: 1}
	r := newRun(t, config).transfer(100, 1).play()
	counts := r.summary.Counts
	assert.Greater(t, float64(counts.DownlinkBytes)/float64(counts.DownlinkBlocks), 300.0, r)
}

// Nothing asks the UE to measure, and the neighbour shows in no CQI. Its signals spoil every TB until they are cancelled.
func TestFailingTBsStartTheSearchForAnIdleNeighbour(t *testing.T) {
	config := simcell.For(6, 1, 1)
	config.Antennas, config.Link.Interferer, config.Policy.MCS = 1, &simcell.Interferer{Level: -3, Shift: 3}, new(20)
	r := newRun(t, config).transfer(150, 1).play()
	counts := r.summary.Counts
	t.Log(counts)
	assert.Greater(t, counts.DownlinkFirst-counts.DownlinkFirstOK, int64(10), r)
	assert.Greater(t, float64(counts.DownlinkFirstOK)/float64(counts.DownlinkFirst), 0.75, r)
}
