package channel

// counts holds each index of the longest piece.
var counts = func() (all [longestPiece]int32) {
	for i := range all {
		all[i] = int32(i)
	}
	return all
}()

// mix is the output function of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// addNoise adds white noise with some deviation in each part to a piece. A value depends only on the seed, the stream
// and the sample's number.
func addNoise(dst []complex64, deviation float32, seed uint64, stream, first int) {
	const epoch = 1 << 31 // samples under one key
	for deviation > 0 && len(dst) > 0 {
		n := min(len(dst), int(epoch-int64(first)%epoch))
		key := mix(mix(mix(seed)+uint64(stream)+1) + uint64(int64(first)/epoch))
		addGaussian(dst[:n], counts[:n], int32(key>>32)+int32(first), int32(key), deviation)
		dst, first = dst[n:], first+n
	}
}
