package ulseq

// LargePUCCH writes the reference signal of PUCCH format 4 or 5, whose n_oc is cover (5.5.2.2.1). It has the group of
// PUCCH, and the cyclic shift and sequence hopping of PUSCH.
func (s *Sequences) LargePUCCH(dst []complex64, slot, cover int) {
	h := &s.slots[slot]
	s.generate(dst, h.pucchGroup, h.largeNumber, (h.puschShift+6*cover)*(turn/12))
}
