//go:build cgo

#include "api.h"

#include <dlfcn.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// When its radio is unplugged, UHD throws from a destructor, where nothing can catch it and C++ ends the process.
// So each call leaves a way back for the terminate handler. The device may then hold locks, and is never called again.
static _Thread_local sigjmp_buf *way_back;
static _Thread_local bool last_call_abandoned;
static struct wreck {
	const SoapySDRDevice *device;
	struct wreck *next;
} *_Atomic wrecks;

static void add_wreck(const SoapySDRDevice *device) {
	struct wreck *wreck = device ? malloc(sizeof *wreck) : NULL;
	if (!wreck) return;
	*wreck = (struct wreck){device, wrecks};
	while (!atomic_compare_exchange_weak(&wrecks, &wreck->next, wreck)) {}
}

static bool is_wreck(const SoapySDRDevice *device) {
	struct wreck *wreck = wrecks;
	while (wreck && wreck->device != device) wreck = wreck->next;
	return wreck;
}

// A std::type_info of the Itanium C++ ABI.
typedef struct {
	const void *vtable;
	const char *name;
} type_info;
typedef void (*terminate_handler)(void);
static const type_info *(*current_exception_type)(void);
static terminate_handler previous_handler;

static void survive_uhd(void) {
	static const char uhd_namespace[] = "N3uhd";
	const type_info *type = current_exception_type();
	if (!type || strncmp(type->name, uhd_namespace, strlen(uhd_namespace)) != 0) {
		if (previous_handler) previous_handler();
		abort();
	}
	if (way_back) siglongjmp(*way_back, 1);
	// This is a thread of UHD's own. Our next call fails by itself.
	for (;;) pause();
}

static void catch_terminate(void *library) {
	terminate_handler (*set_terminate)(terminate_handler);
	*(void **)&set_terminate = dlsym(library, "_ZSt13set_terminatePFvvE");
	*(void **)&current_exception_type = dlsym(library, "__cxa_current_exception_type");
	if (set_terminate && current_exception_type) previous_handler = set_terminate(survive_uhd);
}

// A function that takes no device sees this d.
static const SoapySDRDevice *const d = NULL;

#define CALL(statement) \
	sigjmp_buf here; \
	last_call_abandoned = true; \
	if (sigsetjmp(here, 0) != 0) { \
		add_wreck(d); \
	} else if (!is_wreck(d)) { \
		way_back = &here; \
		statement; \
		last_call_abandoned = false; \
	} \
	way_back = NULL;

#define POINTER(result, name, parameters, arguments) static result (*loaded##name) parameters;
#define WRAPPER(result, name, parameters, arguments) \
	result soapy##name parameters { \
		result returned; \
		CALL(returned = loaded##name arguments) \
		return last_call_abandoned ? (result){0} : returned; \
	}
#define VOID_WRAPPER(result, name, parameters, arguments) void soapy##name parameters { CALL(loaded##name arguments) }
SOAPY_FUNCTIONS(POINTER, POINTER)
SOAPY_FUNCTIONS(WRAPPER, VOID_WRAPPER)

const char *soapy_exception(void) {
	if (last_call_abandoned) return "UHD has given the radio up, as it does when one is unplugged, until this program is started again";
	return loadedDevice_lastStatus() != 0 ? loadedDevice_lastError() : NULL;
}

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
	catch_terminate(library);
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

enum { STREAM_ERROR = -2 };

static soapy_result explained(soapy_result r, char *reason) {
	if (last_call_abandoned) r.code = STREAM_ERROR;
	if (r.code < 0) {
		const char *text = soapy_exception();
		snprintf(reason, SOAPY_TEXT_BYTES, "%s", text && *text ? text : soapy_errToStr(r.code));
	}
	return r;
}

soapy_result soapy_read(SOAPY_STREAM, float *b0, float *b1, float *b2, float *b3, size_t n, long us, char *reason) {
	void *buffers[] = {b0, b1, b2, b3};
	soapy_result r = {0};
	r.code = soapyDevice_readStream(d, s, buffers, n, &r.flags, &r.ns, us);
	return explained(r, reason);
}

soapy_result soapy_write(SOAPY_STREAM, float *b0, float *b1, float *b2, float *b3, size_t n, int flags, long long ns, long us, char *reason) {
	const void *buffers[] = {b0, b1, b2, b3};
	soapy_result r = {.flags = flags};
	r.code = soapyDevice_writeStream(d, s, buffers, n, &r.flags, ns, us);
	return explained(r, reason);
}

soapy_result soapy_status(SOAPY_STREAM) {
	size_t mask = 0;
	soapy_result r = {0};
	r.code = soapyDevice_readStreamStatus(d, s, &mask, &r.flags, &r.ns, 0);
	if (last_call_abandoned) r.code = STREAM_ERROR;
	return r;
}
