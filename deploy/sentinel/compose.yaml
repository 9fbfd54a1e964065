# ../compose.yaml with three Redis servers and three sentinels. To outlast a machine, put each pair on one of its own.
#   docker compose -f deploy/sentinel/compose.yaml run --rm --no-deps api keys add NAME --role admin
#   docker compose -f deploy/sentinel/compose.yaml up -d
name: rerail-sentinel

x-rerail: &rerail
  build:
    context: ../..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    RERAIL_REDIS_URL: redis+sentinel://sentinel-1,sentinel-2,sentinel-3/rerail/0

# Each keeps its own copy of its configuration in its volume, since that is where it notes who the master is. The
# addresses are fixed, because Sentinel knows a server by its address.
x-redis: &redis
  image: redis:7
  restart: unless-stopped
  command:
    - sh
    - -c
    - >-
      [ -f /data/own.conf ] || { cat /etc/rerail/$$CONF; echo "protected-mode no"; echo "$$FIRST_START"; } > /data/own.conf;
      exec redis-server /data/own.conf $$MODE

services:
  api:
    <<: *rerail
    command: [serve, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"] # Put a proxy with TLS in front.
    volumes: ["keys:/var/lib/rerail"]
    networks: [default, store]

  worker:
    <<: *rerail
    command: [worker]
    networks: [store]
    deploy:
      replicas: 2

  redis-1:
    <<: *redis
    environment: {CONF: redis.conf}
    volumes: [".:/etc/rerail:ro", "redis-1:/data"]
    networks: {store: {ipv4_address: 172.29.0.11}}

  redis-2:
    <<: *redis
    environment: {CONF: redis.conf, FIRST_START: replicaof 172.29.0.11 6379}
    volumes: [".:/etc/rerail:ro", "redis-2:/data"]
    networks: {store: {ipv4_address: 172.29.0.12}}

  redis-3:
    <<: *redis
    environment: {CONF: redis.conf, FIRST_START: replicaof 172.29.0.11 6379}
    volumes: [".:/etc/rerail:ro", "redis-3:/data"]
    networks: {store: {ipv4_address: 172.29.0.13}}

  sentinel-1:
    <<: *redis
    environment: {CONF: sentinel.conf, MODE: --sentinel}
    volumes: [".:/etc/rerail:ro", "sentinel-1:/data"]
    networks: {store: {ipv4_address: 172.29.0.21}}
    depends_on: [redis-1]

  sentinel-2:
    <<: *redis
    environment: {CONF: sentinel.conf, MODE: --sentinel}
    volumes: [".:/etc/rerail:ro", "sentinel-2:/data"]
    networks: {store: {ipv4_address: 172.29.0.22}}
    depends_on: [redis-1]

  sentinel-3:
    <<: *redis
    environment: {CONF: sentinel.conf, MODE: --sentinel}
    volumes: [".:/etc/rerail:ro", "sentinel-3:/data"]
    networks: {store: {ipv4_address: 172.29.0.23}}
    depends_on: [redis-1]

networks:
  store:
    internal: true
    ipam:
      config: [{subnet: 172.29.0.0/24, ip_range: 172.29.0.128/25}]

volumes:
  keys:
  redis-1:
  redis-2:
  redis-3:
  sentinel-1:
  sentinel-2:
  sentinel-3:
