package tbs

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
)

// spell writes a table as "Q_m:I_TBS" for each MCS.
func spell(count int, row func(mcs int) (qm, index int)) string {
	lettered := map[int]string{Implicit: "-", Index26A: "26A", Index32A: "32A", Index33A: "33A", Index33B: "33B", Index34A: "34A", Index37A: "37A"}
	var rows []string
	for mcs := range count {
		qm, index := row(mcs)
		name, ok := lettered[index]
		if !ok {
			name = fmt.Sprint(index)
		}
		rows = append(rows, fmt.Sprint(qm, ":", name))
	}
	return strings.Join(rows, " ")
}

func TestTheLaterMCSTables(t *testing.T) {
	assert.Equal(t, "2:0 2:2 2:4 2:6 2:8 4:11 4:13 4:15 6:16 6:18 6:20 6:21 6:22 6:23 6:24 8:25 8:27 8:28 8:29 8:30 8:31 8:32 8:33 "+
		"10:34A 10:35 10:36 10:37 2:- 4:- 6:- 8:- 10:-",
		spell(32, func(mcs int) (int, int) { return Downlink(mcs, lte.Table1024) }), "Table 7.1.7.1-1B")
	assert.Equal(t, "2:0 2:1 2:2 2:3 2:4 2:5 2:6 2:7 2:8 2:9 4:9 4:10 4:11 4:12 4:13 4:14 4:15 6:15 6:16 6:17 6:18 6:19 6:20 6:21 6:22 6:23 "+
		"6:24 6:25 6:27 6:28 8:25 8:27 8:28 8:29 8:30 8:31 8:32 8:33A 8:33 10:34A 10:35 10:36 10:37A 10:37 "+
		"2:0 2:2 4:9 4:11 4:13 6:15 6:17 6:19 6:21 8:25 8:28 8:30 8:32 10:34A 10:36 2:- 4:- 6:- 8:- 10:-",
		spell(64, func(mcs int) (int, int) {
			qm, index, scaled := Wide(mcs)
			assert.Equal(t, 44 <= mcs && mcs <= 58, scaled, mcs)
			return qm, index
		}), "Table 7.1.7.1-1C")
	assert.Equal(t, "2:0 2:2 2:4 2:6 2:8 2:10 4:11 4:12 4:13 4:14 4:16 4:17 4:18 4:19 6:20 6:21 6:22 6:23 6:24 6:25 6:27 6:28 6:29 "+
		"8:30 8:31 8:32 8:32A 8:33 8:34 0:- 0:- 0:-",
		spell(32, func(mcs int) (int, int) {
			qm, index, rv := Uplink256(mcs)
			assert.Equal(t, max(mcs-28, 0), rv, mcs)
			return qm, index
		}), "Table 8.6.1-3")
}

// These sizes stand in other specifications than the tables' own.
func TestTheLaterSizesAreThoseOfCategoriesAndReferenceChannels(t *testing.T) {
	for _, c := range []struct{ index, prb, layers, bits int }{
		// TS 36.306 Tables 4.1A-1 and 4.1A-2
		{37, 100, 1, 125808}, {37, 100, 2, 251640}, {37, 100, 4, 502624}, {34, 100, 1, 105528}, {34, 100, 2, 211936},
		// TS 36.101 R.101, and R.105 to R.105-7
		{Index34A, 50, 1, 52752}, {35, 100, 1, 110136}, {35, 96, 1, 105528}, {35, 75, 1, 81176}, {35, 25, 1, 27376},
		{35, 100, 2, 220296}, {35, 96, 2, 211936}, {35, 75, 2, 161760}, {35, 50, 2, 110136},
	} {
		assert.Equal(t, c.bits, Size(c.index, c.prb, c.layers), c)
	}
}

func TestTheLetteredRowsLieBetweenTheirNeighbours(t *testing.T) {
	for prb := 1; prb <= 100; prb++ {
		for _, rising := range [][]int{{25, Index26A, 26}, {32, Index32A, 33, Index33B, 34}, {32, Index33A, 33}, {Index33B, Index34A, 35, 36, Index37A, 37}} {
			for i, index := range rising[1:] {
				assert.LessOrEqual(t, Size(rising[i], prb, 1), Size(index, prb, 1), "%v on %d PRB", rising, prb)
			}
		}
	}
}
