package hwtest

import (
	"errors"
	"fmt"
	"time"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/suggest"
)

func (c *Config) addRoute(full *simcell.Config) error {
	const shortest, longest = 300 * time.Millisecond, time.Hour
	switch {
	case c.Handover == "" && (c.Dwell != 0 || c.Contention || c.Asynchronous):
		return errors.New("a dwell time, contention and asynchronous cells are for a handover: choose intra or inter")
	case c.Handover == "":
		return nil
	case c.Handover != "intra" && c.Handover != "inter":
		return suggest.Unknown("handover", c.Handover, []string{"intra", "inter"})
	case c.Dwell != 0 && (c.Dwell < shortest || c.Dwell > longest):
		return fmt.Errorf("a dwell time of %v is not between %v and %v", c.Dwell, shortest, longest)
	case c.Echo:
		return errors.New("the simulated network hands over only with RRC: leave out the echo")
	}
	full.AddRoute(c.Handover == "inter")
	full.Network.Mobility.Contention = c.Contention
	if c.Asynchronous {
		full.Desynchronise()
	}
	if c.Dwell != 0 {
		full.Route.Dwell = int(c.Dwell / time.Millisecond)
	}
	return nil
}
