package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// ariTable shares the four resources of PUCCH format 3 in one uplink subframe (TS 36.213 10.1.2.2.2).
type ariTable struct {
	tti   lte.TTI
	users [4]*ueContext
}

// needsARI reports whether the TPC field of the UE's next assignment that subframe t answers names a resource.
func (u *ueContext) needsARI(t lte.TTI) bool {
	x := u.expected.find(t)
	return u != u.primary() || x != nil && x.pdcchs > 0 && u.mayHave(func(c *rrc.Config) bool { return c.PHY.PUCCH.Format3.Count > 0 })
}

// ari returns the UE's resource in uplink subframe t, or else a free one, and its holder. Each resource takes its turn at being the first.
func (u *ueContext) ari(t lte.TTI) (ari int, holder **ueContext) {
	pcell := u.primary()
	table := &pcell.aris[t%horizon]
	if table.tti != t {
		*table = ariTable{tti: t}
	}
	for i := range table.users {
		ari = (int(t/10) + i) % len(table.users)
		if user := table.users[ari]; user == nil || user == pcell {
			return ari, &table.users[ari]
		}
	}
	return 0, nil
}
