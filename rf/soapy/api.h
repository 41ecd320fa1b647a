// The part of SoapySDR 0.8's C interface that is used. A test holds it against the real headers.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
	size_t size;
	char **keys, **vals;
} soapy_kwargs;

typedef struct {
	double minimum, maximum, step;
} soapy_range;

#ifndef SOAPY_SDR_ABI_VERSION
typedef struct SoapySDRDevice SoapySDRDevice;
typedef struct SoapySDRStream SoapySDRStream;
typedef soapy_kwargs SoapySDRKwargs;
typedef soapy_range SoapySDRRange;
typedef void (*SoapySDRLogHandler)(unsigned level, const char *message);
#endif

#define SOAPY_GET const SoapySDRDevice *d
#define SOAPY_SET SoapySDRDevice *d
#define SOAPY_CHANNEL int way, size_t channel
#define SOAPY_STREAM SoapySDRDevice *d, SoapySDRStream *s

// X(result, name without "SoapySDR", parameters, arguments); V is for those without a result.
#define SOAPY_FUNCTIONS(X, V) \
	X(const char *, _getABIVersion, (void), ()) \
	X(const char *, _getLibVersion, (void), ()) \
	X(char **, _listModules, (size_t *n), (n)) \
	V(void, _loadModules, (void), ()) \
	X(SoapySDRKwargs, _getLoaderResult, (const char *path), (path)) \
	V(void, _registerLogHandler, (SoapySDRLogHandler handler), (handler)) \
	X(const char *, _errToStr, (int code), (code)) \
	V(void, _free, (void *p), (p)) \
	V(void, Strings_clear, (char ***list, size_t n), (list, n)) \
	X(SoapySDRKwargs, Kwargs_fromString, (const char *text), (text)) \
	V(void, Kwargs_clear, (SoapySDRKwargs *args), (args)) \
	V(void, KwargsList_clear, (SoapySDRKwargs *list, size_t n), (list, n)) \
	X(int, Device_lastStatus, (void), ()) \
	X(const char *, Device_lastError, (void), ()) \
	X(SoapySDRKwargs *, Device_enumerateStrArgs, (const char *args, size_t *n), (args, n)) \
	X(SoapySDRDevice *, Device_makeStrArgs, (const char *args), (args)) \
	X(int, Device_unmake, (SOAPY_SET), (d)) \
	X(char *, Device_getHardwareKey, (SOAPY_GET), (d)) \
	X(size_t, Device_getNumChannels, (SOAPY_GET, int way), (d, way)) \
	X(double, Device_getMasterClockRate, (SOAPY_GET), (d)) \
	X(int, Device_setReferenceClockRate, (SOAPY_SET, double rate), (d, rate)) \
	X(char **, Device_listClockSources, (SOAPY_GET, size_t *n), (d, n)) \
	X(int, Device_setClockSource, (SOAPY_SET, const char *source), (d, source)) \
	X(char *, Device_getClockSource, (SOAPY_GET), (d)) \
	X(char **, Device_listSensors, (SOAPY_GET, size_t *n), (d, n)) \
	X(char *, Device_readSensor, (SOAPY_GET, const char *key), (d, key)) \
	X(char **, Device_listChannelSensors, (SOAPY_GET, SOAPY_CHANNEL, size_t *n), (d, way, channel, n)) \
	X(char *, Device_readChannelSensor, (SOAPY_GET, SOAPY_CHANNEL, const char *key), (d, way, channel, key)) \
	X(int, Device_writeChannelSetting, (SOAPY_SET, SOAPY_CHANNEL, const char *key, const char *value), (d, way, channel, key, value)) \
	X(bool, Device_hasHardwareTime, (SOAPY_GET, const char *what), (d, what)) \
	X(long long, Device_getHardwareTime, (SOAPY_GET, const char *what), (d, what)) \
	X(int, Device_setCommandTime, (SOAPY_SET, long long ns, const char *what), (d, ns, what)) \
	X(SoapySDRRange *, Device_getSampleRateRange, (SOAPY_GET, SOAPY_CHANNEL, size_t *n), (d, way, channel, n)) \
	X(int, Device_setSampleRate, (SOAPY_SET, SOAPY_CHANNEL, double rate), (d, way, channel, rate)) \
	X(double, Device_getSampleRate, (SOAPY_GET, SOAPY_CHANNEL), (d, way, channel)) \
	X(SoapySDRRange *, Device_getFrequencyRange, (SOAPY_GET, SOAPY_CHANNEL, size_t *n), (d, way, channel, n)) \
	X(int, Device_setFrequency, (SOAPY_SET, SOAPY_CHANNEL, double hz, const SoapySDRKwargs *args), (d, way, channel, hz, args)) \
	X(double, Device_getFrequency, (SOAPY_GET, SOAPY_CHANNEL), (d, way, channel)) \
	X(int, Device_setBandwidth, (SOAPY_SET, SOAPY_CHANNEL, double hz), (d, way, channel, hz)) \
	X(double, Device_getBandwidth, (SOAPY_GET, SOAPY_CHANNEL), (d, way, channel)) \
	X(char **, Device_listAntennas, (SOAPY_GET, SOAPY_CHANNEL, size_t *n), (d, way, channel, n)) \
	X(int, Device_setAntenna, (SOAPY_SET, SOAPY_CHANNEL, const char *name), (d, way, channel, name)) \
	X(char *, Device_getAntenna, (SOAPY_GET, SOAPY_CHANNEL), (d, way, channel)) \
	X(bool, Device_hasGainMode, (SOAPY_GET, SOAPY_CHANNEL), (d, way, channel)) \
	X(int, Device_setGainMode, (SOAPY_SET, SOAPY_CHANNEL, bool automatic), (d, way, channel, automatic)) \
	X(SoapySDRRange, Device_getGainRange, (SOAPY_GET, SOAPY_CHANNEL), (d, way, channel)) \
	X(int, Device_setGain, (SOAPY_SET, SOAPY_CHANNEL, double db), (d, way, channel, db)) \
	X(int, Device_setGainElement, (SOAPY_SET, SOAPY_CHANNEL, const char *name, double db), (d, way, channel, name, db)) \
	X(double, Device_getGain, (SOAPY_GET, SOAPY_CHANNEL), (d, way, channel)) \
	X(SoapySDRStream *, Device_setupStream, (SOAPY_SET, int way, const char *format, const size_t *channels, size_t n, const SoapySDRKwargs *args), (d, way, format, channels, n, args)) \
	X(int, Device_closeStream, (SOAPY_STREAM), (d, s)) \
	X(size_t, Device_getStreamMTU, (SOAPY_GET, SoapySDRStream *s), (d, s)) \
	X(int, Device_activateStream, (SOAPY_STREAM, int flags, long long ns, size_t n), (d, s, flags, ns, n)) \
	X(int, Device_deactivateStream, (SOAPY_STREAM, int flags, long long ns), (d, s, flags, ns)) \
	X(int, Device_readStream, (SOAPY_STREAM, void *const *buffers, size_t n, int *flags, long long *ns, long us), (d, s, buffers, n, flags, ns, us)) \
	X(int, Device_writeStream, (SOAPY_STREAM, const void *const *buffers, size_t n, int *flags, long long ns, long us), (d, s, buffers, n, flags, ns, us)) \
	X(int, Device_readStreamStatus, (SOAPY_STREAM, size_t *mask, int *flags, long long *ns, long us), (d, s, mask, flags, ns, us))

