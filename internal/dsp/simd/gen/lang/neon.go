package lang

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"unicode"
)

var encoding = regexp.MustCompile(`encoding: \[0x(..),0x(..),0x(..),0x(..)\]`)

// encodeArm replaces each instruction in Arm's syntax, which starts in lower case, with its machine word.
func encodeArm(lines []string) error {
	var source strings.Builder
	var places []int
	for i, line := range lines {
		if line[0] == '\t' && unicode.IsLower(rune(line[1])) {
			source.WriteString(line + "\n")
			places = append(places, i)
		}
	}
	cmd := exec.Command("llvm-mc", "-triple=aarch64", "-show-encoding")
	cmd.Stdin, cmd.Stderr = strings.NewReader(source.String()), os.Stderr
	listing, err := cmd.Output()
	if err != nil {
		return fmt.Errorf("encoding NEON with llvm-mc (Debian package llvm): %w", err)
	}
	words := encoding.FindAllStringSubmatch(string(listing), -1)
	if len(words) != len(places) {
		return fmt.Errorf("llvm-mc gave %d words for %d instructions", len(words), len(places))
	}
	for n, i := range places {
		b := words[n]
		lines[i] = fmt.Sprintf("\tWORD $0x%s // %s", b[4]+b[3]+b[2]+b[1], lines[i][1:])
	}
	return nil
}
