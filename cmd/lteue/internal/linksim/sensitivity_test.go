package linksim

import (
	"flag"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/host/testenv"
)

var loss = flag.Float64("loss", 0, "lower every SNR of TestSensitivityHolds by so many `dB`: 0.5 must make each of its cases fail")

// Each case runs where its curve is steep. Its floor is what the receiver reached 0.3 dB lower, so that a loss of half
// a dB fails, and other rounding or other data does not.
func TestSensitivityHolds(t *testing.T) {
	for _, c := range []struct {
		name       string
		snr, floor float64
		subframes  int
	}{
		{"8.2.1.1.1-3", -2.6, 0.69, 640},
		{"8.2.1.1.1-6", 4.2, 0.73, 640},
		{"8.2.1.2.1-2", -4.15, 0.6, 320},
		{"8.2.1.3.1-1", 10.3, 0.59, 640},
		{"8.2.1.3.1-3", 17, 0.645, 640},
		{"8.2.1.4.3-1", 10, 0.665, 640},
		{"8.2.2.1.1-2", -3, 0.67, 1280},
		{"8.4.1.2.1-1", -5.5, 0.63, 1920},
		{"8.5.1.1-2", -6, 0.9833, 3840},
	} {
		if !testenv.Due(t, c.name == "8.2.1.2.1-2" || c.name == "8.2.1.3.1-1" || *loss != 0) {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			p := measure(t, &find(t, c.name).Link, c.snr-*loss, c.subframes)
			t.Logf("%.3f", p.Success)
			assert.GreaterOrEqual(t, p.Success, c.floor)
		})
	}
}
