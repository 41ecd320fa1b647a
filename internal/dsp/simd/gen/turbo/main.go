// Command turbo generates the kernels of internal/phy/coding/turbo, whose kernels.go and kernels8.go say what each does.
package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

//go:generate go run .

// These repeat constants of the package.
const (
	states             = 8
	maxLanes           = 32
	chunkLanes         = 8
	columns            = 32
	moveGroup          = 8
	maxChannel         = 1023
	maxInput           = 3600
	maxBranch          = maxChannel + maxInput + 1
	extrinsicScale     = 3 << 13
	maxRows            = 192
	streamSize         = (193 + 2*chunkLanes) * columns
	chunkBytes         = 16
	bestMetric8        = 24
	maxInput8          = 96
	maxPuncturedInput8 = 48
	normaliseRows      = 16
	sampleSize         = 16
)

func main() {
	const windows = "in, parity *int16, lanes, windows, rows, training"
	const windows8 = "in, parity *int8, rows, training, puncturing int"
	narrow := []lang.Target{lang.AVX512}
	lang.Generate("internal/phy/coding/turbo",
		lang.Kernel{Name: "train", Signature: "(to, from, " + windows + " int)", Body: train, Twin: true, ByLevel: true},
		lang.Kernel{
			Name: "handOver", Signature: "(to, from *edges, moves *edgeMoves, controls *shuffleTable, tail *tailMetrics, windows, last int)",
			Body: handOver, ByLevel: true, Without: narrow,
		},
		lang.Kernel{
			Name: "sweep", Signature: "(moves *move, controls, out, saved, edges, kept, systematic, " + windows + ", decide int)",
			Body: sweep, Twin: true, ByLevel: true,
		},
		lang.Kernel{Name: "gatherSigns", Signature: "(dst, plane []int16, lanes, words int)", Body: gatherSigns, Twin: true, ByLevel: true},
		lang.Kernel{Name: "permute", Signature: "(dst, src []int16, moves []move, controls *shuffleTable)", Body: permute, ByLevel: true},
		lang.Kernel{Name: "transpose", Signature: "(dst, src []int16, offsets []uint16, rows, pairStride, oddStride int)", Body: transposePairs},
		lang.Kernel{
			Name: "transposeScaled", Signature: "(dst, src []int16, offsets []uint16, rows int, down, limit, up int16)",
			Body: transposeScaled, ByLevel: true,
		},
		lang.Kernel{Name: "train8", Signature: "(to, from *edges8, " + windows8 + ")", Body: train8},
		lang.Kernel{
			Name: "sweep8", Body: sweep8,
			Signature: "(routes *routes, signs *bitMatrix, saved, edges *edges8, out, systematic, kept, " + windows8 + ", which, decide int)",
		},
		lang.Kernel{Name: "joinWindows", Signature: "(dst []byte, windows *bitMatrix, rows int)", Body: joinWindows, Without: narrow},
		lang.Kernel{
			Name: "quantise8", Signature: "(dst []int8, src []int16, offsets []uint16, height, streams int, gain int16, limit int8)",
			Body: quantise8, Without: narrow,
		},
		lang.Kernel{Name: "toRows8", Signature: "(dst, src []int8, length int)", Body: toRows8, Without: narrow},
		lang.Kernel{Name: "countAbove", Signature: "(src []int16, offsets []uint16, low, high int16) (aboveZero, aboveLow, aboveHigh int)", Body: countAbove, Without: narrow},
		lang.Kernel{Name: "survey", Signature: "(streams []int16, stride, end, step int) (count, lengths, sum, squares int)", Body: survey, Twin: true},
		lang.Kernel{Name: "weakest", Signature: "(llr []int16) (magnitude int)", Body: weakest, Twin: true},
		lang.Kernel{Name: "sliceColumns", Signature: "(dst []uint64, llr []int16, cuts []cut, words int)", Body: sliceColumns},
		lang.Kernel{Name: "encodeRows", Signature: "(m *bitMatrix, ends *rowStates, gap int)", Body: encodeRows, Twin: true, Without: narrow},
		lang.Kernel{Name: "unloadRows", Signature: "(dst []byte, m *bitMatrix)", Body: unloadRows, Without: narrow},
		lang.Kernel{Name: "transposeBits", Signature: "(m *bitMatrix)", Body: transposeBits, Twin: true, Without: narrow},
		lang.Kernel{Name: "insertBit", Signature: "(words []int16, packed []byte, bit int)", Body: insertBit, Without: narrow},
		lang.Kernel{Name: "interleaveWords", Signature: "(dst, twice []int16, f1, f2 int)", Body: interleaveWords, Twin: true, Without: narrow},
		lang.Kernel{Name: "filter", Signature: "(z, u []int16)", Body: filter, Without: narrow},
		lang.Kernel{Name: "splitBytes", Signature: "(low, high []byte, words []int16)", Body: splitBytes, Twin: true},
		lang.Kernel{Name: "extractBit", Signature: "(dst, src []byte, bit int)", Body: extractBit},
	)
}
