package soapy

import (
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"
)

// log tells a message, unless it only repeats that of the last second.
func (r *Radio) log(level slog.Level, format string, arguments ...any) {
	r.logging.Lock()
	defer r.logging.Unlock()
	message := fmt.Sprintf(format, arguments...)
	if r.options.Log != nil && (message != r.logged.message || time.Since(r.logged.at) > time.Second) {
		r.logged.message, r.logged.at = message, time.Now()
		r.options.Log(level, message)
	}
}

// drainLog passes on what the drivers have said, each message on one line. SoapySDR has one log for the whole process.
func (r *Radio) drainLog() {
	// The limit is for a driver that logs without pause, as LimeSuite does once its radio is unplugged.
	const mostAtOnce = 256
	for range mostAtOnce {
		level, message := r.lib.nextLog()
		if level == 0 {
			return
		}
		severity := slog.LevelDebug
		switch {
		case level <= logError:
			severity = slog.LevelError
		case level == logWarning:
			severity = slog.LevelWarn
		}
		r.log(severity, "driver: %s", strings.Join(strings.Fields(message), " "))
	}
}

// uhdConsoleVariable sets the least level that UHD prints to standard error by itself.
const uhdConsoleVariable, uhdConsoleLevel = "UHD_LOG_CONSOLE_LEVEL", "warning"

// uhdConsoleChosen is set if the user has asked for UHD's own printing. Our own level may be inherited.
var uhdConsoleChosen = !slices.Contains([]string{"", uhdConsoleLevel}, os.Getenv(uhdConsoleVariable))

// quietenUHD must precede the loading of UHD, whose threads print a banner, and a bare letter for each overflow or late
// packet. Its warnings stay: until a device is made, only they tell of missing firmware or permissions.
func quietenUHD() {
	if !uhdConsoleChosen {
		_ = os.Setenv(uhdConsoleVariable, uhdConsoleLevel) // the names are valid
		_ = os.Setenv("UHD_LOG_FASTPATH_DISABLE", "1")
	}
}

// takeOverUHDLog comes just before a device is made. From then on SoapyUHD passes on all that UHD says.
func (r *Radio) takeOverUHDLog() {
	if r.args["driver"] != "uhd" || uhdConsoleChosen {
		return
	}
	for _, module := range r.lib.describe().Modules {
		if slices.Contains(module.Drivers, "uhd") {
			r.lib.silenceUHD(module.Path)
		}
	}
}
