package web

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/cmd/lteue/internal/view"
	"github.com/lteue/lteue/cmd/lteue/internal/view/viewtest"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/rt/event"
)

func serve(t *testing.T) (*Server, *view.Run) {
	t.Helper()
	run := view.New("lteue run")
	s, err := Serve("0", run)
	require.NoError(t, err)
	t.Cleanup(s.Close)
	return s, run
}

func request(t *testing.T, method, url, host string) (status int, body string) {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	require.NoError(t, err)
	r.Host = host
	response, err := http.DefaultClient.Do(r)
	require.NoError(t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, string(content)
}

func TestAnAddressWithoutAHostIsOnLoopback(t *testing.T) {
	for address, want := range map[string]string{
		"8080": "127.0.0.1 8080", ":8080": "127.0.0.1 8080", "0.0.0.0:80": "0.0.0.0 80", "[::1]:9": "::1 9", "::1": "::1 3621",
		"bench": "bench 3621", "10.0.0.1": "10.0.0.1 3621", "65536": " ", "host:http": " ", "http://host:80": " ", ":": " ",
	} {
		host, port, err := split(address)
		assert.Equal(t, want, host+" "+port, address)
		assert.Equal(t, want == " ", err != nil, address)
	}
}

func TestOnlyKnownNamesAndRoutesAreServed(t *testing.T) {
	s, _ := serve(t)
	for host, want := range map[string]int{
		"": 200, "localhost:1": 200, "LOCALHOST": 200, "[::1]:1": 200,
		"rebound.example:" + s.port: 403, "localhost.example": 403, "127.0.0.1.example": 403,
	} {
		for _, route := range []string{"", "metrics", "live.js"} {
			status, _ := request(t, "GET", s.URL()+route, host)
			assert.Equal(t, want, status, host)
		}
	}
	status, _ := request(t, "GET", s.URL()+"web.go", "")
	assert.Equal(t, http.StatusNotFound, status)
	status, _ = request(t, "POST", s.URL(), "")
	assert.Equal(t, http.StatusMethodNotAllowed, status)
}

func TestMetricsFollowTheRunAndAreInTheManual(t *testing.T) {
	s, run := serve(t)
	_, body := request(t, "GET", s.URL()+"metrics", "")
	assert.NotContains(t, body, "snr", "it has not been measured")
	run.Add(&event.Status{
		Stage: event.StageMIB, Level: -20, Signal: event.Signal{SNR: 12.5},
		Counts: event.Counts{DownlinkFirst: 1, DownlinkBytes: 123456789012}, Timing: event.Timing{Replies: 1, Margin: 500},
	})
	assert.NotContains(t, body, "lteue_ue")
	d := event.Distribution{Count: 2, Median: 120, Max: 800}
	run.Add(&event.Population{
		UEs: 3, Attached: 2, Failed: 1, Causes: map[event.Cause]int{"no-rar": 1}, AttachTime: d, DownlinkRate: d, UplinkRate: d, DownlinkBLER: d, UplinkBLER: d,
	})
	_, body = request(t, "GET", s.URL()+"metrics", "")
	for _, line := range []string{
		"lteue_ues_attached 2", `lteue_ue_failures{cause="no-rar"} 1`, `lteue_ue_attach_seconds{percentile="50"} 0.12`, `lteue_ue_dl_bytes_per_second{percentile="100"} 100`,
		"lteue_rungs 5", "lteue_snr_db 12.5", "lteue_deadline_margin_seconds 0.5", "# TYPE lteue_dl_bytes_total counter\nlteue_dl_bytes_total 1.23456789012e+11",
	} {
		assert.Contains(t, body, "\n"+line+"\n")
	}
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "seeing.md"))
	require.NoError(t, err)
	names := regexp.MustCompile(`lteue_\w+`)
	assert.Subset(t, names.FindAllString(string(manual), -1), names.FindAllString(body, -1))
	assert.Subset(t, names.FindAllString(body, -1), names.FindAllString(string(manual), -1))
}

func TestABrowserFollowsTheRunToItsVerdict(t *testing.T) {
	s, run := serve(t)
	// The run ends only once the page's script has asked for news, so that only the script can show the verdict.
	routes := s.server.Handler
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		routes.ServeHTTP(w, r)
		if r.URL.Query().Has("follow") {
			run.Add(&event.Summary{Stage: event.StagePSS, Failure: &event.Failure{Cause: "no-cell", Evidence: viewtest.Hostile}})
		}
	}))
	defer front.Close()
	document := viewtest.Open(t, front.URL)
	assert.Contains(t, document, "<title>lteue run: Stopped after pss</title>")
	assert.Contains(t, document, "<code>no-cell</code>")
	assert.Contains(t, document, "<body>", "it is no longer live")
	assert.Equal(t, 1, strings.Count(document, "<script"))
	assert.NotContains(t, document, "<img")
}

func TestClosingWaitsForAnOpenPageToFetchTheVerdict(t *testing.T) {
	s, run := serve(t)
	s.followed = time.Now().Add(time.Minute) // a loaded host must not run out of time
	run.Add(&event.Summary{Stage: event.StageData})
	closed := make(chan struct{})
	go func() {
		s.Close()
		close(closed)
	}()
	time.Sleep(20 * time.Millisecond)
	_, body := request(t, "GET", s.URL()+"?follow", "")
	assert.Contains(t, body, "Reached data")
	<-closed
}
