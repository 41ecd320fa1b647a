package vec

// Norm returns the power of one value.
func Norm(v complex64) float64 { return float64(real(v)*real(v) + imag(v)*imag(v)) }

// Conj returns the conjugate of one value.
func Conj(v complex64) complex64 { return complex(real(v), -imag(v)) }
