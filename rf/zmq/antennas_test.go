package zmq

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

var _ rf.MIMOTransmitter = (*Radio)(nil)

func TestEachAntennaHasItsPortAndTheSameTime(t *testing.T) {
	l := newLab(t, 4)
	l.uplinkAntennas = 2
	l.startENB()
	for range 2 { // a new eNB, then a running one
		r := l.open(twoByTwo, 0)
		buffers := buffersFor(r, subframe)
		for i := range 20 {
			_, at, err := r.Read(buffers)
			require.NoError(t, err)
			for carrier := 0; i == 10 && carrier < 2; carrier++ {
				burst := buffersFor(r, subframe)
				for antenna, samples := range burst {
					samples[7*antenna] = buffers[0][0] + complex(float32(4*subframe+7*antenna-1), 0)
				}
				require.ErrorContains(t, r.WriteAntennas(carrier, [][]complex64{burst[0], burst[1][1:]}, at+4*subframe, true), "equally many")
				require.NoError(t, r.WriteAntennas(carrier, burst, at+4*subframe, true))
			}
		}
		var ports []string
		for range 4 {
			require.True(t, l.heard.Scan())
			fields := strings.Fields(l.heard.Text())
			assert.Equal(t, fields[2], fields[1], "when it was meant to arrive, and when it did")
			ports = append(ports, fields[0])
		}
		assert.ElementsMatch(t, []string{"0", "1", "2", "3"}, ports)
		require.NoError(t, r.Close())
	}
}

func TestUplinkAntennasNeedTheirPorts(t *testing.T) {
	_, err := Open("tx_port=ipc://up,rx_port=ipc://down", Options{UplinkAntennas: 2})
	require.ErrorIs(t, err, rf.ErrSetting)
	assert.ErrorContains(t, err, "2 uplink antennas need as many tx_ports")
}