// Each function has a wrapper named soapy and the rest of its name, which calls it once soapy_load has succeeded.
#define SOAPY_DECLARE(result, name, parameters, arguments) result soapy##name parameters;
SOAPY_FUNCTIONS(SOAPY_DECLARE, SOAPY_DECLARE)

enum { SOAPY_TEXT_BYTES = 512 };

// soapy_load returns false and the reason if the library, or a function in it, is missing.
bool soapy_load(const char *name, char reason[SOAPY_TEXT_BYTES]);

// soapy_exception returns the text of what this thread's last call threw, or NULL.
const char *soapy_exception(void);

// soapy_next_log takes the oldest waiting message and returns its level, or 0 if there is none.
unsigned soapy_next_log(char message[SOAPY_TEXT_BYTES]);

// soapy_silence_uhd ends UHD's printing to standard error, if the loaded module of that path is linked with UHD.
void soapy_silence_uhd(const char *module);

typedef struct {
	int code, flags;
	long long ns;
} soapy_result;

// The buffers come one by one, since Go may not store its pointers in C's memory.
// An exception's text goes to reason, because it belongs to the thread.
soapy_result soapy_read(SOAPY_STREAM, float *b0, float *b1, float *b2, float *b3, size_t n, long us, char *reason);
soapy_result soapy_write(SOAPY_STREAM, float *b0, float *b1, float *b2, float *b3, size_t n, int flags, long long ns, long us, char *reason);
soapy_result soapy_status(SOAPY_STREAM);
