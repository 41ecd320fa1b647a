package rrc

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// TS 36.331 6.3.2: p-a-must is Need ON.
func TestThePowerOfMUSTStaysWhenItIsNotRepeated(t *testing.T) {
	var c lte.MUSTConfig
	superposition(&c, &msg.PhysicalConfigDedicatedMustConfigR14Setup{KMaxR14: "l1", PAMustR14: "dB-3"})
	superposition(&c, &msg.PhysicalConfigDedicatedMustConfigR14Setup{KMaxR14: "l3"})
	assert.Equal(t, lte.MUSTConfig{Layers: 3, HasPA: true, PA: -3}, c)
	superposition(&c, nil)
	assert.Zero(t, c)
}
