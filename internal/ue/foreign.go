package ue

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue/verdict"
	api "github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

// foreign puts other people's layers above a terminal, and is their api.Link.
type foreign struct {
	api.Upper
	terminal  *terminal
	permitted bool
	started   bool
	phy       lte.Dedicated
	main      lte.MACConfig
}

func (f *foreign) Camp(serving *rrc.Serving) {
	t := f.terminal
	f.permitted = slices.ContainsFunc(serving.Access.PLMNs, func(p rrc.PLMN) bool { return p.Permitted(t.Stack.PLMN, t.Stack.AnyPLMN) })
	if !f.permitted {
		t.fail(verdict.ForeignPLMN(serving.Access.PLMNs))
	}
	if !f.started {
		f.started = true
		f.Reset()
	}
}

// Pending keeps the UE silent on a network that it may not use.
func (f *foreign) Pending(lcid int) int {
	if !f.permitted {
		return 0
	}
	return f.Upper.Pending(lcid)
}

func (f *foreign) Tick() { f.Upper.Tick(f) }

func (f *foreign) State() api.State { return f.terminal.entity.State() }

func (f *foreign) RNTI() uint16 { return uint16(f.terminal.entity.RNTI()) }

func (f *foreign) Open(channel api.Channel) error {
	return f.terminal.open(lte.Channel{Channel: channel})
}

func (f *foreign) Configure(encoded []byte) error {
	phy, main := f.phy, f.main
	if err := rrc.ApplyEncoded(f.terminal.serving, encoded, &phy, &main); err != nil {
		return err
	}
	return f.apply(phy, main)
}

func (f *foreign) apply(phy lte.Dedicated, main lte.MACConfig) error {
	err := f.terminal.configure(phy, main)
	if err == nil {
		f.phy, f.main = phy, main
	}
	return err
}

func (f *foreign) Reset() {
	f.terminal.release()
	config := rrc.DefaultConfig(f.terminal.serving)
	_ = f.apply(config.PHY, config.MAC) // the default is valid
}

func (f *foreign) ReleaseUplinkControl() {
	_ = f.apply(rrc.Config{PHY: f.phy}.ReleaseUplinkControl().PHY, f.main) // less of a valid configuration is valid
}

func (f *foreign) lose() { f.started = false }

// The rest is RRC's business, which these layers see through Link.State or not at all.

func (*foreign) RandomAccessProblem()        {}
func (*foreign) Synchronised(bool)           {}
func (*foreign) Measured(lte.Quality)        {}
func (*foreign) PagingOccasion(lte.TTI) bool { return false }
func (*foreign) Paging([]byte)               {}
func (*foreign) windDown() bool              { return true }
func (*foreign) testify(*verdict.Setting)    {}
func (*foreign) summarise(*event.Summary)    {}
