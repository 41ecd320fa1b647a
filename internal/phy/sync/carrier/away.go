package carrier

import "github.com/lteue/lteue/internal/lte"

// away is a run of subframes in which the receiver is tuned to another carrier.
type away struct{ from, to lte.TTI }

func (a away) has(t lte.TTI) bool { return a.from <= t && t < a.to }

// Away announces subframes, from one up to another, whose samples are of another carrier. They are handed on without
// symbols, and count neither for nor against the cell. It replaces the last such announcement.
func (c *Carrier) Away(from, to lte.TTI) { c.tracker.away = away{from, to} }

// IsAway reports whether a subframe is one of those.
func (c *Carrier) IsAway(t lte.TTI) bool { return c.tracker.away.has(t) }

// SearchFrom keeps a search that has yet to begin from the samples before an index.
func (c *Carrier) SearchFrom(index int64) { c.scanner.restart(c.window, max(index, c.window.Start())) }
