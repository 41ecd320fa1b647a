package event

import "slices"

// Stage is one of the steps from samples to data that every run passes through.
type Stage string

// The stages, in order.
const (
	StageNone       Stage = "none"
	StageSamples    Stage = "samples"
	StageLevel      Stage = "level"
	StagePSS        Stage = "pss"
	StageSSS        Stage = "sss"
	StageMIB        Stage = "mib"
	StageSIB1       Stage = "sib1"
	StageSIB2       Stage = "sib2"
	StagePRACH      Stage = "prach"
	StageRAR        Stage = "rar"
	StageMsg3       Stage = "msg3"
	StageContention Stage = "contention-resolution"
	StageRRC        Stage = "rrc"
	StageSecurity   Stage = "security"
	StageAttach     Stage = "attach"
	StageData       Stage = "data"
)

var stages = [...]Stage{
	StageSamples, StageLevel, StagePSS, StageSSS, StageMIB, StageSIB1, StageSIB2, StagePRACH, StageRAR,
	StageMsg3, StageContention, StageRRC, StageSecurity, StageAttach, StageData,
}

// Ladder returns the stages in order.
func Ladder() []Stage { return slices.Clone(stages[:]) }

// AtLeast reports whether s is the other stage or a later one.
func (s Stage) AtLeast(other Stage) bool {
	return slices.Index(stages[:], s) >= slices.Index(stages[:], other)
}

// Reached announces a stage, the first time that it is reached.
type Reached struct {
	Moment
	UE     *int   `json:"ue,omitempty"`
	Stage  Stage  `json:"stage"`
	Detail string `json:"detail,omitempty"`
}

// Name returns "stage".
func (*Reached) Name() string { return "stage" }
