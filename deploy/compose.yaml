# Make a key first, or the API refuses to listen:
#   docker compose -f deploy/compose.yaml run --rm --no-deps api keys add NAME --role admin
#   docker compose -f deploy/compose.yaml up -d
name: rerail

x-rerail: &rerail
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    RERAIL_REDIS_URL: redis://redis:6379/0
  depends_on: [redis]

services:
  api:
    <<: *rerail
    command: [serve, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"] # Put a proxy with TLS in front.
    volumes: ["keys:/var/lib/rerail"]
    networks: [default, store]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s

  worker:
    <<: *rerail
    command: [worker]
    networks: [store]
    deploy:
      replicas: 2

  redis:
    image: redis:7
    command: [redis-server, /etc/redis.conf, --protected-mode, "no"] # Only the internal network reaches it.
    restart: unless-stopped
    volumes: ["./redis.conf:/etc/redis.conf:ro", "store:/data"]
    networks: [store]

networks:
  store:
    internal: true

volumes:
  keys:
  store:
