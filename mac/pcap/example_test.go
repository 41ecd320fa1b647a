package pcap_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/lteue/lteue/mac/pcap"
	"github.com/lteue/lteue/rt/event"
)

func Example() {
	var file bytes.Buffer
	writer, err := pcap.NewWriter(&file, pcap.Config{})
	if err != nil {
		log.Fatal(err)
	}
	// A timing advance command for C-RNTI 0x46.
	err = writer.Write(&event.PDU{Moment: event.Moment{Time: 0.274, SFN: 27, Subframe: 4}, RNTI: 0x46, Data: []byte{0x1d, 0x21}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(file.Len(), "bytes")
	// Output: 76 bytes
}
