package soapy

import (
	"fmt"
	"log/slog"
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

// drainLog passes on what the drivers have said. SoapySDR has one log for the whole process.
func (r *Radio) drainLog() {
	for {
		switch level, message := r.lib.nextLog(); {
		case level == 0:
			return
		case level <= logError:
			r.log(slog.LevelError, "driver: %s", message)
		case level == logWarning:
			r.log(slog.LevelWarn, "driver: %s", message)
		default:
			r.log(slog.LevelDebug, "driver: %s", message)
		}
	}
}
