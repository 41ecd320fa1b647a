// Package web serves the page of a run as it goes, and its figures as Prometheus metrics.
package web

import (
	"cmp"
	"context"
	_ "embed" // for the script
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/net/netutil"

	"github.com/lteue/lteue/cmd/lteue/internal/view"
)

const (
	// DefaultPort is named after TS 36.211.
	DefaultPort = "3621"
	loopback    = "127.0.0.1"

	maxConnections, maxHeaderBytes = 64, 64 << 10
	readTimeout, writeTimeout      = 5 * time.Second, 10 * time.Second
	// redrawAfter bounds the work that any number of browsers cause.
	redrawAfter = 400 * time.Millisecond
	// lastWords is how long an open page is given to fetch the verdict.
	lastWords = 1500 * time.Millisecond
)

//go:embed live.js
var script string

// Server serves one run.
type Server struct {
	run    *view.Run
	server http.Server
	// host is as the user named it.
	host, port string

	mutex sync.Mutex
	page  []byte
	drawn time.Time
	// final is set once the page has the verdict, and told closed once an open page has fetched that.
	final    bool
	told     chan struct{}
	tell     func()
	followed time.Time
}

// IsAddress reports whether a word has the form PORT or [HOST]:PORT.
func IsAddress(word string) bool {
	_, err := strconv.ParseUint(word[strings.LastIndex(word, ":")+1:], 10, 64)
	return err == nil && !strings.Contains(word, "/")
}

// split takes PORT, :PORT, HOST:PORT or HOST.
func split(address string) (host, port string, err error) {
	if _, notIP := netip.ParseAddr(address); notIP == nil || !strings.Contains(address, ":") && !IsAddress(address) {
		return address, DefaultPort, nil
	}
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err = net.SplitHostPort(address)
	if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil {
		return "", "", fmt.Errorf("%q is not PORT or HOST:PORT with a port up to 65535", address)
	}
	return cmp.Or(host, loopback), port, nil
}

// Serve starts to serve a run. An address without a host is on loopback, and port 0 is any that is free.
func Serve(address string, run *view.Run) (*Server, error) {
	host, port, err := split(address)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("port %s of %s is in use: name another, or 0 for any that is free", port, host)
	case err != nil:
		return nil, fmt.Errorf("%w: name an address of this machine, and a port above 1023", err)
	}
	s := &Server{run: run, host: host, port: strconv.Itoa(listener.Addr().(*net.TCPAddr).Port), told: make(chan struct{})}
	s.tell = sync.OnceFunc(func() { close(s.told) })
	routes := http.NewServeMux()
	routes.HandleFunc("GET /{$}", s.servePage)
	routes.HandleFunc("GET /live.js", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
		_, _ = io.WriteString(w, script) // a client that has left needs no answer
	})
	routes.HandleFunc("GET /metrics", s.serveMetrics)
	s.server = http.Server{
		Handler: s.guard(routes), ReadTimeout: readTimeout, WriteTimeout: writeTimeout, MaxHeaderBytes: maxHeaderBytes,
		ErrorLog: log.New(io.Discard, "", 0),
	}
	go s.server.Serve(netutil.LimitListener(listener, maxConnections)) //nolint:errcheck // it retries all but the closing
	return s, nil
}

// URL returns the page's address.
func (s *Server) URL() string { return "http://" + net.JoinHostPort(s.host, s.port) + "/" }

// guard refuses a name that someone else's DNS could have pointed here, so that no other site can read the page.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := (&url.URL{Host: r.Host}).Hostname()
		if _, notIP := netip.ParseAddr(name); notIP != nil && !strings.EqualFold(name, "localhost") && !strings.EqualFold(name, s.host) {
			http.Error(w, "lteue answers to an IP address, to localhost, and to the name given in --web", http.StatusForbidden)
			return
		}
		header := w.Header()
		header.Set("Cache-Control", "no-store")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Content-Security-Policy", "frame-ancestors 'none'")
		next.ServeHTTP(w, r)
	})
}

func (s *Server) servePage(w http.ResponseWriter, r *http.Request) {
	page, err := s.draw(r.URL.Query().Has("follow"))
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = w.Write(page) // a client that has left needs no answer
}

func (s *Server) draw(following bool) (page []byte, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if over := s.run.State().Summary != nil; !s.final && (over || time.Since(s.drawn) >= redrawAfter) {
		page, err = s.run.HTML(true)
		if err != nil {
			return nil, err
		}
		s.page, s.drawn, s.final = page, time.Now(), over
	}
	if following {
		s.followed = time.Now()
	}
	if following && s.final {
		s.tell()
	}
	return s.page, nil
}

// Close stops the server, once a page that is open has fetched the verdict.
func (s *Server) Close() {
	s.mutex.Lock()
	deadline := s.followed.Add(lastWords)
	s.mutex.Unlock()
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	select {
	case <-s.told:
	case <-ctx.Done():
	}
	if s.server.Shutdown(ctx) != nil {
		_ = s.server.Close() // the run's outcome does not depend on it
	}
}
