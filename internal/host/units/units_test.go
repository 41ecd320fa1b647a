package units

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestParseHz(t *testing.T) {
	for want, texts := range map[float64][]string{
		7.68e6:  {"7680000", "7.68e6", "7.68E+06", "7.68M", "7.68m", " 7.68 Msps\n", "7.68MS/s", "7680k", "7680000.0Hz", ".00768G"},
		2.68e9:  {"2.68GHz", "2680 mhz", "2.68e3M"},
		1.001e6: {"1.001M"},
		-67e3:   {"-67k"},
	} {
		for _, text := range texts {
			got, err := ParseHz(text)
			require.NoError(t, err)
			assert.Equal(t, want, got, text)
		}
	}
	for _, text := range []string{"", "M", "7,68M", "7,680,000", "NaN", "inf", "0x10", "1e999", "7.68T", "1.2.3"} {
		_, err := ParseHz(text)
		assert.Error(t, err, text)
	}
}

func TestFormatting(t *testing.T) {
	assert.Equal(t, []string{"2680.000001 MHz", "-67 kHz", "0 Hz", "7.68 Msps", "7.68 sps"},
		[]string{FormatHz(2680000001.2), FormatHz(-67e3), FormatHz(0), FormatRate(7.68e6), FormatRate(7.68)})
}

func FuzzFlag(f *testing.F) {
	f.Add("7.68M")
	f.Fuzz(func(t *testing.T, text string) {
		var first, second Hz
		if first.Set(text) == nil {
			require.NoError(t, second.Set(first.String()))
			assert.Equal(t, first, second)
		}
	})
}
