FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY . .
RUN make build

# lteue loads SoapySDR at run time. Add the modules of your radios, such as soapysdr-module-uhd.
FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends libsoapysdr0.8 && rm -rf /var/lib/apt/lists/*
COPY --from=build /src/bin/lteue /usr/local/bin/
ENTRYPOINT ["lteue"]
CMD ["demo"]
