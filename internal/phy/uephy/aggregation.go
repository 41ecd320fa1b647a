package uephy

import "github.com/lteue/lteue/internal/lte"

// SetSCell adds an SCell to the UE's PHY on its PCell, or changes it. scell is its PHY on that cell, which this configures.
func (u *UE) SetSCell(config *lte.SCell, scell *UE) error {
	if err := scell.Configure(&config.Dedicated); err != nil {
		return err
	}
	if err := u.Transmitter.SetSCell(config, scell.Transmitter); err != nil {
		return err
	}
	u.scells[config.Index] = scell
	return nil
}

// ReleaseSCell takes an SCell away. The caller closes its PHY.
func (u *UE) ReleaseSCell(index int) {
	u.Transmitter.ReleaseSCell(index)
	u.scells[index] = nil
}
