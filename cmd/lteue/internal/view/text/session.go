package text

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/lteue/lteue/rt/event"
)

func describePDN(p *event.PDN) string {
	if !p.Active {
		return fmt.Sprintf("no connection to %s: %s", cmp.Or(p.APN, "the default APN"), p.Reason)
	}
	var addresses []string
	for _, address := range [...]netip.Addr{p.IPv4, p.IPv6} {
		needless := address.Is6() && address.IsLinkLocalUnicast() && p.IPv4.IsValid()
		if address.IsValid() && !needless {
			addresses = append(addresses, address.String())
		}
	}
	return fmt.Sprintf("address %s on APN %s, bearer %d", strings.Join(addresses, " and "), p.APN, p.Bearer)
}

func describeTAU(t *event.TAU) string {
	text := fmt.Sprintf("%s update accepted in tracking area %d of %s", t.Reason, t.TAC, t.PLMN)
	if t.NewGUTI {
		text += ", with a new GUTI"
	}
	if t.T3412 > 0 {
		text += fmt.Sprintf("; T3412 is %v", time.Duration(t.T3412*float64(time.Second)))
	}
	return text
}
