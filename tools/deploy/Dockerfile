# From the top of a clone: docker build -f tools/deploy/Dockerfile -t varve .
# This file is untested: it has never been given to a container engine.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN make build

FROM debian:12-slim
RUN useradd --system --uid 10001 --home-dir /var/lib/varve varve && install -d -o varve -g varve /var/lib/varve /data /cache
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/ /usr/local/bin/
USER varve
ENV ALLUXIO_HOME=/var/lib/varve
VOLUME /var/lib/varve
EXPOSE 19998 19999 19200 29999 30000
ENTRYPOINT ["varve"]
CMD ["local"]
