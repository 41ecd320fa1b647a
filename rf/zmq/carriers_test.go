package zmq

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

const twoByTwo = "rx_freq0=2630e6,rx_freq1=2630e6,rx_freq2=2650e6,rx_freq3=2650e6"

// The eNB waits for all four ports each way, so it runs only if those of the other carrier are served too.
func TestTheFrequencyChoosesAmongCarriers(t *testing.T) {
	l := newLab(t, 4)
	l.frequency, l.primary = 2650e6, 2
	l.startENB()
	for range 2 { // a new eNB, then a running one
		r := l.open(twoByTwo, 0)
		assert.Equal(t, []any{2, 2650e6}, []any{r.Info().Channels, r.Info().Frequency})
		l.converse(r)
		require.NoError(t, r.Close())
	}
}

func TestAllCarriersAreReceivedAndSentInStep(t *testing.T) {
	l := newLab(t, 4)
	l.startENB()
	for range 2 { // a new eNB, then a running one
		r := l.open(twoByTwo, 0)
		assert.Equal(t, []rf.Component{{Frequency: 2630e6, Channels: 2, Transmits: true}, {Frequency: 2650e6, Channels: 2, Transmits: true}}, r.Carriers())
		buffers := append(buffersFor(r, subframe), buffersFor(r, subframe)...)
		for i := range 20 {
			n, at, err := r.Read(buffers)
			require.NoError(t, err)
			if i != 10 {
				continue
			}
			theirs := real(buffers[0][0]) - 1
			for port, buffer := range buffers {
				require.Equal(t, complex(theirs+float32(n), float32(port)), buffer[n-1])
			}
			// The second carrier's burst starts before the first's, and is written after it.
			for carrier, ahead := range []int{4 * subframe, 4*subframe - 50} {
				burst := make([]complex64, subframe)
				burst[0] = complex(theirs+float32(ahead), 0)
				require.NoError(t, r.WriteCarrier(carrier, burst, at+int64(ahead), true))
			}
		}
		var ports []string
		for range 2 {
			require.True(t, l.heard.Scan())
			fields := strings.Fields(l.heard.Text())
			assert.Equal(t, fields[2], fields[1], "when it was meant to arrive, and when it did")
			ports = append(ports, fields[0])
		}
		assert.ElementsMatch(t, []string{"0", "2"}, ports)
		require.NoError(t, r.Close())
	}
}

func portsOf(n int) (args string) {
	for i := range n {
		args += fmt.Sprintf("rx_port%d=ipc://down%[1]d,tx_port%[1]d=ipc://up%[1]d,", i)
	}
	return args
}

func TestWhichPortsACarrierHas(t *testing.T) {
	for _, c := range []struct {
		args      string
		frequency float64
		antennas  []int
		uplink    int
	}{
		{portsOf(2), 806e6, []int{0, 1}, 0},
		{portsOf(2) + "rx_freq=2680e6", 806e6, []int{0, 1}, 0},
		{portsOf(4) + twoByTwo, 0, []int{0, 1}, 0},
		{portsOf(2) + "rx_freq0=806e6,rx_freq1=1878e6", 1878.4e6, []int{1}, 1},
		{portsOf(2) + "rx_freq0=2630e6,rx_freq1=2650e6,tx_freq0=2530e6,tx_freq1=2510e6", 2650e6, []int{1}, 0},
		{portsOf(1) + "rx_port1=ipc://b,rx_freq0=2630e6,rx_freq1=2650e6", 2650e6, []int{1}, -1},
		{portsOf(5) + twoByTwo + ",rx_freq4=2670e6", 2670e6, []int{4}, 4},
	} {
		config, err := parseArgs(c.args)
		require.NoError(t, err, c.args)
		chosen, err := config.carrierAt(c.frequency)
		require.NoError(t, err, c.args)
		assert.Equal(t, []any{c.antennas, c.uplink}, []any{chosen.antennas, append(config.uplinkPorts(chosen), -1)[0]}, c.args)
	}
	for args, want := range map[string]string{
		portsOf(4) + twoByTwo: "no port is on 2680 MHz: choose among the carriers at 2630 MHz, 2650 MHz",
		portsOf(5) + twoByTwo: "add rx_freq4",
		portsOf(5):            "at most 4 antennas",
	} {
		_, err := Open(args, Options{Frequency: 2680e6})
		require.ErrorIs(t, err, rf.ErrSetting)
		assert.ErrorContains(t, err, want)
	}
}
