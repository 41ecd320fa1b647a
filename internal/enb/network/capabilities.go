package network

import (
	"bytes"
	"cmp"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// Capabilities is what a UE has claimed, of all that the scheduler must heed. The zero value stands until it has.
type Capabilities struct {
	// Category is the highest that was signalled, as package lte numbers them.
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
	// uplinkCategory is the highest ue-CategoryUL, or 0.
	uplinkCategory int
	// fields has the last value of each field that is present, by its name. It is never changed.
	fields map[string]any
}

// Has reports whether a field of UE-EUTRA-Capability is present, in any band, and is not FALSE.
func (c Capabilities) Has(field string) bool {
	value, present := c.fields[field]
	return present && value != false
}

// UplinkLayers returns the most that the UE can send.
func (c Capabilities) UplinkLayers() int {
	switch c.fields["supportedMIMO-CapabilityUL-r10"] {
	case uper.Enum("twoLayers"):
		return 2
	case uper.Enum("fourLayers"):
		return 4
	}
	return 1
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
	switch {
	case c.Category == 20:
		return 125808 * layers
	case c.Downlink256QAM:
		return [...]int{1: 97896, 2: 195816, 3: 293736, 4: 391656}[layers]
	case c.Category > 5:
		return 75376 * layers
	}
	total := [...]int{10296, 10296, 51024, 102048, 150752, 299552}[c.Category]
	return min(total/blocks, 75376*layers)
}

// UplinkBits bounds a transport block, of so many in a subframe of one carrier (TS 36.306 Tables 4.1-2 and 4.1A-2).
func (c Capabilities) UplinkBits(blocks int) int {
	total, each := 51024, 51024
	switch cmp.Or(c.uplinkCategory, c.Category) {
	case 0, 1:
		total = 5160
	case 2:
		total = 25456
	case 5:
		total, each = 75376, 75376
	case 7, 10, 12:
		total = 102048
	case 8:
		total, each = 1497760, 149776
	case 13:
		total, each = 150752, 75376
	case 16:
		total, each = 105528, 105528
	case 17:
		total, each = 2119360, 211936
	case 18:
		total, each = 211056, 105528
	}
	return min(total/blocks, each)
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
	c.fields = map[string]any{}
	var read func(n uper.Node)
	read = func(n uper.Node) {
		c.fields[n.Name] = n.Value
		c.HalfDuplex = c.HalfDuplex || n.Name == "halfDuplex" && n.Value == true
		for _, child := range n.Children {
			if n.Name == "supportedBandCombination-r10" {
				c.Carriers = max(c.Carriers, carriersIn(child, "ca-BandwidthClassDL-r10"))
				c.UplinkCarriers = max(c.UplinkCarriers, carriersIn(child, "ca-BandwidthClassUL-r10"))
			}
			read(child)
		}
	}
	read(uper.Tree(claims))
	c.groups, c.Category = claims.FeatureGroupIndicators, claims.UeCategory
	c.release10Groups, _ = c.fields["featureGroupIndRel10-r10"].(uper.Bits)
	c.Downlink256QAM, c.Uplink64QAM = c.Has("dl-256QAM-r12"), c.Category == 5 || c.Has("ul-64QAM-r12")
	c.EPDCCH, c.M2 = c.Has("ePDCCH-r11"), c.Has("ue-CategoryDL-v1430")
	nonContiguous := c.Has("nonContiguousUL-RA-WithinCC-Info-r10")
	c.Clusters, c.Simultaneous = nonContiguous && c.Has("multiClusterPUSCH-WithinCC-r10"), nonContiguous && c.Has("simultaneousPUCCH-PUSCH-r10")
	c.readCategories()
	return c
}

func (c *Capabilities) readCategories() {
	for _, field := range []string{"ue-Category-v1020", "ue-Category-v1170", "ue-Category-v11a0", "ue-CategoryDL-v1450"} {
		category, _ := c.fields[field].(int)
		c.Category = max(c.Category, category)
	}
	c.uplinkCategory, _ = c.fields["ue-CategoryUL-r12"].(int)
	if name, ok := c.fields["ue-CategoryUL-v1430"].(uper.Enum); ok && name != "m2" {
		c.uplinkCategory = rrc.Number(name)
	}
}

// Capabilities returns what the UE has claimed.
func (u *UE) Capabilities() Capabilities {
	if u.connection == nil {
		return Capabilities{}
	}
	return u.connection.claims
}
