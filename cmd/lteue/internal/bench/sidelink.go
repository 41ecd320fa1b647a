package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/slrx"
	"github.com/lteue/lteue/internal/phy/sidelink/sltx"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/phy"
)

// The sidelink's subframe has one TB of 16QAM on all five subchannels. Its samples repeat with n_ssf.
const (
	sidelinkSamples, sidelinkPeriod = 15360, 10
	sidelinkMCS, sidelinkBits       = 11, 8504
)

var sidelinkCarrier = sidelink.Carrier{PRB: 50, Mode: 4}.WithDefaults()

func sidelinkCase() Case {
	return Case{
		Name: "sidelink", Title: "Full 10 MHz subframe of sidelink mode 4", Bits: sidelinkBits, setUp: newSidelink,
		peer: &peerTest{command: "lib/src/phy/phch/test/pssch_pscch_file_test -p 50 -t 4 -d -s 10 -n 5 -i", time: timeSidelinkPeer},
	}
}

func sidelinkSignal() (samples []complex64, tb []byte, err error) {
	const rate = 1000 * sidelinkSamples
	c, random := sidelinkCarrier, rand.New(rand.NewPCG(1, 1))
	sci := sidelink.SCI{MCS: sidelinkMCS, RIV: dci.RIV(c.Subchannels.Count, 0, c.Subchannels.Count)}
	allocation, sciErr := c.Allocate(sci, 0)
	transmitter, transmitterErr := sltx.New(c, phy.NormalCP, rate)
	noise, err := channel.New(channel.Config{Rate: rate, Noise: channel.NoiseFor(1, strongSNR)})
	if err := errors.Join(sciErr, transmitterErr, err); err != nil {
		return nil, nil, err
	}
	tb = make([]byte, sidelinkBits/8)
	for i := range tb {
		tb[i] = byte(random.Uint32())
	}
	subframe := make([]complex64, sidelinkSamples)
	for number := range sidelinkPeriod {
		transmitter.PSCCH(sci, 0, 3*(number%4))
		if err := transmitter.PSSCH(&allocation, number, tb, 0); err != nil {
			return nil, nil, err
		}
		transmitter.Finish(subframe, 1, &scfdma.Clock{PerTs: float64(sidelinkSamples) / lte.SubframeTs})
		samples = append(samples, noise.Process([][]complex64{subframe})[0]...)
	}
	return samples, tb, nil
}

func newSidelink() (work, error) {
	samples, tb, err := sidelinkSignal()
	if err != nil {
		return nil, err
	}
	demodulator, err := slrx.NewDemodulator(sidelinkCarrier, 1000*sidelinkSamples, 1)
	receiver, x, count := slrx.NewReceiver(sidelinkCarrier, 1), slrx.Samples{Antennas: [][]complex64{samples}}, int64(0)
	return repeated(func() error {
		number := int(count % sidelinkPeriod)
		report := receiver.Receive(demodulator.Subframe(x, slrx.Timing{Start: float64(number * sidelinkSamples)}), count, number)
		count++
		if len(report.Shared) != 1 || !bytes.Equal(report.Shared[0].Data, tb) {
			return errNotDecoded
		}
		return nil
	}), err
}

// timeSidelinkPeer gives srsRAN's program the same samples.
func timeSidelinkPeer(ctx context.Context, program string, arguments []string) (time.Duration, error) {
	const few, many = sidelinkPeriod, 12 * sidelinkPeriod // it reads no more than 128 subframes
	samples, _, err := sidelinkSignal()
	if err != nil {
		return 0, err
	}
	return timeByFiles(ctx, program, arguments, few, many, func(subframes int) (file, proof []byte) {
		return bytes.Repeat(vec.Bytes(samples), subframes/sidelinkPeriod), fmt.Appendf(nil, "num_decoded_tb=%d\n", subframes)
	})
}
