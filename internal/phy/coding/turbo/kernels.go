package turbo

import "encoding/binary"

// The kernels come from internal/dsp/simd/gen/turbo. These have generated twins:
//
//   - train runs the forward recursion over the last training rows of each window, and the backward one over the first.
//   - sweep runs both over whole windows, from edges, and saves the metrics from which to train next time. It writes
//     the other decoder's input to out, in the order from which moves would bring it back; controls is shuffles, or for
//     AVX-512 a plane of rowShuffles. If decide is 1, the lowest bit is 1 where the decision is 0, and in gets a copy.
//   - gatherSigns fills rows of maxLanes words, each from the lowest bits of 16 rows of a plane, the first highest.
//   - survey looks at 32 soft bits from each multiple of step below end, in three streams. It counts those that are not
//     zero, and sums their bit lengths, and their magnitudes and squares after clipping to maxChannel.
//   - weakest returns the least magnitude in whole vectors of soft bits.
//   - interleaveWords applies the turbo interleaver to a block, of which twice holds two copies.
//   - splitBytes parts the low and high bytes of words, and runs over to a whole vector.
//   - encodeRows runs the first constituent encoder along each row of a block, from state 0, and gives the last states.
//     In columns gap and gap+16 it finds parity bits, and replaces them with the systematic bits that would send them.
//   - transposeBits transposes the eight 32×32 matrices that lie side by side in a bitMatrix.

const (
	states = 8
	// Metrics are kept relative to that of state 0, which therefore needs no row.
	metricRows = states - 1

	// Any state leads to any other in three steps, so metrics differ by at most three branches, and a forward metric,
	// a branch and a backward metric sum to at most seven. These limits keep that sum within 16 bits.
	maxChannel = 1023
	maxInput   = 3600
	maxBranch  = maxChannel + maxInput + 1
)

// edges holds rows of forward metrics, and then rows of backward metrics, with one lane for each window.
type edges [2 * metricRows * maxLanes]int16

// edgeMoves fills a row of forward metrics, and then a row of backward ones, from the neighbouring windows.
type edgeMoves [2][maxLanes / chunkLanes]move

// tailMetrics holds the backward metrics at the end of a block.
type tailMetrics [states]int16

// tailMetricsOf takes the soft bits x, z, x, z, x, z of one encoder's tail. Each state pays for the ones that it sends.
func tailMetricsOf(t *[6]int16) tailMetrics {
	last := t[4] + t[5]
	return tailMetrics{
		0, -(t[0] + t[1]), -(t[0] + t[2] + t[3]), -(t[1] + t[2] + t[3]),
		-(t[1] + t[2] + last), -(t[0] + t[2] + last), -(t[0] + t[1] + t[3] + last), -(t[3] + last),
	}
}

// handOverGo passes the forward metrics at the end of each window to the next, and the backward ones to the one before.
// The encoder starts in state 0, and the window in lane last ends in the tail.
func handOverGo(to, from *edges, moves *edgeMoves, controls *shuffleTable, tail *tailMetrics, _, last int) {
	for row := range 2 * metricRows {
		permuteGo(to[row*maxLanes:], from[row*maxLanes:], moves[row/metricRows][:], controls)
	}
	for s := range metricRows {
		to[s*maxLanes], to[(metricRows+s)*maxLanes+last] = -maxBranch, tail[s+1]
	}
}

// permuteGo fills dst, chunk by chunk, from src. The kernels take a multiple of moveGroup moves.
func permuteGo(dst, src []int16, moves []move, controls *shuffleTable) {
	for i, m := range moves {
		to, from := (*[chunkLanes]int16)(dst[i*chunkLanes:]), (*[chunkLanes]int16)(src[m.from/2:])
		control := &controls[int(m.by)/shuffleSize].control
		for j := range to {
			to[j] = from[control[j]>>1&(chunkLanes-1)]
		}
	}
}

// transposeGo turns columns, which start at byte offsets in src, into rows. Each pair of rows starts pairStride after
// the last, and its second row oddStride after its first. The kernels round rows up to a multiple of chunkLanes.
func transposeGo(dst, src []int16, offsets []uint16, rows, pairStride, oddStride int) {
	for t := range (rows + chunkLanes - 1) &^ (chunkLanes - 1) {
		row := dst[t/2*pairStride+t%2*oddStride:][:len(offsets)]
		for i, offset := range offsets {
			row[i] = src[int(offset/2)+t]
		}
	}
}

// transposeScaledGo is transposeGo for rows that follow each other, with a gain.
func transposeScaledGo(dst, src []int16, offsets []uint16, rows int, down, limit, up int16) {
	transposeGo(dst, src, offsets, rows, 2*len(offsets), len(offsets))
	for i, x := range dst[:rows*len(offsets)] {
		dst[i] = gain{down, limit, up}.apply(x)
	}
}

// sliceColumnsGo fills so many words for each cut, lowest bit first, with a hard decision on each soft bit. Zero reads 1.
func sliceColumnsGo(dst []uint64, llr []int16, cuts []cut, words int) {
	for _, cut := range cuts {
		for i := range words {
			var word uint64
			for _, x := range llr[int(cut.from)+64*i:][:64] {
				word = word>>1 | uint64(int64(x)-1)&(1<<63)
			}
			dst[int(cut.to)/8+i] = word
		}
	}
}

// unloadRowsGo packs the MaxK bits of a transposed bitMatrix, in the order of the block.
func unloadRowsGo(dst []byte, m *bitMatrix) {
	for row := range MaxK / columns {
		binary.BigEndian.PutUint32(dst[4*row:], uint32(m[row%columns][row/64]>>(row&columns)))
	}
}

// insertBitGo sets the given bit of each word whose bit of packed is 1. The kernels take a multiple of 8 bytes.
func insertBitGo(words []int16, packed []byte, bit int) {
	for i, b := range packed {
		for j := range (*[8]int16)(words[8*i:]) {
			words[8*i+j] |= int16(b>>(7-j)&1) << (bit & 15)
		}
	}
}

// filterGo runs a constituent encoder on u, which starts with period zeros. The feedback polynomial divides 1+D⁷, so
// g1/g0 = (1+D+D²+D³+D⁶+D⁷)/(1+D⁷), and seven steps are independent. The kernels run up to period words over.
func filterGo(z, u []int16) {
	for k := range z {
		x := (*[period + 1]int16)(u[k:])
		z[k] = x[7] ^ x[6] ^ x[5] ^ x[4] ^ x[1] ^ x[0]
		if k >= period {
			z[k] ^= z[k-period]
		}
	}
}

// extractBitGo sets dst[i] to the given bit of src[i].
func extractBitGo(dst, src []byte, bit int) {
	i := 0
	for ; i+8 <= len(dst); i += 8 {
		binary.LittleEndian.PutUint64(dst[i:], binary.LittleEndian.Uint64(src[i:])>>bit&0x0101010101010101)
	}
	for ; i < len(dst); i++ {
		dst[i] = src[i] >> bit & 1
	}
}
