package calibration

import (
	"context"
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/rf"
)

// MeasurePower returns the mean power in dBFS of 200 ms of the first channel, without the receiver's DC offset.
func MeasurePower(ctx context.Context, radio rf.Radio) (dBFS float64, err error) {
	const milliseconds, faintest, fullScale = 200, -55, 0.98
	info := radio.Info()
	buffers := make([][]complex64, info.Channels)
	for i := range buffers {
		buffers[i] = make([]complex64, int(info.Rate/1000))
	}
	var sum complex128
	var energy, count float64
	var peak float32
	for count < milliseconds*info.Rate/1000 {
		n, _, err := radio.Read(buffers)
		if err != nil {
			return 0, err
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		x := buffers[0][:n]
		sum, energy, count, peak = sum+complex128(vec.Sum(x)), energy+float64(vec.Energy(x)), count+float64(n), max(peak, vec.Peak(x))
	}
	offset := sum / complex(count, 0)
	dBFS = 10 * math.Log10(energy/count-real(offset)*real(offset)-imag(offset)*imag(offset))
	switch {
	case peak >= fullScale:
		return 0, fmt.Errorf("%w: the receiver clips: lower the input power or --rx-gain", ErrUnmeasured)
	case !(dBFS >= faintest):
		return 0, fmt.Errorf("%w: the input is below %d dBFS: check the cable and the frequency, and keep a tone off the very centre", ErrUnmeasured, faintest)
	}
	return dBFS, nil
}
