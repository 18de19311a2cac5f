# A master and two workers over one volume, with the master's pages at http://localhost:19999.
#   docker compose -f tools/deploy/compose.yaml up -d
#   docker compose -f tools/deploy/compose.yaml exec master varve runTests
# This file is untested: it has never been given to a container engine.
name: varve

x-daemon: &daemon
  build: {context: ../.., dockerfile: tools/deploy/Dockerfile}
  environment:
    ALLUXIO_JAVA_OPTS: >-
      -Dalluxio.master.hostname=master
      -Dalluxio.master.mount.table.root.ufs=/data
      -Dalluxio.worker.tieredstore.level0.alias=SSD
      -Dalluxio.worker.tieredstore.level0.dirs.path=/cache
      -Dalluxio.worker.tieredstore.level0.dirs.quota=2GB
  restart: unless-stopped
  stop_grace_period: 2m

# The tiers are volumes. A container's tmpfs would lose unpersisted files at each restart.
services:
  master:
    <<: *daemon
    hostname: master
    command: [masterd]
    ports: ["127.0.0.1:19999:19999"]
    volumes: ["journal:/var/lib/varve", "data:/data"]
  worker1:
    <<: *daemon
    hostname: worker1
    command: [workerd, -Dalluxio.worker.hostname=worker1]
    depends_on: [master]
    volumes: ["cache1:/cache", "data:/data"]
  worker2:
    <<: *daemon
    hostname: worker2
    command: [workerd, -Dalluxio.worker.hostname=worker2]
    depends_on: [master]
    volumes: ["cache2:/cache", "data:/data"]

volumes:
  journal:
  data:
  cache1:
  cache2:
