package simcell_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/enb/simcell"
)

// Without rejection the SINR would be 6 dB, which carries QPSK, and the reports would say so.
func TestTheUEReportsWhatIsLeftOfAnInterferer(t *testing.T) {
	config := simcell.For(6, 1, 1)
	config.Antennas, config.Link.Interferer = 2, new(-3.0)
	r := newRun(t, config).transfer(100, 1).play()
	t.Log(r)
	counts := r.summary.Counts
	assert.Greater(t, float64(counts.DownlinkBytes)/float64(counts.DownlinkBlocks), 200.0)
}
