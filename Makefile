GOLANGCI_LINT := v2.15.0
TOOLS := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/lteue/golangci-lint-$(GOLANGCI_LINT)
export GOFLAGS += -trimpath

.PHONY: build demo deps test test-slow lint linter bench boards hwtest interop dist

# bin/lteue. With CGO_ENABLED=0 it needs no C compiler, and loses only SoapySDR.
build:
	go build -o bin/lteue ./cmd/lteue

demo: build
	bin/lteue demo

# The programs and headers that the tests hold lteue against.
deps:
	scripts/install-deps

test: deps
	go test ./...

# The sweeps and soaks that `make test` has no time for.
test-slow: deps
	LTEUE_SLOW=1 go test -run '^TestSlow' $$(grep -rl --include='*_test.go' '^func TestSlow' . | xargs dirname | sort -u)

lint: linter
	go vet ./...
	$(TOOLS)/golangci-lint run
	cd internal/dsp/simd/gen && go vet ./... && $(TOOLS)/golangci-lint run

linter: $(TOOLS)/golangci-lint

$(TOOLS)/golangci-lint:
	GOBIN=$(TOOLS) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT)

# With SRSRAN_DIR naming a built srsRAN_4G, its test programs are timed in the same run.
bench: build
	bin/lteue bench

# Needs root, and srsenb and srsepc: installed, or built under SRSRAN_DIR. ARGS go to `go test`.
interop: build
	go test -count=1 -timeout=0 -v ./hwtest/internal/interop -lteue $(CURDIR)/bin/lteue $(ARGS)

dist:
	scripts/dist $(ARCH)

# The real drivers above mock boards, in the cases that are too slow for `make test`; see docs/boards.md.
boards: deps
	go test -count=1 ./hwtest/internal/suite -run 'OnEachDriver|Overflows|WholeFiles|Abort' -slow

# The radio suite on real hardware, or on mock boards without RADIO; see docs/radios.md.
# It transmits only with TRANSMIT=loopback or TRANSMIT=attach.
hwtest:
	go test -count=1 -v ./hwtest/internal/suite -run '^Test(Streaming|Timestamps|CableLoopback|Attach)$$' \
		-radio '$(RADIO)' -earfcn $(or $(EARFCN),3350) -rate $(or $(RATE),0) -antennas $(or $(ANTENNAS),1) \
		-transmit '$(TRANSMIT)' -flags '$(FLAGS)'
