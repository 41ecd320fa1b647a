package ue

import (
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// Impairment is what a scenario does to a UE's path.
type Impairment struct {
	// MilliDB is a loss on top of Member.Path.
	MilliDB int
	// Deaf drops the whole downlink, and Mute the whole uplink.
	Deaf, Mute bool
}

func (l *lower) Impair(to Impairment) {
	const harqLasts = 0.1 // seconds
	if l.impairment.Deaf {
		l.audit.deafUntil = l.run.now.Time + harqLasts
	}
	l.impairment = to
	if l.serving == nil {
		return
	}
	loss := (*UE)(l).path().Loss
	l.serving.SetLoss(loss)
	for _, s := range l.serving.secondaries {
		s.SetLoss(loss)
	}
}

// path returns the UE's own as it is at present.
func (u *UE) path() uephy.Path {
	path := u.config.Path
	path.Loss = min(path.Loss+float64(u.impairment.MilliDB)/1000, uplink.MaxLoss)
	return path
}

// canMeasure reports whether the UE has the reference signals of its cell.
func (u *UE) canMeasure() bool { return u.cell.measurable && !u.impairment.Deaf }
