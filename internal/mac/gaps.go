package mac

import "github.com/lteue/lteue/internal/lte"

// Accessing reports whether random access is under way, for which the UE stays on its carrier even in a measurement gap
// (TS 36.321 5.1.4, 5.1.5).
func (e *Entity) Accessing() bool { return e.access.phase != noAccess && e.access.phase != exhausted }

// GapBegins reports whether a measurement gap begins with a subframe.
func (e *Entity) GapBegins(t lte.TTI) bool {
	return e.config.Gaps.Downlink(t) && !e.config.Gaps.Downlink(t-1)
}
