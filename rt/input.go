package rt

import (
	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/ue/misread"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// input tries other readings on the bytes of a recording. Its zero value does nothing.
type input struct {
	watch *misread.Watch
	// thorough is clear where a search under other readings is not worth its time, or would not find the cell.
	thorough bool
	// bounded is that of iq.Stored.
	bounded bool
}

func watchInput(file partedFile, config *Config, thorough bool) input {
	return input{misread.WatchFile(file, config.SwapIQ, config.MaxOffset, config.PCIs), thorough && config.RAT != NBIoT, iq.StoredAs(file).Bounded}
}

// misread is ue.Config.Misread.
func (in input) misread(insist bool) *event.Failure {
	if !in.thorough {
		return nil
	}
	if found := in.watch.Find(insist); found != nil {
		return verdict.Reread(in.watch.Given(), found)
	}
	return nil
}

// cellFound returns a warning if the cell was found in spite of how the bytes are read.
func (in input) cellFound(cell *event.Cell) *event.Notice {
	if in.watch == nil {
		return nil
	}
	if found := in.watch.CellFound(); found != nil {
		return &event.Notice{Moment: cell.Moment, Code: "misread", Text: verdict.MisreadCell(in.watch.Given(), found)}
	}
	return nil
}

// judge lets a misreading explain a failure.
func (in input) judge(summary *event.Summary) *event.Summary {
	if in.watch == nil || summary.Failure == nil || summary.Cause == event.CauseWrongRAT {
		return summary
	}
	given := in.watch.Given().Format
	if failure := in.misread(false); failure != nil {
		summary.Failure = failure
	} else if apparent := in.watch.Apparent(); apparent != given {
		verdict.OddBytes(summary.Failure, given, apparent)
	}
	return summary
}
