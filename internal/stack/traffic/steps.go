package traffic

// StopLoad is Stop for the load alone.
func (h *Host) StopLoad() {
	h.load.stop()
	h.due = 0
}

func (s *source) stop() {
	s.flow.Count = s.offered
	if s.offered == 0 {
		s.Done, s.flow.Size = s.Done || s.flow.Size > 0, 0
	}
}

// ForgetIncoming starts the count of the peer's load afresh.
func (h *Host) ForgetIncoming() { h.incoming = counter{} }
