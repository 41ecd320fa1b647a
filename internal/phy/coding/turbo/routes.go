package turbo

// In 8 bits a chunk has 16 lanes. The first holds the even windows and the second the odd ones, so that the interleaver
// again moves whole chunks and shuffles within them.
const chunkBytes = 16

func lane8(window int) int { return window&1*chunkBytes + window>>1 }

// routes says how the rows of one constituent decoder reach the other.
type routes struct {
	// controls names, for each lane of a shuffled chunk, the lane that it comes from.
	controls [maxRows][maxLanes]uint8
	// places holds byte offsets: where a chunk goes in a plane, and where its decisions go in a bitMatrix.
	places [maxRows][2]struct{ plane, signs uint16 }
}

// signsOffset returns the byte offset of a row's decisions in a bitMatrix. Transposed, that has the first row of a window
// highest in its first word.
func signsOffset(row int) int { return 32*(^row&31) + 4*(row>>5^1) }

// routeTables builds the routes of each size on first use.
type routeTables struct {
	bySize [(MaxK-minK8)/64 + 1][2]routes
	built  [(MaxK-minK8)/64 + 1]bool
}

func (t *routeTables) get(k int) *[2]routes {
	i := (k - minK8) / 64
	if !t.built[i] {
		t.built[i] = true
		buildRoutes(&t.bySize[i], sizes[sizeIndex(k)])
	}
	return &t.bySize[i]
}

func buildRoutes(r *[2]routes, q qpp) {
	rows := q.k / maxLanes
	for t := range rows {
		pi := (q.f1 + q.f2*t) % q.k * t % q.k
		row, first := pi%rows, pi/rows
		for w := range maxLanes {
			// Bit t of interleaved window w lies in this row and lane of the block.
			from, to := lane8((first+w*(q.f1+q.f2*(2*t+rows*w)))&(maxLanes-1)), lane8(w)
			r[0].controls[row][from&chunkBytes+to%chunkBytes] = uint8(from % chunkBytes)
			r[1].controls[t][to&chunkBytes+from%chunkBytes] = uint8(to % chunkBytes)
		}
		for here := range 2 {
			there := (first + here) & 1
			signs := uint16(signsOffset(row) + 2*there)
			r[0].places[row][there].plane, r[0].places[row][there].signs = uint16(t*maxLanes+here*chunkBytes), signs
			r[1].places[t][here].plane, r[1].places[t][here].signs = uint16(row*maxLanes+there*chunkBytes), signs
		}
	}
}
