package network

import (
	"bytes"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// Capabilities is what a UE has claimed, of all that the scheduler must heed. The zero value stands until it has.
type Capabilities struct {
	// Category is ue-Category.
	Category                            int
	Downlink256QAM, Uplink64QAM, EPDCCH bool
	// Clusters and Simultaneous are multi-cluster PUSCH and PUCCH beside PUSCH, in the cell's band.
	Clusters, Simultaneous bool
	// Carriers and UplinkCarriers are the most that any band combination has.
	Carriers, UplinkCarriers int
	// HalfDuplex concerns FDD, in any band, and M2 is a BL UE's category.
	HalfDuplex, M2 bool
	// groups and release10Groups are the feature group indicators.
	groups, release10Groups uper.Bits
}

func (c Capabilities) hasGroup(group int) bool {
	const firstOfRelease10 = 101
	bits, i := c.groups, group-1
	if group >= firstOfRelease10 {
		bits, i = c.release10Groups, group-firstOfRelease10
	}
	return i < len(bits) && bits[i] == '1'
}

// DownlinkBits bounds a transport block on so many layers, of so many in a subframe (TS 36.306 Tables 4.1-1 and 4.1A-1).
func (c Capabilities) DownlinkBits(blocks, layers int) int {
	if c.Downlink256QAM {
		return 97896 * layers
	}
	total := [...]int{10296, 10296, 51024, 102048, 150752, 299552}[c.Category]
	return min(total/blocks, 75376*layers)
}

// UplinkBits bounds a transport block (TS 36.306 Tables 4.1-2 and 4.1A-2).
func (c Capabilities) UplinkBits() int {
	if c.Uplink64QAM {
		return 75376
	}
	return [...]int{5160, 5160, 25456, 51024, 51024, 75376}[c.Category]
}

// capabilityCache keeps the latest claims with their encoding, since the UEs of a load test all make the same.
type capabilityCache struct {
	container []byte
	claims    Capabilities
}

func (c *capabilityCache) read(m *msg.UECapabilityInformation) Capabilities {
	v := m.CriticalExtensions.C1
	if v == nil || v.UeCapabilityInformationR8 == nil {
		return Capabilities{}
	}
	for _, container := range v.UeCapabilityInformationR8.UeCapabilityRATContainerList {
		if container.RatType != "eutra" {
			continue
		}
		if data := container.UeCapabilityRATContainer; !bytes.Equal(data, c.container) {
			c.container, c.claims = bytes.Clone(data), decodeCapabilities(data)
		}
		return c.claims
	}
	return Capabilities{}
}

func decodeCapabilities(container []byte) (c Capabilities) {
	claims, err := uper.Decode[msg.UEEUTRACapability](container)
	if err != nil {
		return c
	}
	var nonContiguous bool
	var read func(n uper.Node)
	read = func(n uper.Node) {
		c.Downlink256QAM = c.Downlink256QAM || n.Name == "dl-256QAM-r12"
		c.Uplink64QAM = c.Uplink64QAM || n.Name == "ul-64QAM-r12"
		c.EPDCCH = c.EPDCCH || n.Name == "ePDCCH-r11"
		c.Clusters = c.Clusters || n.Name == "multiClusterPUSCH-WithinCC-r10"
		c.Simultaneous = c.Simultaneous || n.Name == "simultaneousPUCCH-PUSCH-r10"
		c.HalfDuplex = c.HalfDuplex || n.Name == "halfDuplex" && n.Value == true
		c.M2 = c.M2 || n.Name == "ue-CategoryDL-v1430"
		nonContiguous = nonContiguous || n.Name == "nonContiguousUL-RA-WithinCC-Info-r10"
		if n.Name == "featureGroupIndRel10-r10" {
			c.release10Groups, _ = n.Value.(uper.Bits)
		}
		for _, child := range n.Children {
			if n.Name == "supportedBandCombination-r10" {
				c.Carriers = max(c.Carriers, carriersIn(child, "ca-BandwidthClassDL-r10"))
				c.UplinkCarriers = max(c.UplinkCarriers, carriersIn(child, "ca-BandwidthClassUL-r10"))
			}
			read(child)
		}
	}
	c.Category, c.Uplink64QAM, c.groups = claims.UeCategory, claims.UeCategory == 5, claims.FeatureGroupIndicators
	read(uper.Tree(claims))
	c.Clusters, c.Simultaneous = c.Clusters && nonContiguous, c.Simultaneous && nonContiguous
	return c
}

// Capabilities returns what the UE has claimed.
func (u *UE) Capabilities() Capabilities {
	if u.connection == nil {
		return Capabilities{}
	}
	return u.connection.claims
}
