package turbo_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/lteue/lteue/phy/turbo"
)

func Example() {
	data := []byte("Sixteen letters!")
	block := turbo.Block{Size: 8 * len(data)}
	coded := make([]byte, 2*block.Size) // rate 1/2
	if err := turbo.NewEncoder().Encode(coded, data, block, 0); err != nil {
		log.Fatal(err)
	}

	// This channel gets every twentieth bit wrong.
	soft := make([]int16, len(coded))
	for i, bit := range coded {
		soft[i] = 50 - 100*int16(bit)
		if i%20 == 0 {
			soft[i] /= -2
		}
	}

	decoder := turbo.NewDecoder()
	if err := decoder.Reset(block); err != nil {
		log.Fatal(err)
	}
	if err := decoder.Add(soft, 0); err != nil {
		log.Fatal(err)
	}
	decoded := make([]byte, len(data))
	if _, err := decoder.Decode(decoded, turbo.Options{}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(string(decoded))
	// Output: Sixteen letters!
}

// A retransmission with another redundancy version brings the bits that the first left out.
func ExampleDecoder_Add() {
	data := []byte("Sixteen letters!")
	block := turbo.Block{Size: 8 * len(data)}
	encoder, decoder := turbo.NewEncoder(), turbo.NewDecoder()
	if err := decoder.Reset(block); err != nil {
		log.Fatal(err)
	}
	for _, rv := range []int{0, 2} {
		coded, decoded := make([]byte, 100), make([]byte, len(data)) // alone, too few bits for the block
		if err := encoder.Encode(coded, data, block, rv); err != nil {
			log.Fatal(err)
		}
		soft := make([]int16, len(coded))
		for i, bit := range coded {
			soft[i] = 50 - 100*int16(bit)
		}
		if err := decoder.Add(soft, rv); err != nil {
			log.Fatal(err)
		}
		if _, err := decoder.Decode(decoded, turbo.Options{}); err != nil {
			log.Fatal(err)
		}
		fmt.Println("version", rv, "decoded:", bytes.Equal(decoded, data))
	}
	// Output:
	// version 0 decoded: false
	// version 2 decoded: true
}
