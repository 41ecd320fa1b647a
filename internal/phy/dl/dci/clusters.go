package dci

import "github.com/lteue/lteue/internal/lte"

// Uplink resource allocation type 1 (TS 36.213 8.1.2).

// clusterEdges counts the indices that bound two clusters.
const clusterEdges = 4

func clusterPairs(prb int) int { return lte.Binomial(Groups(prb)+1, clusterEdges) }

func clusterBits(prb int) int { return lte.CeilLog2(clusterPairs(prb)) }

// SetClusters has a grant allocate the groups from edges[0] up to edges[1], and from edges[2] up to edges[3].
// They count from 0. It reports false if the field is too short for the index.
func (m *Message) SetClusters(cell *lte.Cell, edges [clusterEdges]int) bool {
	index, width := 0, rivBits(cell.ULPRB())
	for i, edge := range edges {
		index += lte.Binomial(Groups(cell.ULPRB())-edge, clusterEdges-i)
	}
	if m.Format == Format4 {
		m.Type1, m.Resources = true, index
		return true
	}
	if index>>width > 1 || cell.ULPRB() > cell.PRB {
		return false
	}
	m.Type1, m.Hopping, m.Resources = true, index>>width == 1, index&(1<<width-1)
	return true
}

func (m *Message) clusters(prb int) (start, length int, c lte.Clusters, err error) {
	index, groups := m.Resources, Groups(prb)
	if m.Hopping {
		index |= 1 << rivBits(prb)
	}
	index &= 1<<clusterBits(prb) - 1
	if index >= clusterPairs(prb) {
		return 0, 0, c, ErrClusters
	}
	var edges [clusterEdges]int
	for i, edge := 0, 0; i < clusterEdges; edge++ {
		if term := lte.Binomial(groups-edge, clusterEdges-i); term <= index {
			index, edges[i] = index-term, min(edge*lte.RBGSize(prb), prb)
			i++
		}
	}
	c = lte.Clusters{Split: edges[1] - edges[0], Gap: edges[2] - edges[1]}
	return edges[0], edges[3] - edges[0] - c.Gap, c, nil
}
