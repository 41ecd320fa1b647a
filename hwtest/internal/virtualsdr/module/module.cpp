// A SoapySDR module, driver=virtual, that passes every call to a device written in Go over a Unix socket.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <cstdint>
#include <cstring>
#include <mutex>
#include <sstream>
#include <stdexcept>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Stream;
using std::string;
using Strings = std::vector<string>;

// Message is the header of calls and replies alike; protocol.go describes it.
struct Message {
	char name[24];
	int64_t way, channel, count, flags, time, timeout;
	double value;
	int64_t thrown, logLevel, textBytes, logBytes, buffers;
};

struct Call : Message {
	string text;
	explicit Call(const char *method, int direction = 0, size_t index = 0) : Message{} {
		strncpy(name, method, sizeof name - 1);
		way = direction;
		channel = index;
	}
	Call &with(const string &s) { return text = s, *this; }
	Call &with(double v) { return value = v, *this; }
};

// Link holds a connection for each call that is under way at once.
class Link {
public:
	explicit Link(const string &path) : path(path) {}
	~Link() {
		for (int fd : idle) close(fd);
	}

	// run sends the buffers of a write after the call, and fills those of a read after the reply.
	Call run(Call call, const void *const *from = nullptr, void *const *into = nullptr) {
		int fd = take();
		string log;
		try {
			call.textBytes = call.text.size();
			put(fd, static_cast<Message *>(&call), sizeof(Message));
			put(fd, call.text.data(), call.text.size());
			for (int64_t i = 0; i < call.buffers; i++) put(fd, from[i], call.count * sampleBytes);
			get(fd, static_cast<Message *>(&call), sizeof(Message));
			call.text.resize(call.textBytes);
			log.resize(call.logBytes);
			get(fd, &call.text[0], call.text.size());
			get(fd, &log[0], log.size());
			for (int64_t i = 0; i < call.buffers; i++) get(fd, into[i], call.count * sampleBytes);
		} catch (...) {
			close(fd);
			throw;
		}
		{
			std::lock_guard<std::mutex> hold(mutex);
			idle.push_back(fd);
		}
		if (call.logLevel) SoapySDR::log(SoapySDR::LogLevel(call.logLevel), log);
		if (call.thrown) throw std::runtime_error(call.text);
		return call;
	}

private:
	static const size_t sampleBytes = 8;

	int take() {
		std::lock_guard<std::mutex> hold(mutex);
		if (!idle.empty()) {
			int fd = idle.back();
			idle.pop_back();
			return fd;
		}
		sockaddr_un address{};
		address.sun_family = AF_UNIX;
		strncpy(address.sun_path, path.c_str(), sizeof address.sun_path - 1);
		int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
		if (connect(fd, reinterpret_cast<sockaddr *>(&address), sizeof address) == 0) return fd;
		close(fd);
		throw std::runtime_error("no virtual device at " + path);
	}

	template <typename Transfer> static void whole(size_t size, Transfer transfer) {
		for (size_t done = 0; done < size;) {
			ssize_t n = transfer(done);
			if (n > 0) done += n;
			else if (n == 0 || errno != EINTR) throw std::runtime_error("the virtual device has gone");
		}
	}
	static void put(int fd, const void *p, size_t size) {
		whole(size, [=](size_t at) { return send(fd, static_cast<const char *>(p) + at, size - at, MSG_NOSIGNAL); });
	}
	static void get(int fd, void *p, size_t size) {
		whole(size, [=](size_t at) { return recv(fd, static_cast<char *>(p) + at, size - at, MSG_WAITALL); });
	}

	const string path;
	std::mutex mutex;
	std::vector<int> idle;
};

struct Handle {
	int way;
	size_t channels;
};

class Virtual : public SoapySDR::Device {
public:
	explicit Virtual(const Kwargs &args) : link(args.at("socket")) { link.run(Call("make").with(SoapySDR::KwargsToString(args))); }
	~Virtual() override {
		try {
			link.run(Call("unmake"));
		} catch (const std::exception &) {
		}
	}

	string getHardwareKey() const override { return link.run(Call("getHardwareKey")).text; }
	size_t getNumChannels(int d) const override { return link.run(Call("getNumChannels", d)).count; }
	double getMasterClockRate() const override { return link.run(Call("getMasterClockRate")).value; }
	void setMasterClockRate(double v) override { link.run(Call("setMasterClockRate").with(v)); }
	void setReferenceClockRate(double v) override { link.run(Call("setReferenceClockRate").with(v)); }
	Strings listClockSources() const override { return words(Call("listClockSources")); }
	void setClockSource(const string &s) override { link.run(Call("setClockSource").with(s)); }
	string getClockSource() const override { return link.run(Call("getClockSource")).text; }
	Strings listSensors() const override { return words(Call("listSensors")); }
	Strings listSensors(int d, size_t c) const override { return words(Call("listChannelSensors", d, c)); }
	string readSensor(const string &k) const override { return link.run(Call("readSensor").with(k)).text; }
	string readSensor(int d, size_t c, const string &k) const override { return link.run(Call("readSensor", d, c).with(k)).text; }
	void writeSetting(int d, size_t c, const string &k, const string &) override { link.run(Call("writeSetting", d, c).with(k)); }
	bool hasHardwareTime(const string &) const override { return link.run(Call("hasHardwareTime")).count; }
	long long getHardwareTime(const string &) const override { return link.run(Call("getHardwareTime")).time; }
	void setHardwareTime(long long, const string &) override { link.run(Call("setHardwareTime")); }
	void setCommandTime(long long ns, const string &) override {
		Call call("setCommandTime");
		call.time = ns;
		link.run(call);
	}

