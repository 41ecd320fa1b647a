package simcell

import "github.com/lteue/lteue/internal/lte"

// The features of network.Feedback.

func enableFormat4(c *Config, _ *lte.Dedicated, _ bool) error {
	c.Aggregation.Feedback.Large = 4
	return needsSCells(c)
}

func enableFormat5(c *Config, _ *lte.Dedicated, _ bool) error {
	c.Aggregation.Feedback.Large = 5
	return needsSCells(c)
}

func enableDAICodebook(c *Config, _ *lte.Dedicated, _ bool) error {
	c.Aggregation.Feedback.ByDAI = true
	return needsSCells(c)
}

func enableSpatialBundling(c *Config, _ *lte.Dedicated, _ bool) error {
	c.Aggregation.Feedback.Spatial = true
	return needsSCells(c)
}

func enableAckWithCSI(c *Config, _ *lte.Dedicated, _ bool) error {
	c.Aggregation.Feedback.CSIWithAck = true
	return needsSCells(c)
}

func enablePUCCHSCell(c *Config, _ *lte.Dedicated, _ bool) error {
	c.Aggregation.Feedback.PUCCHSCell = true
	return needs(c.Aggregation.Uplinks > 0, "several carriers in the uplink")
}

func needsSCells(c *Config) error { return needs(c.Aggregation.SCells > 0, "several carriers") }
