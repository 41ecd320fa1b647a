package main

import (
	"runtime"

	"github.com/klauspost/cpuid/v2"
	"github.com/spf13/cobra"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/host/version"
)

func newVersion(out *output) *cobra.Command {
	command := &cobra.Command{
		Use:     "version",
		Short:   "Print the version, and the SIMD level that this CPU gets",
		Example: "  lteue version --json",
		Args:    noArguments,
		RunE: func(*cobra.Command, []string) error {
			if err := simd.Err(); err != nil {
				return err
			}
			platform := runtime.GOOS + "/" + runtime.GOARCH
			out.say("lteue %s (%s, %s, %v kernels)", version.String(), runtime.Version(), platform, simd.Active())
			out.emit("version", fields{"version": version.String(), "go": runtime.Version(), "platform": platform, "simd": simd.Active().String(), "cpu": cpuid.CPU.BrandName})
			return nil
		},
	}
	out.jsonFlag(command.Flags())
	return command
}
