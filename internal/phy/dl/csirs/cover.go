package csirs

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// What FD-MIMO adds to TS 36.211 6.10.5: aggregated configurations, longer orthogonal covers, and lower densities.

// element is a resource element of a PRB.
type element struct{ subcarrier, symbol int }

// maxCover is the length of CDM-8.
const maxCover = 8

// cover is where a port is sent. Element i has the sign w(i) of a row of the Walsh matrix.
type cover struct {
	elements    [maxCover]element
	length, row int
	density     lte.CSIRSDensity
}

func (c *cover) sign(i int) float32 { return float32(1 - 2*(bits.OnesCount(uint(c.row&i))&1)) }

// addPair appends the two elements of a pair of a configuration's ports.
func (c *cover) addPair(cp phy.CyclicPrefix, r resource, pair int) {
	k, symbols := r.place(cp, 2*pair)
	c.elements[c.length], c.elements[c.length+1] = element{k, symbols[0]}, element{k, symbols[1]}
	c.length += 2
}

// addQuadruplet appends the elements on two neighbouring subcarriers of a configuration with eight ports.
func (c *cover) addQuadruplet(cp phy.CyclicPrefix, r resource, q int) {
	c.addPair(cp, r, q)
	c.addPair(cp, r, q+2)
}

// parts returns how many configurations a resource has, and the ports of each.
func parts(c *lte.CSIRSConfig) (count, ports int) {
	count = 1 + int(c.Aggregation.Further)
	return count, c.Ports / count
}

// part returns the resourceConfig and the density, with a Spacing of at least 1, of the i-th configuration.
func part(c *lte.CSIRSConfig, i int) (index int, density lte.CSIRSDensity) {
	index, density = c.Resource, c.Density
	if i > 0 {
		index, density.Comb = int(c.Aggregation.Resources[i-1]), c.Aggregation.Combs[i-1]
	}
	if density.Spacing <= 1 {
		density = lte.CSIRSDensity{Spacing: 1}
	}
	return index, density
}

// coverOf follows TS 36.211 6.10.5.2 for a resource that has passed Check.
func coverOf(cp phy.CyclicPrefix, config *lte.CSIRSConfig, port int) (c cover) {
	count, each := parts(config)
	at := func(i int) resource {
		index, _ := part(config, i)
		return resources[cp][index]
	}
	i, p := port/each, port%each // i' and p' less 15
	switch cdm := config.Aggregation.CDM; {
	case cdm == 8 && count == 4:
		c.row = p%2 + 2*i
		for i := range count {
			c.addPair(cp, at(i), p/2)
		}
	case cdm == 8:
		// The six quadruplets, numbered 2i' + q, in the twos that make a pattern.
		quadruplet := 2*i + p/2%2
		pattern := [...][2]int{{0, 2}, {4, 1}, {0, 2}, {3, 5}, {4, 1}, {3, 5}}[quadruplet]
		c.row = p%2 + 2*(p/4) + 4*slices.Index(pattern[:], quadruplet)
		for _, quadruplet := range pattern {
			c.addQuadruplet(cp, at(quadruplet/2), quadruplet%2)
		}
	case cdm == 4 && each == 8:
		c.row = p%2 + 2*(p/4)
		c.addQuadruplet(cp, at(i), p/2%2)
	case cdm == 4:
		c.row = p
		c.addPair(cp, at(i), 0)
		c.addPair(cp, at(i), 1)
	default:
		if count > 1 { // each configuration has its share of both polarisations
			half := config.Ports / 2
			i, p = port%half/(each/2), port%(each/2)+port/half*(each/2)
		}
		c.row = p % 2
		c.addPair(cp, at(i), p/2)
	}
	_, c.density = part(config, i)
	return c
}

// Check says why a resource cannot exist in a cell (TS 36.211 6.10.5).
func Check(cp phy.CyclicPrefix, c *lte.CSIRSConfig) error {
	count, each := parts(c)
	// Table 6.10.5-1 has eight ports in each configuration where they divide the whole, and otherwise four.
	if count > 1 && (c.Ports <= lte.MaxCSIPorts || c.Ports > lte.MaxAggregatedPorts || each != 8-c.Ports%8) {
		return fmt.Errorf("%d CSI-RS configurations with %d ports in all cannot be aggregated", count, c.Ports)
	}
	var indices []int
	var taken [lte.MaxAggregated]lte.ElementMask
	for i := range count {
		index, density := part(c, i)
		if last := [...]int{phy.NormalCP: 19, phy.ExtendedCP: 15}[cp]; count > 1 && index > last {
			return fmt.Errorf("CSI-RS configuration %d cannot be aggregated", index)
		}
		if !Exists(cp, index, each) {
			return fmt.Errorf("CSI-RS configuration %d does not exist with %d ports and the %s cyclic prefix", index, each, cp)
		}
		if density.Spacing > 3 || density.Comb >= density.Spacing {
			return fmt.Errorf("transmissionComb %d does not exist at a density of 1/%d", density.Comb, density.Spacing)
		}
		Schedule{Cell: &lte.Cell{Cell: phy.Cell{CP: cp}}}.mute(&taken[i], resources[cp][index], each)
		for j, other := range indices {
			if _, with := part(c, j); with == density && overlap(&taken[i], &taken[j]) {
				return fmt.Errorf("the aggregated CSI-RS configurations %d and %d overlap", other, index)
			}
		}
		indices = append(indices, index)
	}
	return checkCover(cp, c, indices)
}

func overlap(a, b *lte.ElementMask) bool {
	for symbol, mask := range a {
		if mask&b[symbol] != 0 {
			return true
		}
	}
	return false
}

func checkCover(cp phy.CyclicPrefix, c *lte.CSIRSConfig, indices []int) error {
	sorted := fmt.Sprint(slices.Sorted(slices.Values(indices)))
	switch cdm := c.Aggregation.CDM; {
	case cdm != 4 && cdm != 8:
	case c.Ports < 4 || cp != phy.NormalCP && (cdm == 4 || c.Ports != 32):
		return fmt.Errorf("CDM-%d does not exist with %d ports and the %s cyclic prefix", cdm, c.Ports, cp)
	case cdm == 4:
	case c.Density.Spacing > 1:
		return errors.New("CDM-8 has a CSI-RS in every PRB")
	case c.Ports == 24 && slices.Equal(indices, []int{1, 2, 3}):
	case c.Ports != 32 || !slices.Contains([]string{"[0 1 2 3]", "[0 2 3 4]", "[1 2 3 4]"}, sorted):
		return fmt.Errorf("CDM-8 does not exist with %d ports on the CSI-RS configurations %v", c.Ports, indices)
	}
	return nil
}
