package sidelink

import "github.com/lteue/lteue/internal/lte"

// DCI is a sidelink grant of an FDD cell: format 5A in mode 3, and format 5 in mode 1 (TS 36.212 5.3.3.1.9 and 5.3.3.1.9A).
type DCI struct {
	RIV int
	// These are of format 5. Resource is n_PSCCH.
	Resource, TPC, Hopping, TRP int
	// These are of format 5A. Subchannel is the lowest of the initial transmission.
	CarrierIndicator, Subchannel, Gap int
	// Persistent is set for the SL-SPS-V-RNTI, which has the other two fields.
	Persistent             bool
	SPSIndex, IsActivation int
}

func (c *Carrier) dciFields(d *DCI) [6]field {
	if !c.Mode.V2X() {
		return [6]field{{&d.Resource, 6}, {&d.TPC, 1}, {&d.Hopping, 1}, {&d.RIV, rivBits(c.PRB)}, {&d.TRP, 7}, {&d.Gap, 0}}
	}
	count, persistent := c.Subchannels.Count, 0
	if d.Persistent {
		persistent = 1
	}
	return [6]field{{&d.CarrierIndicator, 3}, {&d.Subchannel, lte.CeilLog2(count)}, {&d.RIV, rivBits(count)}, {&d.Gap, 4}, {&d.SPSIndex, 3 * persistent}, {&d.IsActivation, persistent}}
}

// DCIBits returns the size of a DCI in a cell whose format 0 has so many bits.
func (c *Carrier) DCIBits(format0 int) (bits int) {
	for _, f := range c.dciFields(&DCI{Persistent: true}) {
		bits += f.bits
	}
	return max(bits, format0)
}

// PackDCI fills DCIBits bits, one in a byte.
func (c *Carrier) PackDCI(dst []byte, d DCI) {
	fields := c.dciFields(&d)
	clear(dst[len(pack(dst[:0], fields[:])):])
}

// ParseDCI reads DCIBits bits.
func (c *Carrier) ParseDCI(src []byte, persistent bool) DCI {
	d := DCI{Persistent: persistent}
	fields := c.dciFields(&d)
	unpack(src, fields[:])
	return d
}
