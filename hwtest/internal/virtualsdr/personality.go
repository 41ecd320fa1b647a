package virtualsdr

// family is a driver whose quirks a personality has.
type family uint8

const (
	plain family = iota
	uhd
	lime
)

// Personality is a model of radio, as its SoapySDR driver presents it.
type Personality struct {
	// Name is the driver's hardware key.
	Name string

	family   family
	identity string // what enumeration says
	channels [2]int64
	antennas [2]string // the first is the default
	gains    [2][2]float64
	rates    [2]float64 // unless they follow the master clock
	band     [2]float64
	clock    float64 // the master clock unless one is asked for; 0 if it follows the rate
	mtu      int64
	queue    int64 // samples that wait for a slow reader
}

// The personalities. A test of package boards holds B210 and LimeUSB against their real drivers.
var (
	B210 = &Personality{
		Name: "B210", family: uhd, identity: "type=b200,product=B210,name=Lime's,serial=31A0001",
		channels: [2]int64{2, 2}, antennas: [2]string{tx: "TX/RX", rx: "RX2 TX/RX"}, gains: [2][2]float64{tx: {0, 89.75}, rx: {0, 76}},
		band: [2]float64{50e6, 6e9}, mtu: 2040, queue: 256 * 2040,
	}
	X310 = &Personality{
		Name: "X310", family: uhd, identity: "type=x300,product=X310,serial=31A0002",
		channels: [2]int64{2, 2}, antennas: [2]string{tx: "TX/RX CAL", rx: "RX2 TX/RX CAL"}, gains: [2][2]float64{tx: {0, 31.5}, rx: {0, 37.5}},
		band: [2]float64{10e6, 6e9}, clock: 200e6, mtu: 1996, queue: 1 << 20,
	}
	N310 = &Personality{
		Name: "n310", family: uhd, identity: "type=n3xx,product=n310,serial=31A0003",
		channels: [2]int64{2, 2}, antennas: [2]string{tx: "TX/RX", rx: "RX2 TX/RX"}, gains: [2][2]float64{tx: {0, 65}, rx: {0, 75}},
		band: [2]float64{10e6, 6e9}, clock: 125e6, mtu: 1996, queue: 1 << 20,
	}
	LimeUSB = &Personality{
		Name: "LimeSDR-USB", family: lime, identity: "name=LimeSDR-USB,module=FX3,serial=0009060B00471B22",
		channels: [2]int64{2, 2}, antennas: [2]string{tx: "NONE BAND1 BAND2", rx: "LNAL NONE LNAH LNAW LB1 LB2"}, gains: [2][2]float64{tx: {-12, 64}, rx: {-12, 61}},
		rates: [2]float64{100e3, 61.44e6}, band: [2]float64{0, 3.8e9}, mtu: 1020, queue: 4 << 20,
	}
	// Plain only receives, has no timestamps, and starts with its automatic gain on.
	Plain = &Personality{
		Name: "Dongle", identity: "product=Dongle,serial=00000001",
		channels: [2]int64{rx: 1}, antennas: [2]string{rx: "RX"}, gains: [2][2]float64{rx: {0, 49.6}},
		rates: [2]float64{900001, 3.2e6}, band: [2]float64{24e6, 2.7e9}, mtu: 16384, queue: 1 << 20,
	}
)
