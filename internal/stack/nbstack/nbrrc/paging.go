package nbrrc

import (
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// Paging is PCCH-Config-NB.
type Paging struct {
	// Cycle is T in frames, and Occasions nB.
	Cycle, Occasions int
	// Max is R_max of the Type1 common search space.
	Max int
}

func (c *checker) paging(config *nbmsg.PCCHConfigNBR13) Paging {
	p := Paging{Cycle: rrc.Number(config.DefaultPagingCycleR13), Max: c.number("npdcch-NumRepetitionPaging", config.NpdcchNumRepetitionPagingR13)}
	share, ok := uper.Enum(strings.Replace(string(config.NBR13), "ndT", "thT", 1)).Number()
	c.require(ok, "TS 36.331 5.7.3", "nB has the undefined value %s", config.NBR13)
	p.Occasions = max(int(float64(p.Cycle)*share), 1)
	return p
}

// pagingSubframes lists the paging occasions of a frame by their count (TS 36.304 7.2).
var pagingSubframes = [...][]int{1: {9}, 2: {4, 9}, 4: {0, 4, 5, 9}}

// Occasion reports whether a subframe is a paging occasion of the UE with an rrc.PagingID (TS 36.304 7.1, 7.3).
func (p Paging) Occasion(cell *nbiot.Cell, t lte.TTI, id int, edrx rrc.EDRX) bool {
	if p.Cycle == 0 {
		return false
	}
	frames, perFrame := min(p.Cycle, p.Occasions), max(p.Occasions/p.Cycle, 1)
	if t.SFN()%p.Cycle != p.Cycle/frames*(id%frames) || t.Subframe() != pagingSubframes[perFrame][id/frames%perFrame] {
		return false
	}
	edrx.NBIoT = true
	return edrx.Cycle == 0 || edrx.InWindow(rrc.HyperSFN{Offset: cell.HyperFrame(0)}, t)
}

// Space returns the search space of an occasion.
func (p Paging) Space(occasion lte.TTI) nbiot.SearchSpace {
	return nbiot.SearchSpace{Kind: nbiot.Paging, Max: p.Max, Occasion: occasion}
}