	SoapySDR::RangeList getSampleRateRange(int d, size_t c) const override { return {range(Call("getSampleRateRange", d, c))}; }
	void setSampleRate(int d, size_t c, double v) override { link.run(Call("setSampleRate", d, c).with(v)); }
	double getSampleRate(int d, size_t c) const override { return link.run(Call("getSampleRate", d, c)).value; }
	SoapySDR::RangeList getFrequencyRange(int d, size_t c) const override { return {range(Call("getFrequencyRange", d, c))}; }
	void setFrequency(int d, size_t c, double v, const Kwargs &a) override {
		link.run(Call("setFrequency", d, c).with(v).with(SoapySDR::KwargsToString(a)));
	}
	double getFrequency(int d, size_t c) const override { return link.run(Call("getFrequency", d, c)).value; }
	void setBandwidth(int d, size_t c, double v) override { link.run(Call("setBandwidth", d, c).with(v)); }
	double getBandwidth(int d, size_t c) const override { return link.run(Call("getBandwidth", d, c)).value; }
	Strings listAntennas(int d, size_t c) const override { return words(Call("listAntennas", d, c)); }
	void setAntenna(int d, size_t c, const string &s) override { link.run(Call("setAntenna", d, c).with(s)); }
	string getAntenna(int d, size_t c) const override { return link.run(Call("getAntenna", d, c)).text; }
	bool hasGainMode(int d, size_t c) const override { return link.run(Call("hasGainMode", d, c)).count; }
	void setGainMode(int d, size_t c, bool on) override { link.run(Call("setGainMode", d, c).with(double(on))); }
	SoapySDR::Range getGainRange(int d, size_t c) const override { return range(Call("getGainRange", d, c)); }
	void setGain(int d, size_t c, double v) override { link.run(Call("setGain", d, c).with(v)); }
	double getGain(int d, size_t c) const override { return link.run(Call("getGain", d, c)).value; }

	Strings getStreamFormats(int, size_t) const override { return {"CF32"}; }
	string getNativeStreamFormat(int, size_t, double &fullScale) const override { return fullScale = 1, "CF32"; }
	Stream *setupStream(int d, const string &format, const std::vector<size_t> &channels, const Kwargs &a) override {
		if (format != "CF32") throw std::runtime_error("the virtual device has only CF32");
		size_t count = std::max<size_t>(channels.size(), 1);
		link.run(Call("setupStream", d, count).with(SoapySDR::KwargsToString(a)));
		return reinterpret_cast<Stream *>(new Handle{d, count});
	}
	void closeStream(Stream *s) override {
		Call call = on(s, "closeStream");
		delete reinterpret_cast<Handle *>(s);
		link.run(call);
	}
	size_t getStreamMTU(Stream *s) const override { return link.run(on(s, "getStreamMTU")).count; }
	int activateStream(Stream *s, int flags, long long ns, size_t n) override { return link.run(on(s, "activateStream", n, flags, ns)).count; }
	int deactivateStream(Stream *s, int flags, long long ns) override { return link.run(on(s, "deactivateStream", 0, flags, ns)).count; }

	int readStream(Stream *s, void *const *buffers, size_t n, int &flags, long long &ns, long us) override {
		Call reply = link.run(on(s, "readStream", n, flags, 0, us), nullptr, buffers);
		return flags = reply.flags, ns = reply.time, reply.count;
	}
	int writeStream(Stream *s, const void *const *buffers, size_t n, int &flags, long long ns, long us) override {
		Call call = on(s, "writeStream", n, flags, ns, us);
		call.buffers = call.channel;
		Call reply = link.run(call, buffers);
		return flags = reply.flags, reply.count;
	}
	int readStreamStatus(Stream *s, size_t &mask, int &flags, long long &ns, long us) override {
		Call reply = link.run(on(s, "readStreamStatus", 0, 0, 0, us));
		return mask = 1, flags = reply.flags, ns = reply.time, reply.count;
	}

private:
	static Call on(Stream *s, const char *name, size_t count = 0, int flags = 0, long long ns = 0, long us = 0) {
		Handle *h = reinterpret_cast<Handle *>(s);
		Call call(name, h->way, h->channels);
		call.count = count, call.flags = flags, call.time = ns, call.timeout = us;
		return call;
	}
	Strings words(const Call &call) const {
		std::istringstream in(link.run(call).text);
		Strings list;
		for (string word; in >> word;) list.push_back(word);
		return list;
	}
	SoapySDR::Range range(const Call &call) const {
		Strings ends = words(call);
		return {std::stod(ends.at(0)), std::stod(ends.at(1))};
	}

	mutable Link link;
};

SoapySDR::KwargsList find(const Kwargs &args) {
	try {
		Kwargs found = SoapySDR::KwargsFromString(Link(args.at("socket")).run(Call("find")).text);
		found["socket"] = args.at("socket");
		return {found};
	} catch (const std::exception &) {
		return {};
	}
}

SoapySDR::Device *make(const Kwargs &args) { return new Virtual(args); }

SoapySDR::Registry registration("virtual", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
