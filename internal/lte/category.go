package lte

import "cmp"

// category is what a UE category gives the physical layer (TS 36.306 Tables 4.1-1 and 4.1A-1).
type category struct {
	// carriers is how many the category needs, and layers the most that it receives on each.
	carriers, layers int
	// order is the highest Q_m of the PDSCH.
	order int
	// softBits is N_soft/K_C of TS 36.212 5.1.4.1.2 by ue-Category. In its place come v1020 in modes 9 and 10 and with four
	// layers by maxLayersMIMO, qam256 with altCQI-Table and qam1024 with altCQI-Table-1024QAM, unless they are 0.
	softBits, v1020, qam256, qam1024 int
}

// categories is by the number that the user gives. With 256QAM, 4, 6 and 7 also signal DL category 13, and 8 signals 14.
// The band combinations keep 8 and 20 to the carriers that the radio has.
var categories = [...]category{
	1:  {carriers: 1, layers: 1, order: 6, softBits: 250368},
	2:  {carriers: 1, layers: 2, order: 6, softBits: 1237248},
	3:  {carriers: 1, layers: 2, order: 6, softBits: 1237248},
	4:  {carriers: 1, layers: 2, order: 8, softBits: 1827072},
	5:  {carriers: 1, layers: 4, order: 6, softBits: 3667200},
	6:  {carriers: 2, layers: 2, order: 8, softBits: 1827072},
	7:  {carriers: 2, layers: 2, order: 8, softBits: 1827072},
	8:  {carriers: 1, layers: 8, order: 8, softBits: 3667200, v1020: 35982720 / 5, qam256: 47431680 / 5},
	9:  {carriers: 3, layers: 2, order: 6, softBits: 1827072},
	10: {carriers: 3, layers: 2, order: 6, softBits: 1827072},
	11: {carriers: 3, layers: 2, order: 8, softBits: 1827072, qam256: 7308288 / 3},
	12: {carriers: 3, layers: 2, order: 8, softBits: 1827072, qam256: 7308288 / 3},
	20: {carriers: 1, layers: 2, order: 10, softBits: 1827072, qam256: 7308288 / 3, qam1024: 7308288 * 5 / 12},
}

// Categories lists those that lteue can be.
func Categories() (numbers []int) {
	for number := range categories {
		if IsCategory(number) {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

func categoryOf(number int) category {
	if number < 0 || number >= len(categories) {
		return category{}
	}
	return categories[number]
}

// IsCategory reports whether lteue can be of a UE category.
func IsCategory(number int) bool { return categoryOf(number).carriers > 0 }

// CarriersOfCategory returns how many carriers a UE category needs.
func CarriersOfCategory(number int) int { return categoryOf(number).carriers }

// Layers returns the most layers that a UE category receives.
func Layers(number int) int { return max(categoryOf(number).layers, 1) }

// Layers returns the most that a UE of some category reports on a cell, which sizes its RI (TS 36.212 5.2.2.6).
func (d *Dedicated) Layers(category int) int { return cmp.Or(d.MaxLayers, Layers(category)) }

// OrderOfCategory returns the highest Q_m that a UE category receives.
func OrderOfCategory(number int) int { return categoryOf(number).order }

// SoftBits returns N_soft/K_C of a UE category in a transmission mode, which need not be the configured one.
func (d *Dedicated) SoftBits(number, mode int) int {
	switch c, order := categoryOf(number), d.Order(); {
	case order >= 10 && c.qam1024 != 0:
		return c.qam1024
	case order >= 8 && c.qam256 != 0:
		return c.qam256
	case c.v1020 != 0 && (mode >= 9 || (mode == 3 || mode == 4) && d.MaxLayers == 4):
		return c.v1020
	default:
		return c.softBits
	}
}

// Order returns the highest Q_m of the configured MCS and CQI tables.
func (d *Dedicated) Order() int { return 6 + 2*int(d.Table()) }
