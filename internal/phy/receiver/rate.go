package receiver

// CodedBits returns the physical channel bits of a codeword of the assignment that Search found, or 0 if it was not demodulated.
func (u *User) CodedBits(codeword int) int {
	if !u.demodulated {
		return 0
	}
	return len(u.llr[codeword])
}
