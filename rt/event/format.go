package event

import "fmt"

// String returns the outcome in one line.
func (s Summary) String() string {
	text := fmt.Sprintf("stage %s after %.3f s", s.Stage, s.Time)
	if p := s.Population; p != nil {
		text += fmt.Sprintf(", %d of %d UEs attached", p.Attached, p.UEs)
	}
	if s.Failure != nil {
		text += fmt.Sprintf(": %s: %s", s.Cause, s.Evidence)
	}
	return text
}

// Format implements fmt.Formatter with String. Otherwise a Summary would print as the error that it may not have.
func (s Summary) Format(f fmt.State, verb rune) {
	if verb != 'q' {
		verb = 's'
	}
	fmt.Fprintf(f, fmt.FormatString(f, verb), s.String())
}
