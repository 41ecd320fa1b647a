package verdict

import (
	"fmt"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

// mistuned says what is wrong with a frequency that no band has as a downlink.
func mistuned(frequency float64) (advice string, found bool) {
	if frequency == 0 || len(rf.CarriersAt(frequency)) > 0 {
		return "", false
	}
	given := units.FormatHz(frequency)
	for _, unit := range []float64{1e3, 1e6, 1e9} {
		if carriers := rf.CarriersAt(frequency * unit); len(carriers) > 0 {
			return fmt.Sprintf("the frequency has the wrong unit: %s is in no band, but %s is in band %d; give --freq %.7gM",
				given, units.FormatHz(frequency*unit), carriers[0].Band, frequency*unit/1e6), true
		}
	}
	for _, band := range rf.Bands() {
		if up := band.Uplink; frequency >= up.Low && frequency < up.High {
			return fmt.Sprintf("the frequency is an uplink's: %s is in that of band %d; give the downlink's with --freq or --earfcn", given, band.Number), true
		}
	}
	return "the frequency is wrong: " + given + " is in no band's downlink; check --freq, or give --earfcn", true
}
