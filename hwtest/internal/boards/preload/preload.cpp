// Preloaded in place of libusb: the bus holds one device, a board written in Go behind the Unix socket $LTEUE_BOARD.
// It also tells the board of each read and write of a SoapySDR stream, which keeps its clock in step with the host.
#include <SoapySDR/Device.h>
#include <libusb-1.0/libusb.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <mutex>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>
#include <vector>

struct libusb_context {
	int64_t id;
};
struct libusb_device {
	libusb_context *context;
	libusb_device_descriptor descriptor;
};
struct libusb_device_handle {
	libusb_device device;
};

namespace {

// Operation and Header are described in protocol.go.
enum Operation { Describe, String, Open, Control, Bulk, Submit, Cancel, Reap, Interrupt, WillRead, DidRead, DidWrite, Stopping };
struct Header {
	int64_t operation, context, transfer, endpoint, length, value, result, dataBytes;
};

struct Message : Header {
	std::vector<unsigned char> data;
	explicit Message(Operation what, const libusb_context *from = nullptr) : Header{} {
		operation = what;
		context = from ? from->id : 0;
	}
	int copyTo(unsigned char *buffer) const {
		if (!data.empty()) memcpy(buffer, data.data(), data.size());
		return result;
	}
};

// The drivers' threads outlive static destructors, so these are never destroyed.
std::recursive_mutex &completing = *new std::recursive_mutex;
struct Pool {
	std::mutex mutex;
	std::vector<int> idle;
} &pool = *new Pool;

int takeConnection() {
	std::lock_guard<std::mutex> hold(pool.mutex);
	if (!pool.idle.empty()) {
		int fd = pool.idle.back();
		pool.idle.pop_back();
		return fd;
	}
	const char *path = getenv("LTEUE_BOARD");
	sockaddr_un address{AF_UNIX, {}};
	strncpy(address.sun_path, path ? path : "", sizeof address.sun_path - 1);
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	// A failure shows when the connection is used.
	(void)connect(fd, reinterpret_cast<sockaddr *>(&address), sizeof address);
	return fd;
}

bool move(int fd, bool sending, void *bytes, size_t size) {
	for (char *at = static_cast<char *>(bytes), *end = at + size; at < end;) {
		ssize_t n = sending ? send(fd, at, end - at, MSG_NOSIGNAL) : recv(fd, at, end - at, MSG_WAITALL);
		if (n > 0) at += n;
		else if (n == 0 || errno != EINTR) return false;
	}
	return true;
}

// call turns a message into its reply. Each call under way has a connection of its own.
Message &call(Message &m) {
	int fd = takeConnection();
	Header *header = &m;
	m.dataBytes = m.data.size();
	bool answered = move(fd, true, header, sizeof *header) && move(fd, true, m.data.data(), m.data.size()) && move(fd, false, header, sizeof *header);
	m.data.resize(answered ? m.dataBytes : 0);
	if (answered && move(fd, false, m.data.data(), m.data.size())) {
		std::lock_guard<std::mutex> hold(pool.mutex);
		pool.idle.push_back(fd);
	} else {
		close(fd);
		m.result = LIBUSB_ERROR_NO_DEVICE;
	}
	return m;
}

int tell(Operation what, const libusb_context *context, int64_t length = 0, int64_t value = 0) {
	Message m(what, context);
	m.length = length;
	m.value = value;
	return call(m).result;
}

Message onEndpoint(Operation what, libusb_device_handle *handle, int endpoint, unsigned char *buffer, int length) {
	Message m(what, handle->device.context);
	m.endpoint = endpoint;
	m.length = length;
	if (!(endpoint & LIBUSB_ENDPOINT_IN)) m.data.assign(buffer, buffer + length);
	return m;
}

} // namespace

// Drivers keep devices beyond the life of their lists, so contexts and devices are never freed.
int libusb_init(libusb_context **context) {
	static std::atomic<int> count;
	if (context) *context = new libusb_context{int64_t(getpid()) << 32 | ++count};
	return 0;
}

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list) {
	*list = new libusb_device *[2]{};
	Message m(Describe);
	if (call(m).result < 0) return 0;
	**list = new libusb_device{context, {}};
	m.copyTo(reinterpret_cast<unsigned char *>(&(**list)->descriptor));
	return 1;
}

void libusb_free_device_list(libusb_device **list, int) { delete[] list; }

int libusb_get_device_descriptor(libusb_device *device, libusb_device_descriptor *descriptor) {
	*descriptor = device->descriptor;
	return 0;
}

int libusb_get_active_config_descriptor(libusb_device *, libusb_config_descriptor **descriptor) {
	static libusb_config_descriptor withoutInterfaces;
	*descriptor = &withoutInterfaces;
	return 0;
}

int libusb_get_configuration(libusb_device_handle *, int *configuration) {
	*configuration = 1;
	return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *, uint8_t index, unsigned char *text, int length) {
	Message m(String);
	m.value = index;
	m.length = length - 1;
	int n = call(m).copyTo(text);
	if (n >= 0) text[n] = 0;
	return n;
}

int libusb_open(libusb_device *device, libusb_device_handle **handle) {
	int result = tell(Open, device->context);
	if (result == 0) *handle = new libusb_device_handle{*device};
	return result;
}

libusb_device_handle *libusb_open_device_with_vid_pid(libusb_context *context, uint16_t vendor, uint16_t product) {
	libusb_device **list;
	libusb_device_handle *handle = nullptr;
	if (libusb_get_device_list(context, &list) > 0 && list[0]->descriptor.idVendor == vendor && list[0]->descriptor.idProduct == product) {
		libusb_open(list[0], &handle);
	}
	libusb_free_device_list(list, 0);
	return handle;
}

