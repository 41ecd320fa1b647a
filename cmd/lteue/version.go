package main

import (
	"encoding/json"
	"fmt"
	"runtime"

	"github.com/klauspost/cpuid/v2"
	"github.com/spf13/cobra"

	"github.com/lteue/lteue/internal/simd"
	"github.com/lteue/lteue/internal/version"
)

func newVersion() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:     "version",
		Short:   "Print the version, and the SIMD level that this CPU gets",
		Example: "  lteue version --json",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := simd.Err(); err != nil {
				return err
			}
			platform := runtime.GOOS + "/" + runtime.GOARCH
			if asJSON {
				return json.NewEncoder(command.OutOrStdout()).Encode(map[string]string{
					"event": "version", "version": version.String(), "go": runtime.Version(), "platform": platform,
					"simd": simd.Active().String(), "cpu": cpuid.CPU.BrandName,
				})
			}
			_, err := fmt.Fprintf(command.OutOrStdout(), "lteue %s (%s, %s, %v kernels)\n", version.String(), runtime.Version(), platform, simd.Active())
			return err
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "write one JSON object")
	return command
}
