package stack

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// SetCategory claims a category, with every modulation that it admits.
func (c *Capabilities) SetCategory(category int) {
	c.Category, c.Downlink256QAM, c.Uplink64QAM = category, lte.OrderOfCategory(category) >= 8, category >= 4
}

func (c Capabilities) checkCategory() error {
	switch {
	case !lte.IsCategory(c.Category):
		return fmt.Errorf("UE category %d is none of %v", c.Category, lte.Categories())
	case (c.Category == 9 || c.Category == 10) && c.Downlink256QAM:
		return fmt.Errorf("UE category %d has no 256QAM: use category %d", c.Category, c.Category+2)
	case c.Category == 5 && (c.Downlink256QAM || !c.Uplink64QAM):
		return errors.New("UE category 5 has uplink 64QAM and no 256QAM: use category 4 for any other choice")
	case c.Category < 4 && (c.Downlink256QAM || c.Uplink64QAM):
		return fmt.Errorf("UE category %d has neither 256QAM nor uplink 64QAM: use category 4", c.Category)
	}
	return nil
}

// doubleUplink reports whether the category is that of its pair which has twice the uplink rate.
func (c Capabilities) doubleUplink() bool {
	return slices.Contains([]int{7, 10, 12, 20}, c.Category) || c.Category == 4 && c.Downlink256QAM && c.TransmitAntennas > 1
}

// ofPair returns the category for a single uplink rate, or for a double one.
func (c Capabilities) ofPair(single, double int) *int {
	if c.doubleUplink() {
		return &double
	}
	return &single
}

// claimCategory signals the category beside those that TS 36.306 Tables 4.1-1 and 4.1A-6 put with it.
func (c Capabilities) claimCategory(m *msg.UEEUTRACapability) {
	v1020 := extension[msg.UEEUTRACapabilityV1020IEs](m)
	switch {
	case c.Category == 8:
		m.UeCategory, v1020.UeCategoryV1020 = 5, new(8)
	case c.Category > 5 || c.Downlink256QAM:
		m.UeCategory, v1020.UeCategoryV1020 = 4, c.ofPair(6, 7)
	}
	if c.Category >= 9 {
		extension[msg.UEEUTRACapabilityV1170IEs](m).UeCategoryV1170 = c.ofPair(9, 10)
	}
	if c.Category >= 11 {
		extension[msg.UEEUTRACapabilityV11a0IEs](m).UeCategoryV11a0 = c.ofPair(11, 12)
	}
	if c.Category != 5 && (c.Downlink256QAM || c.Uplink64QAM) {
		c.claimRelease12Categories(m)
	}
}

// claimRelease12Categories claims the lowest DL and UL categories that admit each modulation (TS 36.306 4.3.5.7).
func (c Capabilities) claimRelease12Categories(m *msg.UEEUTRACapability) {
	downlink, uplink := new(c.Category), c.ofPair(3, 7)
	if c.Uplink64QAM {
		uplink = c.ofPair(5, 13)
	}
	switch {
	case c.Category == 8:
		downlink, uplink = new(14), new(8)
	case c.Category == 20:
		downlink = new(12)
		extension[msg.UEEUTRACapabilityV1260IEs](m).UeCategoryDLV1260 = new(16)
		extension[msg.UEEUTRACapabilityV1330IEs](m).UeCategoryDLV1330 = new(19)
		extension[msg.UEEUTRACapabilityV1450IEs](m).UeCategoryDLV1450 = new(20)
	case c.Category <= 7 && c.Downlink256QAM:
		downlink = new(13)
	}
	v1250 := extension[msg.UEEUTRACapabilityV1250IEs](m)
	v1250.UeCategoryDLR12, v1250.UeCategoryULR12 = downlink, uplink
	v1250.RfParametersV1250 = &msg.RFParametersV1250{SupportedBandListEUTRAV1250: []msg.SupportedBandEUTRAV1250{{
		Dl256QAMR12: enumIf(c.Downlink256QAM, supported), Ul64QAMR12: enumIf(c.Uplink64QAM, supported),
	}}}
}

// categoryWithUplink256QAM returns ue-CategoryUL-v1430, or nothing if the DL category goes with none.
func (c Capabilities) categoryWithUplink256QAM() uper.Enum {
	switch {
	case !c.Uplink64QAM || c.Category == 5 || c.Category == 4 && !c.Downlink256QAM:
		return ""
	case c.Category == 8:
		return "n17"
	case c.doubleUplink():
		return "n18"
	}
	return "n16"
}
