package main

import (
	"testing"

	"github.com/lteue/lteue/internal/host/testenv"
)

// The cases that the tests of these names leave to `make test-slow`.

func TestSlowFollowingTheFirstAdviceDecodesTheFile(t *testing.T) {
	testenv.SlowCases(t, TestFollowingTheFirstAdviceDecodesTheFile)
}

func TestSlowBadRecordingsGetTheirVerdict(t *testing.T) {
	testenv.SlowCases(t, TestBadRecordingsGetTheirVerdict)
}

func TestSlowReplayOfAnImpairedRecording(t *testing.T) {
	testenv.SlowCases(t, TestReplayOfAnImpairedRecording)
}

func TestSlowShippedPlans(t *testing.T) {
	testenv.SlowCases(t, TestShippedPlans)
}

func TestSlowWiresharkSeesTheDemosModeAndFrame(t *testing.T) {
	testenv.SlowCases(t, TestWiresharkSeesTheDemosModeAndFrame)
}
