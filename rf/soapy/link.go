package soapy

import (
	"io/fs"
	"net"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
)

// linkSpeedTo returns the bits a second of this host's interface on the subnet of an address, or 0 if that is unknown. It sends nothing.
var linkSpeedTo = func(address string) float64 {
	ip := net.ParseIP(address)
	if ip == nil {
		return 0
	}
	interfaces, _ := net.Interfaces() // without them, the speed is unknown
	for _, candidate := range interfaces {
		addresses, _ := candidate.Addrs()
		if onSubnet(addresses, ip) {
			return interfaceSpeed(os.DirFS("/sys/class/net"), candidate.Name)
		}
	}
	return 0
}

func onSubnet(addresses []net.Addr, ip net.IP) bool {
	return slices.ContainsFunc(addresses, func(address net.Addr) bool {
		subnet, ok := address.(*net.IPNet)
		return ok && subnet.Contains(ip)
	})
}

// interfaceSpeed reads what Linux gives in Mb/s. A virtual interface has no speed, or -1.
func interfaceSpeed(interfaces fs.FS, name string) float64 {
	text, _ := fs.ReadFile(interfaces, path.Join(name, "speed"))
	megabits, _ := strconv.Atoi(strings.TrimSpace(string(text)))
	return 1e6 * float64(max(megabits, 0))
}
