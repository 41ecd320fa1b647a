package dci

import "github.com/lteue/lteue/internal/lte"

// Format 1C for the eIMTA-RNTI (TS 36.212 5.3.3.1.4). A Message has its whole payload in Commands, the first bit highest.

const configurationBits = 3

// MaxConfigurations counts those of the widest cell.
const MaxConfigurations = 5

// ConfigurationsIn returns I: how many UL/DL configurations a command holds in a cell.
func ConfigurationsIn(cell *lte.Cell) int { return Size(cell, Format1C) / configurationBits }

// ParseEIMTA reads a command.
func ParseEIMTA(payload []byte) Message {
	m := Message{Format: Format1C}
	(&cursor{bits: payload}).field(&m.Commands, len(payload))
	return m
}

// PackEIMTA appends to dst a command with some configurations, in the order of eimta-UL-DL-ConfigIndex.
func PackEIMTA(dst []byte, cell *lte.Cell, configurations ...int) []byte {
	var payload [MaxBits]byte
	c := cursor{bits: payload[:Size(cell, Format1C)], writing: true}
	for i := range min(len(configurations), ConfigurationsIn(cell)) {
		c.field(&configurations[i], configurationBits)
	}
	return append(dst, c.bits...)
}

// Configuration returns the raw one that a command has at an index, from 1. ok is false if it is too short for that.
func (m *Message) Configuration(cell *lte.Cell, index int) (configuration int, ok bool) {
	shift := Size(cell, Format1C) - configurationBits*index
	if index < 1 || shift < 0 {
		return 0, false
	}
	return m.Commands >> shift & (1<<configurationBits - 1), true
}

// Configurations is Fields for a command.
func (m *Message) Configurations(cell *lte.Cell, tell func(name string, value int)) {
	names := [MaxConfigurations]string{"tdd_config1", "tdd_config2", "tdd_config3", "tdd_config4", "tdd_config5"}
	for i, name := range names {
		if configuration, ok := m.Configuration(cell, i+1); ok {
			tell(name, configuration)
		}
	}
}
