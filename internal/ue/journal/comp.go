package journal

import "github.com/lteue/lteue/internal/lte"

// compConfig is the stored form of transmission mode 10's lists. Each is by its identity less one.
type compConfig struct {
	NZP            []nzpCSIRS      `json:",omitempty"`
	ZP             [4]zpCSIRS      `json:",omitzero"`
	IM             []csiIM         `json:",omitempty"`
	Processes      []csiProcess    `json:",omitempty"`
	Periodic       [3]periodicCSI  `json:",omitzero"`
	Mappings       [4][2]reMapping `json:",omitzero"`
	QCL            int             `json:",omitempty" in:"0..2"`
	HasDMRS        bool            `json:",omitempty"`
	DMRS           [2]int          `json:",omitzero" in:"0..503"`
	SecondZP       zpCSIRS         `json:",omitzero"`
	DiscoveryZP    [5]zpCSIRS      `json:",omitzero"`
	HasAperiodicZP bool            `json:",omitempty"`
	AperiodicZP    [4]uint16       `json:",omitzero"`
}

type nzpCSIRS struct {
	ID           int          `in:"1..24"`
	Ports        int          `in:"1,2,4,8"`
	Resource     int          `in:"0..31"`
	Subframes    int          `in:"0..154"`
	ScramblingID int          `in:"0..503"`
	CRS          assistedCell `json:",omitzero"`
	Density      csiRSDensity `json:",omitzero"`
}

type zpCSIRS struct {
	Enabled   bool   `json:",omitempty"`
	Resources uint16 `json:",omitempty"`
	Subframes int    `json:",omitempty" in:"0..154"`
}

type csiIM struct {
	ID         int  `in:"1..24"`
	Restricted bool `json:",omitempty"`
	Resource   int  `in:"0..31"`
	Subframes  int  `in:"0..154"`
}

type csiProcess struct {
	ID                            int `in:"1..4"`
	NZP                           int `in:"1..3"`
	CSI                           csiConfig
	HasPeriodic, HasSets, ListsIM bool
	Periodic                      int `in:"0..3"`
	Reference                     int `in:"0..4"`
	Sets                          [2]processSet
}

type processSet struct {
	IM                                     int `in:"1..24"`
	PC                                     int `in:"-8..15"`
	CodebookRestriction, SecondRestriction uint64
	Triggers                               uint8
}

type reMapping struct {
	ZP       int        `json:",omitempty" in:"0..4"`
	NZP      int        `json:",omitempty" in:"0..3"`
	CRSPorts int        `json:",omitempty" in:"0,1,2,4"`
	CRSShift int        `json:",omitempty" in:"0..5"`
	MBSFN    [32]uint16 `json:",omitzero"`
	Start    int        `json:",omitempty" in:"0..4"`
}

func compOf(c *lte.CoMP) (s compConfig) {
	if c == nil {
		return s
	}
	s = compConfig{QCL: int(c.QCL), HasDMRS: c.HasDMRS, DMRS: c.DMRS, SecondZP: zpCSIRS(c.SecondZP), HasAperiodicZP: c.HasAperiodicZP, AperiodicZP: c.AperiodicZP}
	for i, n := range &c.NZP {
		if n.Ports > 0 {
			s.NZP = append(s.NZP, nzpCSIRS{i + 1, n.Ports, n.Resource, n.Subframes, n.ScramblingID, assistedCell{n.CRS.PCI, n.CRS.Ports, n.CRS.MBSFN}, csiRSDensity(n.Density)})
		}
	}
	for i, im := range &c.IM {
		if im.Enabled {
			s.IM = append(s.IM, csiIM{i + 1, im.Restricted, im.Resource, im.Subframes})
		}
	}
	for i := range c.Processes {
		if p := &c.Processes[i]; p.NZP > 0 {
			s.Processes = append(s.Processes, csiProcess{
				ID: i + 1, NZP: p.NZP, CSI: csiOf(&p.CSI), HasPeriodic: p.HasPeriodic, HasSets: p.HasSets, ListsIM: p.ListsIM, Periodic: p.Periodic,
				Reference: p.Reference, Sets: [2]processSet{processSet(p.Sets[0]), processSet(p.Sets[1])},
			})
		}
	}
	for i, p := range &c.Periodic {
		s.Periodic[i] = csiOf(&lte.CSIConfig{Periodic: p}).Periodic
	}
	for i := range c.Mappings {
		s.ZP[i] = zpCSIRS(c.ZP[i])
		for codeword, m := range &c.Mappings[i] {
			s.Mappings[i][codeword] = reMapping{m.ZP, m.NZP, m.CRSPorts, m.CRSShift, m.MBSFN, m.Start}
		}
	}
	for i, zero := range c.DiscoveryZP {
		s.DiscoveryZP[i] = zpCSIRS(zero)
	}
	return s
}

func (s *compConfig) live() *lte.CoMP {
	c := lte.CoMP{
		QCL: lte.QCLType(s.QCL), HasDMRS: s.HasDMRS, DMRS: s.DMRS, SecondZP: lte.ZPCSIRS(s.SecondZP), HasAperiodicZP: s.HasAperiodicZP, AperiodicZP: s.AperiodicZP,
	}
	for _, n := range s.NZP {
		c.NZP[n.ID-1] = lte.NZPCSIRS{
			Ports: n.Ports, Resource: n.Resource, Subframes: n.Subframes, ScramblingID: n.ScramblingID, Density: lte.CSIRSDensity(n.Density),
			CRS: lte.AssistedCell{PCI: n.CRS.PCI, Ports: n.CRS.Ports, MBSFN: n.CRS.MBSFN},
		}
	}
	for _, im := range s.IM {
		c.IM[im.ID-1] = lte.CSIIM{Enabled: true, Restricted: im.Restricted, Resource: im.Resource, Subframes: im.Subframes}
	}
	for _, p := range s.Processes {
		c.Processes[p.ID-1] = lte.CSIProcess{
			NZP: p.NZP, CSI: p.CSI.live(), HasPeriodic: p.HasPeriodic, HasSets: p.HasSets, ListsIM: p.ListsIM, Periodic: p.Periodic,
			Reference: p.Reference, Sets: [2]lte.ProcessSet{lte.ProcessSet(p.Sets[0]), lte.ProcessSet(p.Sets[1])},
		}
	}
	for i, p := range &s.Periodic {
		c.Periodic[i] = (&csiConfig{Periodic: p}).live().Periodic
	}
	for i := range s.Mappings {
		c.ZP[i] = lte.ZPCSIRS(s.ZP[i])
		for codeword, m := range &s.Mappings[i] {
			c.Mappings[i][codeword] = lte.REMapping{ZP: m.ZP, NZP: m.NZP, CRSPorts: m.CRSPorts, CRSShift: m.CRSShift, MBSFN: m.MBSFN, Start: m.Start}
		}
	}
	for i, zero := range s.DiscoveryZP {
		c.DiscoveryZP[i] = lte.ZPCSIRS(zero)
	}
	if c == (lte.CoMP{}) {
		return nil
	}
	return new(c)
}
