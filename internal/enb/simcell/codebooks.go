package simcell

import (
	"cmp"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// The features of the later codebooks and of FD-MIMO.

// SetCSIPorts gives modes 9 and 10 so many CSI-RS ports. More than eight make it class A.
func (c *Config) SetCSIPorts(ports int) error {
	d := &c.Network.Dedicated
	if ports <= lte.MaxCSIPorts {
		d.CSIRS.Ports = ports
		return nil
	}
	d.CSIRS.Ports, c.Network.Codebooks.Array = lte.MaxCSIPorts, network.ArrayFor(ports)
	return needsEMIMO(c, d)
}

func needsEMIMO(c *Config, d *lte.Dedicated) error {
	return cmp.Or(needs(!c.Network.BR.Enabled && (d.TransmissionMode == 9 || d.TransmissionMode == 10 && c.onlyFDD()), "transmission mode 9, or 10 in FDD"),
		needs(c.onlyFDD() || c.Network.Cell.CP == phy.NormalCP, "the normal cyclic prefix in TDD")) // or the CSI-RS would meet the SSS
}

func (c *Config) onlyFDD() bool {
	for _, s := range c.Aggregation.Structures {
		if s > lte.FDDStructure {
			return false
		}
	}
	return c.Network.Cell.Duplex == phy.FDD
}

func enableFourPortCodebook(c *Config, d *lte.Dedicated, _ bool) error {
	o := &c.Network.Codebooks
	o.FourPorts = true
	return needs(!c.Network.BR.Enabled && o.Array.N1 == 0 && (d.TransmissionMode == 8 && c.Network.Cell.Ports == 4 || d.TransmissionMode >= 9 && d.CSIRS.Ports == 4),
		"transmission mode 8 on four ports, or 9 or 10 with four CSI-RS ports")
}

func enableAdvancedCodebook(c *Config, d *lte.Dedicated, _ bool) error {
	c.Network.Codebooks.Advanced = true
	return needs(!c.Network.BR.Enabled && d.TransmissionMode >= 9 && d.CSIRS.Ports >= 4, "transmission mode 9 or 10, with four CSI-RS ports or more")
}

func enableClassA(c *Config, d *lte.Dedicated, _ bool) error {
	o := &c.Network.Codebooks
	o.Array = cmp.Or(o.Array, network.ArrayFor(d.CSIRS.Ports))
	return cmp.Or(needsEMIMO(c, d), needs(o.Array.N1 > 0, "eight CSI-RS ports or more"))
}

func needsClassB(c *Config, d *lte.Dedicated) error {
	return cmp.Or(needsEMIMO(c, d), needs(c.Network.Codebooks.Array.N1 == 0, "at most eight CSI-RS ports"))
}

func enableCRI(c *Config, d *lte.Dedicated, _ bool) error {
	c.Network.Codebooks.CRI = true
	return needsClassB(c, d)
}

func enableTwoPointCSI(c *Config, d *lte.Dedicated, _ bool) error {
	o := &c.Network.Codebooks
	o.CRI, o.FeCoMP = true, true
	d.CSI.Aperiodic = cmp.Or(d.CSI.Aperiodic, 31)
	return cmp.Or(needs(d.TransmissionMode == 10 && c.Network.Cell.PRB > 6, "transmission mode 10, on more than 6 PRB"), needsClassB(c, d))
}

func enablePortSelection(c *Config, d *lte.Dedicated, _ bool) error {
	c.Network.Codebooks.PortSelection = true
	return cmp.Or(needsClassB(c, d), needs(d.CSIRS.Ports > 1, "two CSI-RS ports or more"))
}

func enableMultiShot(c *Config, d *lte.Dedicated, _ bool) error {
	c.Network.Codebooks.CRI, c.Network.Codebooks.MultiShot = true, true
	return cmp.Or(needs(d.TransmissionMode == 9 && d.CSIRS.Ports > 1, "transmission mode 9, with two CSI-RS ports or more"), needsClassB(c, d))
}

func enableAperiodicCSIRS(c *Config, d *lte.Dedicated, _ bool) error {
	o := &c.Network.Codebooks
	o.CRI, o.Aperiodic, c.Policy.CSIOnly = true, true, true
	d.CSI.Aperiodic = cmp.Or(d.CSI.Aperiodic, 31)
	return cmp.Or(needs(d.TransmissionMode == 9 && d.CSIRS.Ports > 1 && c.onlyFDD() && c.Network.Cell.PRB > 6,
		"transmission mode 9 in FDD, with two CSI-RS ports or more, on more than 6 PRB"), needsClassB(c, d))
}

func enableSparseCSIRS(c *Config, d *lte.Dedicated, _ bool) error {
	o := &c.Network.Codebooks
	o.Sparse = true
	return cmp.Or(needs(o.EMIMO(), "more than eight CSI-RS ports, or before it a feature of class A or B"), needs(!d.HasEPDCCH(), "a cell without the EPDCCH"))
}

// codebookExclusions lists the pairs of those features that do not go together.
func codebookExclusions() (pairs [][2]string) {
	classes := []string{"class-a", "class-b", "port-selection", "multi-shot-csi-rs", "aperiodic-csi-rs", "two-point-csi"}
	for i, first := range classes {
		for _, second := range classes[i+1:] {
			pairs = append(pairs, [2]string{first, second})
		}
		if i > 0 {
			pairs = append(pairs, [2]string{first, "advanced-codebook"})
		}
	}
	return pairs
}
