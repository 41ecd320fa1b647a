package turbo_test

import (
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
