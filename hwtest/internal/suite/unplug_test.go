//go:build cgo

package suite

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/hwtest/internal/boards"
	"github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rf/soapy"
	"github.com/lteue/lteue/rt/event"
)

func TestUnpluggingIsStatus3WithWholeFiles(t *testing.T) {
	models := []*boards.Model{boards.B210}
	if *slow {
		// LimeSuite spins while lteue tries three restarts.
		models = []*boards.Model{boards.LimeUSB, boards.LimeMini}
	}
	for _, model := range models {
		onBoard(t, model, "", func(t *testing.T) {
			b, capture := newBench(t, model, hwtest.Config{PRB: 15}), filepath.Join(t.TempDir(), "a.pcap")
			b.at(50, boards.Unplug, 0)
			summary, o := b.runAndReplay(t, 3, load, "--pcap", capture)
			assert.Equal(t, event.CauseRadio, summary.Cause)
			assert.True(t, summary.Stage.AtLeast(event.StageAttach))
			assert.Contains(t, o.stderr, "check its cable")
			pdus, err := pcap.ReadFile(capture)
			require.NoError(t, err)
			assert.Greater(t, len(pdus), 10)
		})
	}
}

func TestUnpluggingADongleIsStatus3(t *testing.T) {
	for _, model := range []*boards.Model{boards.HackRF, boards.RTLSDR} {
		onBoard(t, model, "", func(t *testing.T) {
			air := &unplugging{Radio: virtualsdr.NewCable(1.92e6)}
			air.board = boards.Start(t, boards.Config{Model: model, Air: air})
			base := filepath.Join(t.TempDir(), "capture")
			o := lteue(t, "record --json --freq 806M --rate 1.92M --rx-gain 20 --duration 5s --radio soapy --radio-args", air.board.Args(), base).require(t, 3)
			assert.Contains(t, o.stderr, "check its cable")
			file, err := recording.Open(base+".sigmf-meta", recording.Options{})
			require.NoError(t, err)
			defer file.Close()
			assert.Greater(t, file.Info().Length, int64(unplugAt/2))
		})
	}
}

// unplugging is air that unplugs its board at the index unplugAt.
type unplugging struct {
	rf.Radio
	board *boards.Board
}

const unplugAt = 1 << 20

func (u *unplugging) Read(buffers [][]complex64) (int, int64, error) {
	n, at, err := u.Radio.Read(buffers)
	if at <= unplugAt && unplugAt < at+int64(n) {
		u.board.Inject(boards.Unplug, 0)
	}
	return n, at, err
}

// UHD throws from a destructor in whichever call first finds the radio gone, which would end the process.
func TestUnpluggingEndsNoCallOfUHDsInAnAbort(t *testing.T) {
	calls := map[string]func(*soapy.Radio, int64) error{
		"Write": func(r *soapy.Radio, at int64) error { return r.Write(make([]complex64, 1920), at+9600, true) },
	}
	if *slow {
		calls = map[string]func(*soapy.Radio, int64) error{
			"Tune":  func(r *soapy.Radio, _ int64) error { return r.Tune(816e6, 0) },
			"Close": func(r *soapy.Radio, _ int64) error { return r.Close() },
		}
	}
	for name, call := range calls {
		onBoard(t, boards.B210, name, func(t *testing.T) {
			board := boards.Start(t, boards.Config{Model: boards.B210, Air: virtualsdr.NewCable(1.92e6)})
			radio, err := soapy.Open(board.Args(), soapy.Options{Frequency: 806e6, Uplink: 847e6, Transmit: true, Rate: 1.92e6, ReceiveGain: new(20.0)})
			require.NoError(t, err)
			defer radio.Close()
			buffers := [][]complex64{make([]complex64, 1920)}
			_, at, err := radio.Read(buffers)
			require.NoError(t, err)
			board.Unplug()
			assert.Error(t, call(radio, at))
			_, _, err = radio.Read(buffers)
			assert.Error(t, err)
		})
	}
}
