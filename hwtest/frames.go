package hwtest

import (
	"fmt"
	"strings"

	"github.com/lteue/lteue/internal/lte"
)

// scellStructures reads SCellFrames.
func (c *Config) scellStructures() (structures [lte.MaxServingCells - 1]lte.Structure, err error) {
	if len(c.SCellFrames) >= c.Carriers {
		return structures, fmt.Errorf("%d carriers have %d SCells, and %d frames are given for them", c.Carriers, c.Carriers-1, len(c.SCellFrames))
	}
	names := map[string]lte.Structure{"fdd": lte.FDDStructure}
	for assignment := range lte.TDDConfigurations {
		names[fmt.Sprint("tdd", assignment)] = lte.TDDStructure(assignment)
	}
	for i, name := range c.SCellFrames {
		structures[i] = names[strings.ToLower(strings.TrimSpace(name))]
		if structures[i] == 0 {
			return structures, fmt.Errorf("an SCell's frame is fdd, or tdd0 to tdd6, and not %q", name)
		}
	}
	return structures, nil
}
