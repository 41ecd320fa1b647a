package turbo

func vectorLanes(int) int { return 1 }

func (w *trellis) forward(to, from metrics, first, end int)  { w.forwardGo(to, from, first, end) }
func (w *trellis) train(to, from metrics, first, end int)    { w.trainGo(to, from, first, end) }
func (w *trellis) backward(to, from metrics, first, end int) { w.backwardGo(to, from, first, end) }

func permute(dst, src []int16, moves []move) { permuteGo(dst, src, moves) }

func transpose(dst, src []int16, offsets []uint16, rows, pairStride, oddStride int) {
	transposeGo(dst, src, offsets, rows, pairStride, oddStride)
}

func transposeScaled(dst, src []int16, offsets []uint16, rows int, g gain) {
	transposeScaledGo(dst, src, offsets, rows, g)
}

func gatherSigns(dst, plane []int16, lanes, words int) { gatherSignsGo(dst, plane, lanes, words) }
