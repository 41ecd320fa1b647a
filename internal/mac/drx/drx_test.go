package drx

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// literal is TS 36.321 5.7 as it is written: timers that count down, subframe by subframe.
type literal struct {
	lte.DRXConfig
	frame                              *lte.Frame
	onDuration, inactivity, shortTimer int
	roundTrip, retransmission          [lte.MaxDownlinkProcesses]int
}

func (l *literal) begin(t lte.TTI) (active bool) {
	if now := t.InPeriod(); l.shortTimer > 0 && now%l.ShortCycle == l.Offset%l.ShortCycle || now%l.LongCycle == l.Offset {
		l.onDuration = l.OnDuration
	}
	return l.onDuration > 0 || l.inactivity > 0 || slices.Max(l.retransmission[:]) > 0
}

func (l *literal) end(t lte.TTI, newTransmission, command bool) {
	expired := false
	if l.frame.HasDownlink(t) {
		l.onDuration, l.inactivity, expired = max(l.onDuration-1, 0), max(l.inactivity-1, 0), l.inactivity == 1
		for p, left := range l.retransmission {
			l.retransmission[p] = max(left-1, 0)
		}
	}
	for p := range l.roundTrip {
		l.roundTrip[p]--
		if l.roundTrip[p] == 0 {
			l.retransmission[p] = l.Retransmission
		}
	}
	l.shortTimer--
	if newTransmission {
		l.inactivity, expired = l.Inactivity, l.Inactivity == 0
	}
	if command {
		l.onDuration, l.inactivity = 0, 0
	}
	if expired || command {
		l.shortTimer = l.ShortCycles * l.ShortCycle
	}
}

func TestTimersFollowTheSpecification(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		pick := func(values ...int) int { return values[rng.IntN(len(values))] }
		cell := lte.Cell{Cell: phy.Cell{Duplex: phy.Duplex(seed % 2)}, TDD: lte.TDDConfig{Known: true, Assignment: rng.IntN(lte.TDDConfigurations)}}
		c := lte.DRXConfig{OnDuration: pick(1, 2, 6), Inactivity: pick(0, 1, 5, 20, 30), Retransmission: pick(1, 4, 16), LongCycle: pick(20, 40, 60, 70, 160)}
		c.Offset = rng.IntN(c.LongCycle)
		if rng.IntN(3) > 0 {
			c.ShortCycle, c.ShortCycles = pick(5, 10), pick(1, 2, 5)
		}
		var timers Timers
		timers.Configure(c, cell.Frame())
		want := literal{DRXConfig: c, frame: cell.Frame()}
		const start, settled = lte.SFNPeriod - 600, lte.SFNPeriod - 400
		for now := lte.TTI(start); now < lte.SFNPeriod+400; now++ {
			active := want.begin(now)
			if now < settled {
				want.end(now, false, false)
				continue
			}
			if active != timers.Active(now) || want.onDuration > 0 != timers.OnDuration(now) {
				require.Failf(t, "the timers differ", "seed %d, subframe %v: want %+v", seed, now, want)
			}
			heard := active && cell.Frame().HasDownlink(now) && rng.IntN(12) == 0
			fresh, command := heard && rng.IntN(4) > 0, heard && rng.IntN(4) == 0
			if fresh {
				timers.NewTransmission(now)
			}
			if process, decoded := rng.IntN(4), rng.IntN(2) == 0; heard {
				timers.Downlink(now, process, decoded)
				ack, _, _ := cell.Frame().AckSubframe(now)
				want.roundTrip[process], want.retransmission[process] = 0, 0
				if !decoded {
					want.roundTrip[process] = int(ack-now) + 4
				}
			}
			if command {
				timers.Command(now)
			}
			want.end(now, fresh, command)
		}
	}
}
