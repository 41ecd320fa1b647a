package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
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
	sidelinkMCS, sidelinkBits       = 12, 9528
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
			return errors.New("the TB was not decoded")
		}
		return nil
	}), err
}

// timeSidelinkPeer gives srsRAN's program the same samples. It states no time, so this is the CPU time of a long file less
// that of a short one, each the least of several runs.
func timeSidelinkPeer(ctx context.Context, program string, arguments []string) (time.Duration, error) {
	const tries, few, many = 7, 1, 12 // it reads no more than 128 subframes
	samples, _, err := sidelinkSignal()
	if err != nil {
		return 0, err
	}
	folder, err := os.MkdirTemp("", "lteue-bench")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(folder)
	least := [...]time.Duration{math.MaxInt64, math.MaxInt64}
	for i, periods := range [...]int{few, many} {
		path := filepath.Join(folder, "samples")
		if err := os.WriteFile(path, bytes.Repeat(vec.Bytes(samples), periods), 0o600); err != nil {
			return 0, err
		}
		for range tries {
			command := exec.CommandContext(ctx, program, append(arguments, path)...)
			command.Dir, command.WaitDelay = folder, time.Second
			out, err := command.Output()
			if err != nil {
				return 0, err
			}
			if !bytes.Contains(out, fmt.Appendf(nil, "num_decoded_tb=%d\n", periods*sidelinkPeriod)) {
				return 0, errors.New("it did not decode every TB")
			}
			least[i] = min(least[i], command.ProcessState.UserTime()+command.ProcessState.SystemTime())
		}
	}
	return (least[1] - least[0]) / ((many - few) * sidelinkPeriod), nil
}
