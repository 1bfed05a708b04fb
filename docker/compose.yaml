# docker compose -f docker/compose.yaml up --build
name: bci-online

services:
  bci-online:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    # LSL finds streams by multicast and then connects to ports of their own, which a bridge network breaks.
    network_mode: host
    # Any flag of `serve` can be added. BCI_ONLINE_HOST=0.0.0.0 opens it to the network, and needs a token.
    command: ["--host", "${BCI_ONLINE_HOST:-127.0.0.1}"]
    environment:
      PORT: "${BCI_ONLINE_PORT:-8000}"
      BCI_ONLINE_TOKEN: "${BCI_ONLINE_TOKEN:-}"
    volumes:
      - data:/data
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    init: true
    restart: unless-stopped
    stop_grace_period: 30s

volumes:
  data:
