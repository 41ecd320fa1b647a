package export

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

var update = flag.Bool("update", false, "write the fixture anew")

const fixture = "testdata/v1"

func writeExample(t *testing.T, path string) {
	t.Helper()
	f, err := Create(path, rf.Info{Name: "example", Rate: 1.92e6, Frequency: 806e6, Channels: 2})
	require.NoError(t, err)
	at, h := event.Moment{Time: 1.5, SFN: 1023, Subframe: 9}, make([]complex64, 2*2*12)
	for i := range h {
		h[i] = complex(float32(i), -1)
	}
	for _, e := range []event.Event{
		&event.Cell{Cell: phy.Cell{PCI: 503, Ports: 2, PRB: 6}},
		&event.Measurement{Moment: at, PCI: 503, Signal: event.Signal{RSRP: -40, RSRQ: -10, SNR: 20, Offset: 300, ClockPPM: 0.5}},
		&event.HARQ{Moment: at, UE: new(999), RNTI: 0xfff3, Uplink: true, Process: 7, Block: 1, MCS: 28, PRBs: 100, RV: 2, Bytes: 70000, Outcome: event.Granted},
		&event.Snapshot{Moment: at, Kind: event.ChannelSnapshot, PCI: 503, Columns: 12, Values: h},
		&event.Snapshot{Moment: at, Kind: event.GridSnapshot, PCI: 503, Columns: 12, Values: h},
		&event.Cell{Cell: phy.Cell{PCI: 503, Ports: 1, PRB: 6}},
		&event.Snapshot{Moment: at, Kind: event.ChannelSnapshot, PCI: 503, Columns: 12, Values: h[:24]},
		&event.Summary{EventsLost: 3},
	} {
		require.NoError(t, f.Add(e))
	}
	require.NoError(t, f.Close())
}

func TestTheFormatIsThatOfTheFixture(t *testing.T) {
	if *update {
		writeExample(t, fixture)
	}
	folder := t.TempDir()
	writeExample(t, folder)
	require.Len(t, Paths(folder), len(Paths(fixture)))
	for _, path := range Paths(fixture) {
		want, err := os.ReadFile(path)
		require.NoError(t, err)
		got, err := os.ReadFile(filepath.Join(folder, filepath.Base(path)))
		require.NoError(t, err)
		assert.Equal(t, want, got, path)
	}
}

func TestNumPyReadsTheFixture(t *testing.T) {
	assert.Equal(t, `1 True 3
t=1.5 sfn=1023 subframe=9 pci=503 rsrp_dbfs=-40.0 rsrq_db=-10.0 snr_db=20.0 cfo_hz=300.0 clock_ppm=0.5
t=1.5 sfn=1023 subframe=9 rnti=65523 uplink=True process=7 block=1 mcs=28 prbs=100 rv=2 bytes=70000 retx=False outcome=3 ue=999
channel-503.npy 5 (1, 2, 2, 12) (27-1j)
channel-503-2.npy 5 (1, 2, 1, 12) (15-1j)`, testenv.NumPy(t, `
import json, os
os.chdir(sys.argv[1])
about = json.load(open("export.json"))
print(about["version"], about["complete"], about["events_lost"])
for name in "measurements.npy", "harq.npy":
    record, = np.load(name)
    print(*(f"{field}={record[field]}" for field in record.dtype.names))
for cell in about["cells"]:
    h = np.load(cell["channel_file"], mmap_mode="r")["h"]
    print(cell["channel_file"], cell["first_subcarrier"], h.shape, h[0, 1, 0, 3])`, fixture))
}
