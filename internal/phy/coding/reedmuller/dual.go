package reedmuller

// MaxBitsDual is the largest message that two (32, O) code words carry (TS 36.212 5.2.2.6.5 and 5.2.3.1).
const MaxBitsDual = 2 * MaxBits32

// Halves returns the parts of a message that each get a code word. The second is empty if one is enough.
func Halves(message []byte) (first, second []byte) {
	if len(message) <= MaxBits32 {
		return message, nil
	}
	half := (len(message) + 1) / 2
	return message[:half], message[half:]
}
