package pdu_test

import (
	"encoding/hex"
	"fmt"
	"log"

	"github.com/lteue/lteue/mac/pdu"
)

func ExampleParseUplink() {
	tb, _ := hex.DecodeString("3d3a23031f4a28a0b1c20000")
	elements, err := pdu.ParseUplink(tb)
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range elements {
		if e.Control == "" {
			fmt.Printf("SDU on LCID %d: %x\n", e.LCID, e.Data)
		} else {
			fmt.Println(e.Control, e.Fields)
		}
	}
	// Output:
	// short-bsr map[lcg1_index:10]
	// phr map[ph_db:17]
	// SDU on LCID 3: a0b1c2
}

func ExampleParseResponse() {
	tb, _ := hex.DecodeString("82420030180c0046")
	response, err := pdu.ParseResponse(tb)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", response)
	// Output: {Backoff:20 RARs:[{Preamble:2 TimingAdvance:3 Grant:6156 RNTI:70}]}
}
