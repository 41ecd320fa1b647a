package ue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue/verdict"
	api "github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

// Joints are where messages pass between a UE's layers. A recording or a replay wraps them, and so stands outside the UE.
type Joints struct {
	Control Control
	Upper   Upper
	Lower   Lower
}

// Control is what decides when a UE acts, what its PHY listens for, and what that sends.
type Control interface {
	// MayStart is asked in each subframe of a cell that the UE is not on yet.
	MayStart() bool
	// Leaving reports whether the UE is to leave the network.
	Leaving() bool
	// Leave is called in each subframe from the UE's verdict on, and reports whether it has left.
	Leave() bool
	// Monitor precedes the blind search.
	Monitor() mac.Monitor
	// Uplink follows the decoding.
	Uplink() *lte.UplinkSubframe
	// Visit is asked after each reply, on a radio that is retuned. It returns the place among the radio's carriers of
	// one that the receiver is to spend a measurement gap on, from the reply's subframe on.
	Visit() (carrier int, planned bool)
}

// Lower is what the upper layers ask of the MAC and PHY.
type Lower interface {
	// Reset ends random access or the connection, and closes every logical channel (TS 36.321 5.9).
	Reset()
	Configure(*lte.Dedicated, *lte.MACConfig) error
	Open(lte.Channel) error
	Close(lcid int)
	// Move takes the UE to another cell after the present subframe.
	Move(lte.Move)
	// Search has a carrier searched for neighbours for the next second. Those of the cell's own are cancelled.
	Search(earfcn int)
	// Impair changes the UE's path from the next subframe on.
	Impair(Impairment)
}

// Upper is what sits above the MAC.
type Upper interface {
	api.Channels
	// Camp gives a cell's system information, and each change of it. CellLost says that no more subframes of it will come.
	Camp(*rrc.Serving)
	CellLost()
	// LinkLost says that the eNB has forgotten the UE.
	LinkLost(why error)

	// BeforeReply and AfterReply are called once a subframe, around the uplink. Without a cell only the second is.
	BeforeReply()
	AfterReply()
	// Idle returns how many subframes may be left out if nothing arrives, and Skip says that some have been.
	Idle() int
	Skip(subframes int)

	RandomAccessProblem()
	// RandomAccessCompleted is called only for that of a handover.
	RandomAccessCompleted()
	ReleaseUplinkControl()
	ReleaseTAG(lte.CellSet)
	Synchronised(inSync bool)
	Measured(lte.Quality)
	PagingOccasion(lte.TTI) bool
	PagingNarrowband() int
	Paging(tb []byte)
	// Send takes one of the host's IP packets, and reports whether there was room.
	Send(packet []byte) bool

	// WindDown starts to leave the network, and reports whether that is over.
	WindDown() bool
	// Testify adds what these layers know to the evidence for a verdict, and Summarise to the UE's result.
	Testify(*verdict.Setting)
	Summarise(*event.UEResult)
}

// NoRRC is embedded in an Upper that has none of lteue's RRC to tell anything to. Its methods do nothing.
type NoRRC struct{ noRRC }

type noRRC struct{}

func (noRRC) Camp(*rrc.Serving)           {}
func (noRRC) CellLost()                   {}
func (noRRC) LinkLost(error)              {}
func (noRRC) BeforeReply()                {}
func (noRRC) AfterReply()                 {}
func (noRRC) Idle() int                   { return 0 }
func (noRRC) Skip(int)                    {}
func (noRRC) RandomAccessProblem()        {}
func (noRRC) RandomAccessCompleted()      {}
func (noRRC) ReleaseUplinkControl()       {}
func (noRRC) ReleaseTAG(lte.CellSet)      {}
func (noRRC) Synchronised(bool)           {}
func (noRRC) Measured(lte.Quality)        {}
func (noRRC) PagingOccasion(lte.TTI) bool { return false }
func (noRRC) PagingNarrowband() int       { return 0 }
func (noRRC) Paging([]byte)               {}
func (noRRC) Send([]byte) bool            { return false }
func (noRRC) WindDown() bool              { return true }
func (noRRC) Testify(*verdict.Setting)    {}
func (noRRC) Summarise(*event.UEResult)   {}
