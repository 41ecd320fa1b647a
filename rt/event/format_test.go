package event_test

import (
	"fmt"

	"github.com/lteue/lteue/rt/event"
)

func ExampleSummary_String() {
	summary := &event.Summary{Moment: event.Moment{Time: 1.5}, Stage: event.StageData}
	fmt.Println(summary)
	summary.Stage = event.StagePRACH
	summary.Failure = &event.Failure{Cause: event.CauseNoRAR, Evidence: "10 preambles got no RAR"}
	fmt.Println(*summary)
	fmt.Printf("%+v\n", summary)
	// Output:
	// stage data after 1.500 s
	// stage prach after 1.500 s: no-rar: 10 preambles got no RAR
	// stage prach after 1.500 s: no-rar: 10 preambles got no RAR
}
