package interop

import (
	"flag"
	"fmt"
	"net/netip"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

var (
	cycles = flag.Int("cycles", 3, "attaches and detaches")
	soak   = flag.Duration("soak", 12*time.Second, "air time under load; the SFN wraps every 10.24 s")
)

// plans/simulated.toml has the same cases for the simulated cell.
func TestBringUpPlan(t *testing.T) {
	for _, c := range []cell{{prb: 15, mode: 1}, {prb: 25, mode: 3}, {prb: 50, mode: 4}} {
		t.Run(c.String(), func(t *testing.T) {
			output := newLab(t, c).startUE("test", filepath.Join(testenv.Root(t), "plans/bring-up.toml")).finish()
			assert.Contains(t, output, " 0 failed")
		})
	}
}

func TestRecordedRunReplays(t *testing.T) {
	l := newLab(t, cell{prb: 15, mode: 2})
	base := filepath.Join(l.folder, "run")
	live := l.startUE("run", "--ping", gateway, "--ping-interval", "50ms", "--record", base, "--json")
	live.finish()
	again := l.startUE("replay", base+".sigmf-meta", "--json")
	again.finish()
	assert.Equal(t, live.latest("summary").Counts, again.latest("summary").Counts)
}

func TestAttachAndDetach(t *testing.T) {
	l := newLab(t, cell{prb: 15, mode: 1})
	for cycle := range *cycles {
		output := l.startUE("run", "--ping", gateway, "--ping-count", "1", "--seed", fmt.Sprint(cycle)).finish()
		require.Contains(t, output, "RRCConnectionRelease", "cycle %d: the network did not see the detach", cycle)
	}
}

func TestIdleAndPaging(t *testing.T) {
	l := newLab(t, cell{prb: 15, mode: 1, extra: []string{"--expert.rrc_inactivity_timer=1500"}})
	ue := l.startUE("run", "--netns", l.handset, "--json")
	address, network, handset := l.address(), l.listen(l.core), l.listen(l.handset)
	ue.await(`"ended":true`)
	time.Sleep(time.Second) // for the core to hear of the release
	network.send(address, 1)
	require.Eventually(t, func() bool { return handset.whole.Load() == 1 }, patience, 50*time.Millisecond, "the datagram did not wake the UE")
	ue.interrupt()
	assert.Positive(t, ue.latest("summary").Paging)
}

func TestSoak(t *testing.T) {
	l := newLab(t, cell{prb: 15, mode: 1})
	ue := l.startUE("run", "--netns", l.handset, "--json")
	address, network, handset := l.address(), l.listen(l.core), l.listen(l.handset)
	var settled float64
	for air := 0.0; air < soak.Seconds(); air = ue.latest("status").Time {
		for range 100 {
			network.send(address, 12)
			handset.send(netip.MustParseAddr(gateway), 4)
			time.Sleep(10 * time.Millisecond)
		}
		if now := ue.megabytes("VmRSS"); air < soak.Seconds()/4 {
			settled = now
		}
	}
	last := ue.megabytes("VmRSS")
	ue.interrupt()
	s := ue.latest("summary")
	t.Logf("%.0f s of air: %d datagrams down and %d up; %d of %d blocks at the first try; %.1f MB after a quarter, %.1f MB at the end",
		s.Time, handset.whole.Load(), network.whole.Load(), s.DownlinkFirstOK, s.DownlinkFirst, settled, last)
	assert.NotContains(t, ue.output(), "radio-link-failure")
	assert.Zero(t, handset.damaged.Load()+network.damaged.Load())
	const pdcpNumbers = 4096
	assert.Greater(t, min(handset.whole.Load(), network.whole.Load()), int64(pdcpNumbers))
	assert.Greater(t, handset.megabits()*1e6/8, 0.9*float64(s.DownlinkBytes), "what the MAC took did not all arrive")
	assert.Less(t, last, settled+10)
}

// BenchmarkFullLoad gives the CPU time of lteue and srsUE for each megabit delivered at 20 MHz with two layers.
func BenchmarkFullLoad(b *testing.B) {
	c := cell{prb: 100, mode: 3, extra: []string{"--rf.tx_gain=20"}} // srsUE fails at the example's gain
	for _, name := range []string{"lteue", "srsue"} {
		b.Run(name, func(b *testing.B) {
			l := newLab(b, c)
			var ue *process
			if name == "lteue" {
				ue = l.startUE("run", "--netns", l.handset)
			} else {
				ue = l.startSRSRAN("ue", "--rf.device_name=zmq", "--rf.device_args="+c.link(2001, 2000), "--rf.nof_antennas=2", "--gw.netns="+l.handset)
			}
			address, network, handset := l.address(), l.listen(l.core), l.listen(l.handset)
			carry := func(megabits float64) {
				for goal, start := handset.megabits()+megabits, time.Now(); handset.megabits() < goal; time.Sleep(5 * time.Millisecond) {
					require.Less(b, time.Since(start), patience, ue.output())
					network.send(address, 60)
				}
			}
			carry(200) // until the rank and the MCS have settled
			cpu, bits := ue.cpu(), handset.megabits()
			for b.Loop() {
				carry(100)
			}
			b.ReportMetric(float64((ue.cpu()-cpu).Milliseconds())/(handset.megabits()-bits), "cpu-ms/Mbit")
			b.ReportMetric(ue.megabytes("VmHWM"), "peak-MB")
		})
	}
}
