package enbtx_test

import (
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/rf/recording"
)

// The reports that srsENB read from srsUE are held against ours on the same downlink: their subframes, kinds and values.
func TestReportsMatchThoseOfSrsUE(t *testing.T) {
	// modeFrom is when srsUE had the recording's mode, and with it RI in the place of every CQI.
	for name, modeFrom := range map[string]lte.TTI{"fdd6-tm1": 0, "fdd15-tm2-extcp": 0, "fdd25-eva70-harq": 0, "fdd50-tm4-256qam": 380} {
		t.Run(name, func(t *testing.T) {
			base := testenv.Shared(t, "recordings/lab/"+name)
			var truth struct {
				Cell struct{ PCI, Ports int }
				Mode int `json:"transmission_mode"`
			}
			readJSON(t, base+".truth.json", &truth)
			log, err := os.ReadFile(base + ".enb.txt")
			require.NoError(t, err)
			theirs := map[string][]string{}
			for _, m := range regexp.MustCompile(`(\S+) PU[CS]CH: .*, (cqi|ri)=(\d+)`).FindAllStringSubmatch(string(log), -1)[1:] {
				theirs[m[1]] = m[2:]
			}
			d := lte.DefaultDedicated(truth.Cell.Ports)
			d.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: 38, HasRI: true}
			samples, rate := synctest.Load(t, base, recording.Options{}, 1)
			var meter *csi.Meter
			var reporter *csi.Reporter
			for l, tti := range follow(t, samples, rate, truth.Cell.PCI) {
				if reporter == nil {
					meter = csi.NewMeter(l.cell, l.estimator)
					meter.PB, reporter = 1, meter.NewReporter()
				}
				meter.Update()
				if tti.InPeriod() >= int(modeFrom) {
					d.TransmissionMode = truth.Mode
				}
				reporter.Configure(&d, 2)
				at := tti + lte.ReplyDelay
				heard, ok := theirs[at.String()]
				if reporter.Report(at, nil) == nil || !ok {
					continue
				}
				delete(theirs, at.String())
				r := reporter.Sent()
				value, _ := strconv.Atoi(heard[1])
				t.Logf("%v: srsUE %v, here rank %d and CQI %d", at, heard, r.Rank, r.CQI[0])
				assert.Equal(t, heard[0] == "cqi", r.HasCQI())
				switch {
				case heard[0] == "ri":
					assert.Equal(t, value+1, r.Rank)
				case value == csi.MaxCQI:
					assert.Equal(t, value, r.CQI[0])
				default:
					assert.InDelta(t, value+3, r.CQI[0], 3) // in fading srsUE is the more cautious
				}
			}
			assert.Empty(t, theirs)
		})
	}
}
