package ue

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue/verdict"
	api "github.com/lteue/lteue/mac"
)

// foreign puts other people's layers above a UE's MAC, and is their api.Link.
type foreign struct {
	api.Upper
	NoRRC
	ue        *UE
	permitted bool
	started   bool
	phy       lte.Dedicated
	main      lte.MACConfig
}

func (f *foreign) Camp(serving *rrc.Serving) {
	config := &f.ue.config.Stack
	f.permitted = slices.ContainsFunc(serving.Access.PLMNs, func(p rrc.PLMN) bool { return p.Permitted(config.PLMN, config.AnyPLMN) })
	if !f.permitted {
		f.ue.fail(verdict.ForeignPLMN(serving.Access.PLMNs))
	}
	if !f.started {
		f.started = true
		f.Reset()
	}
}

func (f *foreign) CellLost() { f.started = false }

// Pending keeps the UE silent on a network that it may not use.
func (f *foreign) Pending(lcid int) int {
	if !f.permitted {
		return 0
	}
	return f.Upper.Pending(lcid)
}

// BeforeReply is where api.Upper promises its Tick.
func (f *foreign) BeforeReply() { f.Tick(f) }

func (f *foreign) State() api.State { return f.ue.mac.State() }

func (f *foreign) RNTI() uint16 { return uint16(f.ue.mac.RNTI()) }

func (f *foreign) Open(channel api.Channel) error {
	return f.ue.joints.Lower.Open(lte.Channel{Channel: channel})
}

func (f *foreign) Configure(encoded []byte) error {
	phy, main := f.phy, f.main
	if err := rrc.ApplyEncoded(f.ue.camped, encoded, &phy, &main); err != nil {
		return err
	}
	return f.apply(phy, main)
}

func (f *foreign) apply(phy lte.Dedicated, main lte.MACConfig) error {
	err := f.ue.joints.Lower.Configure(&phy, &main)
	if err == nil {
		f.phy, f.main = phy, main
	}
	return err
}

func (f *foreign) Reset() {
	f.ue.joints.Lower.Reset()
	config := rrc.DefaultConfig(f.ue.camped)
	_ = f.apply(config.PHY, config.MAC) // the default is valid
}

func (f *foreign) ReleaseUplinkControl() {
	_ = f.apply(rrc.Config{PHY: f.phy}.ReleaseUplinkControl().PHY, f.main) // less of a valid configuration is valid
}
