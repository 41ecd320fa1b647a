package stack

import "github.com/lteue/lteue/internal/stack/rrc/msg"

// secondaryOn returns the PCI of a carrier's secondary cell, or -1.
func (s *Stack) secondaryOn(int) int { return -1 }

func (s *Stack) secondaryResults() []msg.MeasResultServFreqR10 { return nil }