libusb_device *libusb_get_device(libusb_device_handle *handle) { return &handle->device; }
int libusb_get_device_speed(libusb_device *) { return LIBUSB_SPEED_SUPER; }

// These have nothing to do.
void libusb_exit(libusb_context *) {}
void libusb_close(libusb_device_handle *) {}
void libusb_unref_device(libusb_device *) {}
void libusb_free_config_descriptor(libusb_config_descriptor *) {}
int libusb_set_option(libusb_context *, libusb_option, ...) { return 0; }
int libusb_set_configuration(libusb_device_handle *, int) { return 0; }
int libusb_claim_interface(libusb_device_handle *, int) { return 0; }
int libusb_release_interface(libusb_device_handle *, int) { return 0; }
int libusb_kernel_driver_active(libusb_device_handle *, int) { return 0; }
int libusb_clear_halt(libusb_device_handle *, unsigned char) { return 0; }
int libusb_reset_device(libusb_device_handle *) { return 0; }
unsigned char *libusb_dev_mem_alloc(libusb_device_handle *, size_t) { return nullptr; }

int libusb_control_transfer(libusb_device_handle *handle, uint8_t type, uint8_t request, uint16_t value, uint16_t index,
                            unsigned char *buffer, uint16_t length, unsigned) {
	Message m = onEndpoint(Control, handle, type & LIBUSB_ENDPOINT_IN, buffer, length);
	m.value = int64_t(request) << 32 | int64_t(value) << 16 | index;
	return call(m).copyTo(buffer);
}

int libusb_bulk_transfer(libusb_device_handle *handle, unsigned char endpoint, unsigned char *buffer, int length, int *moved, unsigned) {
	Message m = onEndpoint(Bulk, handle, endpoint, buffer, length);
	int result = call(m).copyTo(buffer);
	if (moved) *moved = result < 0 ? 0 : result;
	return result < 0 ? result : 0;
}

libusb_transfer *libusb_alloc_transfer(int) { return static_cast<libusb_transfer *>(calloc(1, sizeof(libusb_transfer))); }

// Drivers free a cancelled transfer after a short wait, which a busy host can outlast. So it is kept, and only disarmed.
void libusb_free_transfer(libusb_transfer *transfer) {
	std::lock_guard<std::recursive_mutex> hold(completing);
	if (transfer) transfer->callback = nullptr;
}

int libusb_submit_transfer(libusb_transfer *transfer) {
	Message m = onEndpoint(Submit, transfer->dev_handle, transfer->endpoint, transfer->buffer, transfer->length);
	m.transfer = reinterpret_cast<intptr_t>(transfer);
	return call(m).result;
}

int libusb_cancel_transfer(libusb_transfer *transfer) {
	Message m(Cancel);
	m.transfer = reinterpret_cast<intptr_t>(transfer);
	int result = call(m).result;
	return result < 0 ? LIBUSB_ERROR_NOT_FOUND : 0;
}

int libusb_handle_events_timeout_completed(libusb_context *context, timeval *limit, int *completed) {
	if (completed && *completed) return 0;
	int64_t microseconds = limit->tv_sec * 1000000 + limit->tv_usec;
	for (;; microseconds = 0) {
		Message m(Reap, context);
		m.value = microseconds;
		if (call(m).result < 0) usleep(microseconds);
		if (m.result < 0 || !m.transfer) return 0;
		auto *transfer = reinterpret_cast<libusb_transfer *>(m.transfer);
		std::lock_guard<std::recursive_mutex> hold(completing);
		if (transfer->callback) {
			transfer->status = libusb_transfer_status(m.copyTo(transfer->buffer));
			transfer->actual_length = m.length;
			transfer->callback(transfer);
		}
		bool more = m.value;
		if (!more) return 0;
	}
}

int libusb_handle_events_timeout(libusb_context *context, timeval *limit) { return libusb_handle_events_timeout_completed(context, limit, nullptr); }
void libusb_interrupt_event_handler(libusb_context *context) { tell(Interrupt, context); }

int SoapySDRDevice_readStream(SoapySDRDevice *device, SoapySDRStream *stream, void *const *buffers, size_t count, int *flags, long long *ns, long timeout) {
	static const auto real = reinterpret_cast<decltype(&SoapySDRDevice_readStream)>(dlsym(RTLD_NEXT, __func__));
	tell(WillRead, nullptr, count);
	int result = real(device, stream, buffers, count, flags, ns, timeout);
	tell(DidRead, nullptr, result, *ns);
	return result;
}

int SoapySDRDevice_writeStream(SoapySDRDevice *device, SoapySDRStream *stream, const void *const *buffers, size_t count, int *flags, long long ns, long timeout) {
	static const auto real = reinterpret_cast<decltype(&SoapySDRDevice_writeStream)>(dlsym(RTLD_NEXT, __func__));
	bool timed = *flags & SOAPY_SDR_HAS_TIME;
	int result = real(device, stream, buffers, count, flags, ns, timeout);
	if (timed && result > 0) tell(DidWrite, nullptr, result, ns);
	return result;
}

int SoapySDRDevice_deactivateStream(SoapySDRDevice *device, SoapySDRStream *stream, int flags, long long ns) {
	static const auto real = reinterpret_cast<decltype(&SoapySDRDevice_deactivateStream)>(dlsym(RTLD_NEXT, __func__));
	tell(Stopping, nullptr, 0, true);
	int result = real(device, stream, flags, ns);
	tell(Stopping, nullptr, 0, false);
	return result;
}
