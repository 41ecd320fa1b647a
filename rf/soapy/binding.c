//go:build cgo

#include "api.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#define POINTER(result, name, parameters, arguments) static result (*loaded##name) parameters;
#define WRAPPER(result, name, parameters, arguments) result soapy##name parameters { return loaded##name arguments; }
#define VOID_WRAPPER(result, name, parameters, arguments) void soapy##name parameters { loaded##name arguments; }
SOAPY_FUNCTIONS(POINTER, POINTER)
SOAPY_FUNCTIONS(WRAPPER, VOID_WRAPPER)

// Drivers log from their own threads and from inside reads, so messages wait here for Go to fetch them.
enum { LOG_ENTRIES = 64, LOWEST_LEVEL = 6 };
static struct {
	unsigned level;
	char text[SOAPY_TEXT_BYTES];
} log_entries[LOG_ENTRIES];
static unsigned log_written, log_taken;
static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;

static void keep_log(unsigned level, const char *message) {
	if (level < 1 || level > LOWEST_LEVEL) return;
	pthread_mutex_lock(&log_lock);
	if (log_written - log_taken < LOG_ENTRIES) {
		unsigned at = log_written++ % LOG_ENTRIES;
		log_entries[at].level = level;
		snprintf(log_entries[at].text, SOAPY_TEXT_BYTES, "%s", message);
	}
	pthread_mutex_unlock(&log_lock);
}

unsigned soapy_next_log(char message[SOAPY_TEXT_BYTES]) {
	unsigned level = 0;
	pthread_mutex_lock(&log_lock);
	if (log_taken != log_written) {
		unsigned at = log_taken++ % LOG_ENTRIES;
		level = log_entries[at].level;
		memcpy(message, log_entries[at].text, SOAPY_TEXT_BYTES);
	}
	pthread_mutex_unlock(&log_lock);
	return level;
}

bool soapy_load(const char *name, char reason[SOAPY_TEXT_BYTES]) {
	void *library = dlopen(name, RTLD_NOW | RTLD_GLOBAL);
	if (!library) {
		snprintf(reason, SOAPY_TEXT_BYTES, "%s", dlerror());
		return false;
	}
#define RESOLVE(result, function, parameters, arguments) \
	if (!(*(void **)&loaded##function = dlsym(library, "SoapySDR" #function))) { \
		snprintf(reason, SOAPY_TEXT_BYTES, "%s lacks SoapySDR" #function, name); \
		dlclose(library); \
		return false; \
	}
	SOAPY_FUNCTIONS(RESOLVE, RESOLVE)
	if (strncmp(soapy_getABIVersion(), "0.8", 3) != 0) {
		snprintf(reason, SOAPY_TEXT_BYTES, "%s has ABI %s", name, soapy_getABIVersion());
		dlclose(library);
		return false;
	}
	soapy_registerLogHandler(keep_log);
	return true;
}

void soapy_silence_uhd(const char *module) {
	enum { UHD_LOG_OFF = 6 };
	void *loaded = dlopen(module, RTLD_LAZY | RTLD_NOLOAD);
	if (!loaded) return;
	void (*set_console_level)(int); // uhd::log::set_console_level, which UHD's C interface lacks
	*(void **)&set_console_level = dlsym(loaded, "_ZN3uhd3log17set_console_levelENS0_14severity_levelE");
	if (set_console_level) set_console_level(UHD_LOG_OFF);
	dlclose(loaded);
}

static soapy_result explained(soapy_result r, char *reason) {
	if (r.code < 0) {
		const char *text = soapyDevice_lastError();
		snprintf(reason, SOAPY_TEXT_BYTES, "%s", *text ? text : soapy_errToStr(r.code));
	}
	return r;
}

soapy_result soapy_read(SOAPY_STREAM, float *b0, float *b1, float *b2, float *b3, size_t n, long us, char *reason) {
	void *buffers[] = {b0, b1, b2, b3};
	soapy_result r = {0};
	r.code = soapyDevice_readStream(d, s, buffers, n, &r.flags, &r.ns, us);
	return explained(r, reason);
}

soapy_result soapy_write(SOAPY_STREAM, float *first, float *others, size_t n, int flags, long long ns, long us, char *reason) {
	const void *buffers[] = {first, others, others, others};
	soapy_result r = {.flags = flags};
	r.code = soapyDevice_writeStream(d, s, buffers, n, &r.flags, ns, us);
	return explained(r, reason);
}

soapy_result soapy_status(SOAPY_STREAM) {
	size_t mask = 0;
	soapy_result r = {0};
	r.code = soapyDevice_readStreamStatus(d, s, &mask, &r.flags, &r.ns, 0);
	return r;
}
