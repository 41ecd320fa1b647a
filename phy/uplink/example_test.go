package uplink_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/lteue/lteue/phy/uplink"
)

// describe says how long a waveform is, and from where to where it is not silent.
func describe(samples []complex64, err error) {
	if err != nil {
		log.Fatal(err)
	}
	from, to := 0, len(samples)
	for samples[from] == 0 {
		from++
	}
	for samples[to-1] == 0 {
		to--
	}
	fmt.Printf("%d samples, signal from %d to %d\n", len(samples), from, to)
}

func ExampleGenerator_PRACH() {
	// Configuration 19 has preamble format 1, in subframe 1.
	generator, err := uplink.NewGenerator(uplink.Config{PRB: 6, PRACH: uplink.PRACHConfig{ConfigIndex: 19, RootSequence: 128, ZeroCorrelationZone: 5}})
	if err != nil {
		log.Fatal(err)
	}
	describe(generator.PRACH(uplink.PRACH{Subframe: 1, Preamble: 7}))

	_, err = generator.PRACH(uplink.PRACH{Subframe: 2, Preamble: 7})
	fmt.Println(errors.Is(err, uplink.ErrNoOccasion))
	// Output:
	// 3840 samples, signal from 0 to 2850
	// true
}

func ExampleGenerator_PUSCH() {
	generator, err := uplink.NewGenerator(uplink.Config{PCI: 1, PRB: 25})
	if err != nil {
		log.Fatal(err)
	}
	describe(generator.PUSCH(uplink.PUSCH{
		Subframe: 4, RNTI: 0x46, Grant: uplink.Grant{FirstPRB: 2, PRBs: 3, Qm: 4},
		Data: []byte("A TB of thirty-two bytes in all."), ACK: []byte{1}, Shortened: true,
	}))
	// Output: 7680 samples, signal from 0 to 7132
}

func ExampleGenerator_PUCCH() {
	generator, err := uplink.NewGenerator(uplink.Config{PCI: 1, PRB: 25, Rate: 5.76e6})
	if err != nil {
		log.Fatal(err)
	}
	// CQI 12, with an ACK and a NACK.
	describe(generator.PUCCH(uplink.PUCCH{RNTI: 0x46, Format: "2b", Resource: 3, CSI: []byte{1, 1, 0, 0}, ACK: []byte{1, 0}}))
	// Output: 5760 samples, signal from 0 to 5760
}

func ExampleGenerator_SRS() {
	generator, err := uplink.NewGenerator(uplink.Config{PCI: 1, PRB: 25, SRS: &uplink.SRSConfig{BandwidthConfig: 3}})
	if err != nil {
		log.Fatal(err)
	}
	// Index 9 sounds every 10 ms, in subframe 2.
	describe(generator.SRS(uplink.SRS{Subframe: 2, ConfigIndex: 9}))
	// Output: 7680 samples, signal from 7132 to 7680
}
