package console

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/rt/event"
)

const eraseRest, eraseBelow = "\x1b[K", "\x1b[J"

// The colours, as parameters of SGR.
const plain, bold, faint, red, green = "", "1", "2", "31", "32"

// Terminal is what a panel is drawn on.
type Terminal struct {
	// Size returns the present number of columns and lines.
	Size            func() (width, height int)
	Colour, Unicode bool
	// shared is set if standard output goes there too.
	shared bool
}

// Detect returns the terminal of standard error, or nil if a panel cannot be kept
// there: as when standard output feeds a program that may write to it too.
func Detect(stdout, stderr io.Writer) *Terminal {
	if !isTerminal(stderr) || cmp.Or(os.Getenv("TERM"), "dumb") == "dumb" || isPipe(stdout) {
		return nil
	}
	locale := strings.ToLower(cmp.Or(os.Getenv("LC_ALL"), os.Getenv("LC_CTYPE"), os.Getenv("LANG")))
	return &Terminal{
		Size: func() (width, height int) {
			width, height, _ = term.GetSize(int(stderr.(*os.File).Fd())) // a serial line has no size
			return cmp.Or(max(width, 0), 80), cmp.Or(max(height, 0), 24)
		},
		shared:  isTerminal(stdout),
		Colour:  os.Getenv("NO_COLOR") == "",
		Unicode: strings.Contains(strings.ReplaceAll(locale, "-", ""), "utf8"),
	}
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func isPipe(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0
}

// line is text that has a limited number of columns left.
type line struct {
	*Terminal
	text string
	left int
}

// add appends a piece if it fits whole, and reports whether it did.
func (l *line) add(colour, piece string) bool {
	columns := utf8.RuneCountInString(piece)
	if columns > l.left {
		return false
	}
	l.left -= columns
	if l.Colour && colour != plain {
		piece = "\x1b[" + colour + "m" + piece + "\x1b[m"
	}
	l.text += piece
	return true
}

// panel draws from the cursor down and goes back there. No mode of the terminal is
// changed, and one erase below the cursor removes it however the lines have been reflowed.
func (t *Terminal) panel(stage event.Stage, rows []row) string {
	width, height := t.Size()
	width-- // a full line wraps on some terminals
	lines := []string{""}
	if stage != "" {
		lines = append(lines, t.stages(stage, width)...)
	}
	for _, r := range rows {
		l, colour := line{t, "", width}, plain
		l.add(faint, fmt.Sprintf("%-5s", r.name))
		if r.alarm {
			colour = red
		}
		for _, item := range r.items {
			if !l.add(colour, "  "+item) {
				break
			}
		}
		lines = append(lines, l.text)
	}
	lines = lines[:max(min(len(lines), height-1), 1)]
	drawing := "\r" + strings.Join(lines, eraseRest+"\r\n") + eraseBelow + "\r"
	if len(lines) > 1 {
		drawing += fmt.Sprintf("\x1b[%dA", len(lines)-1)
	}
	return drawing
}

// stages names every stage where two lines hold them, and is otherwise a bar.
func (t *Terminal) stages(stage event.Stage, width int) []string {
	const leastForNames = 64
	done, next, later := "+", ">", "."
	if t.Unicode {
		done, next, later = "✓", "▸", "·"
	}
	all := event.Ladder()
	passed := slices.Index(all, stage) + 1
	l := line{t, "", width}
	if width < leastForNames {
		l.add(green, strings.Repeat(done, passed))
		l.add(faint, strings.Repeat(later, len(all)-passed))
		if passed < len(all) {
			l.add(bold, " "+next+text.StageLabel(all[passed]))
		}
		return []string{l.text}
	}
	var lines []string
	for i, each := range all {
		colour, mark := faint, later
		if i < passed {
			colour, mark = green, done
		} else if i == passed {
			colour, mark = bold, next
		}
		for !l.add(colour, mark+text.StageLabel(each)+" ") {
			lines, l = append(lines, l.text), line{t, "", width}
		}
	}
	return append(lines, l.text)
}
