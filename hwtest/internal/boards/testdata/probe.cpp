// probe DEVICE: asks a transceiver about itself, uses it rightly and wrongly, and prints "question: answer" for each.
// Its transmitter must be cabled to its receiver.
#include <SoapySDR/Device.h>
#include <SoapySDR/Formats.h>

#include <cmath>
#include <complex>
#include <cstdio>
#include <set>
#include <string>
#include <vector>

namespace {

const int RX = SOAPY_SDR_RX, TX = SOAPY_SDR_TX, timed = SOAPY_SDR_HAS_TIME, last = SOAPY_SDR_END_BURST;
const double rate = 1.92e6;
const size_t subframe = 1920;
const long long ms = 1000000;
const long patient = 10000000; // µs

SoapySDRDevice *device;
SoapySDRStream *streams[2];
std::vector<std::complex<float>> samples[2];
long long now; // the time after the last sample read
size_t echoes; // the samples read that hold a burst

void say(const std::string &question, const std::string &answer) { printf("%s: %s\n", question.c_str(), answer.c_str()); }
void say(const std::string &question, double answer) { printf("%s: %.6g\n", question.c_str(), answer); }
const char *outcome() { return SoapySDRDevice_lastStatus() ? "throws" : "returns"; }

std::string joined(char **list, const size_t &count) {
	std::string text;
	for (const std::string &word : std::set<std::string>(list, list + count)) text += word + " ";
	return text;
}

void sayRange(const std::string &question, const SoapySDRRange *ranges, const size_t &count) {
	say(question + " from", ranges[0].minimum);
	say(question + " to", ranges[count - 1].maximum);
}

void describe() {
	size_t n;
	say("hardware", SoapySDRDevice_getHardwareKey(device));
	say("clock sources", joined(SoapySDRDevice_listClockSources(device, &n), n));
	say("sensors", joined(SoapySDRDevice_listSensors(device, &n), n));
	say("has time", SoapySDRDevice_hasHardwareTime(device, ""));
	SoapySDRDevice_getHardwareTime(device, "");
	say("the time before a rate is set", outcome());
	for (int way : {RX, TX}) {
		std::string side = way == RX ? "RX " : "TX ";
		say(side + "channels", SoapySDRDevice_getNumChannels(device, way));
		say(side + "antennas", joined(SoapySDRDevice_listAntennas(device, way, 0, &n), n));
		say(side + "antenna", SoapySDRDevice_getAntenna(device, way, 0));
		SoapySDRDevice_setAntenna(device, way, 0, "none such");
		say(side + "unknown antenna", outcome());
		say(side + "sensors", joined(SoapySDRDevice_listChannelSensors(device, way, 0, &n), n));
		say(side + "has automatic gain", SoapySDRDevice_hasGainMode(device, way, 0));
		SoapySDRRange gains = SoapySDRDevice_getGainRange(device, way, 0);
		sayRange(side + "gain", &gains, 1);
		sayRange(side + "frequency", SoapySDRDevice_getFrequencyRange(device, way, 0, &n), n);
		sayRange(side + "rate", SoapySDRDevice_getSampleRateRange(device, way, 0, &n), n);
	}
}

bool isLime() { return std::string(SoapySDRDevice_getHardwareKey(device)).find("Lime") == 0; }

void setUp() {
	for (int way : {RX, TX}) {
		for (size_t channel = 0; channel < SoapySDRDevice_getNumChannels(device, way); channel++) {
			SoapySDRDevice_setSampleRate(device, way, channel, rate);
		}
		SoapySDRDevice_setGain(device, way, 0, 30.3);
		say("a gain of 30.3 dB, to the nearest dB", std::round(SoapySDRDevice_getGain(device, way, 0)));
	}
	for (int way : {RX, TX}) SoapySDRDevice_setFrequency(device, way, 0, 806e6, nullptr);
	say("RX locks on the TX frequency", SoapySDRDevice_readChannelSensor(device, RX, 0, "lo_locked"));
	SoapySDRDevice_setAntenna(device, TX, 0, isLime() ? "BAND1" : "TX/RX");
	SoapySDRDevice_setGain(device, TX, 0, 50);
}

SoapySDRStream *open(int way, size_t channels) {
	const size_t list[] = {0, 1};
	SoapySDRKwargs arguments = SoapySDRKwargs_fromString("latency=0.1");
	return streams[way] = SoapySDRDevice_setupStream(device, way, SOAPY_SDR_CF32, list, channels, &arguments);
}

void close() {
	for (SoapySDRStream *&stream : streams) {
		if (stream) SoapySDRDevice_deactivateStream(device, stream, 0, 0), SoapySDRDevice_closeStream(device, stream);
		stream = nullptr;
	}
}

int read(int *flags = nullptr, long timeout = patient) {
	void *buffers[] = {samples[0].data(), samples[1].data()};
	int got = 0;
	long long ns = 0;
	int n = SoapySDRDevice_readStream(device, streams[RX], buffers, subframe, &got, &ns, timeout);
	if (n > 0) now = ns + std::llround(n / rate * 1e9);
	for (int i = 0; i < n; i++) echoes += std::abs(samples[0][i]) > 0.006;
	if (flags) *flags = got & timed;
	return n;
}

int write(size_t count, long long ns, int flags, int *flagsAfter = nullptr) {
	static const std::vector<std::complex<float>> tone(subframe, 0.1f);
	const void *buffers[] = {tone.data()};
	int n = SoapySDRDevice_writeStream(device, streams[TX], buffers, count, &flags, ns, patient);
	if (flagsAfter) *flagsAfter = flags;
	return n;
}

// sayReports lets 20 ms pass, and tells the kinds of report. A LimeSDR's underflows only count idle wall time.
void sayReports(const std::string &question) {
	// A burst on time shows that all before it have been dealt with.
	write(subframe, now + 15 * ms, timed | last);
	for (int i = 0; i < 20; i++) read();
	SoapySDRDevice_getHardwareTime(device, "");
	std::set<int> codes;
	size_t mask;
	int flags;
	long long ns;
	for (int code; (code = SoapySDRDevice_readStreamStatus(device, streams[TX], &mask, &flags, &ns, 0)) != SOAPY_SDR_TIMEOUT;) {
		if (!isLime() || code != SOAPY_SDR_UNDERFLOW) codes.insert(code);
	}
	std::string text;
	for (int code : codes) text += std::to_string(code) + " ";
	say("reports after " + question, text);
	say("some of it goes out", echoes > 1.25 * subframe);
	echoes = 0;
}

void stream() {
	open(RX, 1), open(TX, 1);
	say("MTU", SoapySDRDevice_getStreamMTU(device, streams[RX]));
	say("a read before the start", read(nullptr, 1000));
	for (int way : {RX, TX}) SoapySDRDevice_activateStream(device, streams[way], 0, 0, 0);
	int flags;
	say("a read", read(&flags));
	say("its flags", flags);
	say("time starts at zero", now == ms);
	for (int i = 0; i < 10; i++) read();
	size_t mask;
	long long ns;
	say("RX has a status", SoapySDRDevice_readStreamStatus(device, streams[RX], &mask, &flags, &ns, 0) != SOAPY_SDR_NOT_SUPPORTED);

	say("a write", write(subframe, now + 4 * ms, timed | last, &flags));
	say("its flags afterwards", flags);
	sayReports("a burst on time");
	say("a write for time zero", write(subframe, 0, timed | last));
	sayReports("it");
	write(subframe, now - 2 * ms, timed | last);
	sayReports("a late burst");
	write(subframe, now + 4 * ms, timed | last), write(subframe, now + 5 * ms, timed | last);
	sayReports("two bursts that abut");
	for (int i = 0; i < 10; i++) write(subframe, now + (i - 3) * ms, timed | (i == 9 ? last : 0));
	sayReports("a burst that starts late and goes on");
	write(1020, now + 4 * ms, timed);
	for (int i = 0; i < 8; i++) read();
	write(1, now, timed | last);
	sayReports("a burst that runs dry");
	say("an empty write", write(0, now + 4 * ms, timed | last));

	long long before = now;
	for (int way : {TX, RX}) SoapySDRDevice_deactivateStream(device, streams[way], 0, 0);
	for (int way : {RX, TX}) SoapySDRDevice_activateStream(device, streams[way], 0, 0, 0);
	for (int i = 0; i < 5; i++) read();
	say("time goes on after a restart", now > before);
	close();
}

void streamTwoChannels() {
	open(RX, 2);
	say("MTU of two channels", SoapySDRDevice_getStreamMTU(device, streams[RX]));
	say("two channels start at once", SoapySDRDevice_activateStream(device, streams[RX], 0, 0, 0));
	close();
	open(RX, 2);
	say("two RX channels go with one TX channel", open(TX, 1) != nullptr);
	close();
}

} // namespace

int main(int, char **arguments) {
	device = SoapySDRDevice_makeStrArgs(arguments[1]);
	if (!device) return fprintf(stderr, "%s\n", SoapySDRDevice_lastError());
	for (auto &buffer : samples) buffer.resize(subframe);
	describe();
	setUp();
	stream();
	if (SoapySDRDevice_getNumChannels(device, RX) == 2) streamTwoChannels();
	return SoapySDRDevice_unmake(device);
}
