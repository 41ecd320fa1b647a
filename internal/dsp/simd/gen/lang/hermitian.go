package lang

// Hermitian holds a small Hermitian matrix in each lane, by its upper triangle.
type Hermitian [][]Complex

// NewHermitian returns n by n variables that start as zero.
func NewHermitian(k *K, n int) Hermitian {
	m := make(Hermitian, n)
	for row := range m {
		m[row] = make([]Complex, n)
		m[row][row].Re = k.Float(0).Var()
		for column := row + 1; column < n; column++ {
			m[row][column] = Complex{k.Float(0), k.Float(0)}.Var()
		}
	}
	return m
}

// At returns an element. One on the diagonal has only its real part.
func (m Hermitian) At(row, column int) Complex {
	if row > column {
		return m[column][row].Conj()
	}
	return m[row][column]
}

// AddProduct adds conj(a[row])·b[column] to each of the variables. b must be a real multiple of a.
func (m Hermitian) AddProduct(a, b []Complex) {
	for row := range m {
		diagonal := m[row][row].Re
		diagonal.Set(a[row].Re.MulAdd(b[row].Re, a[row].Im.MulAdd(b[row].Im, diagonal)))
		for column := row + 1; column < len(m); column++ {
			m[row][column].Set(b[column].MulConjAdd(a[row], m[row][column]))
		}
	}
}

// InvertPlusIdentity replaces a Gram matrix by the inverse of its sum with the identity. It sweeps each pivot in turn,
// which keeps the matrix Hermitian and leaves the negative of the inverse.
func (m Hermitian) InvertPlusIdentity(k *K) {
	one := k.Float(1)
	for pivot := range m {
		// Only rounding can take the pivot below one.
		reciprocal := one.Div(m[pivot][pivot].Re.Add(one).Max(one))
		scaled := make([]Complex, len(m))
		for row := range m {
			if row != pivot {
				scaled[row] = m.At(row, pivot).Scale(reciprocal)
			}
		}
		for row := range m {
			for column := row; column < len(m) && row != pivot; column++ {
				switch other := m.At(column, pivot); column {
				case pivot:
				case row:
					m[row][row].Re = scaled[row].Re.NegMulAdd(other.Re, scaled[row].Im.NegMulAdd(other.Im, m[row][row].Re))
				default:
					m[row][column] = m[row][column].Sub(scaled[row].MulConj(other))
				}
			}
		}
		for row := range m {
			switch {
			case row < pivot:
				m[row][pivot] = scaled[row]
			case row > pivot:
				m[pivot][row] = scaled[row].Conj()
			}
		}
		m[pivot][pivot].Re = reciprocal.Neg()
	}
	for row := range m {
		m[row][row].Re = m[row][row].Re.Neg()
		for column := row + 1; column < len(m); column++ {
			m[row][column] = Complex{m[row][column].Re.Neg(), m[row][column].Im.Neg()}
		}
	}
}
