# Three servers behind one address, for a large class: docker compose up --build
# To add one, give it an entry here, under depends_on, and in deploy/nginx.conf.

x-replica: &replica
  build: .
  restart: unless-stopped
  networks: [replicas]
  environment:
    # Each is passed on if it is set.
    - EPICORE_PASSWORD
    - EPICORE_PREFIX
    - EPICORE_ALLOW_WEBSOCKET_ORIGIN
    - EPICORE_SESSION_SECONDS
    - EPICORE_SPARE_PAGES
    - EPICORE_WEBSOCKET_MB
    - EPICORE_MAX_NODES
    - EPICORE_MAX_EDGES
    - EPICORE_MAX_CONTACTS
    - EPICORE_MAX_RUNS
    - EPICORE_MAX_STEPS
    - EPICORE_MAX_COUNTS
    - EPICORE_MAX_POINTS
    - EPICORE_MAX_UPLOAD_MB
    - EPICORE_MAX_WORK
    - EPICORE_MAX_SECONDS
    - EPICORE_MAX_CLASSES
    - EPICORE_MAX_STUDENTS
    - EPICORE_MAX_CLASS_HOURS
  volumes:
    - classes:/opt/epicore/classes  # All replicas share the live classes, so a phone may reach any of them.
  # For your own lessons, add `- EPICORE_LESSONS=/lessons` above, and here:
  # - ./my-lessons:/lessons:ro

services:
  replica-1: *replica
  replica-2: *replica
  replica-3: *replica

  proxy:
    image: nginx:stable-alpine
    restart: unless-stopped
    ports: ["${PORT:-5006}:8080"]
    networks: [default, replicas]
    volumes: ["./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro"]
    depends_on:
      replica-1: {condition: service_healthy}
      replica-2: {condition: service_healthy}
      replica-3: {condition: service_healthy}

volumes:
  classes:

networks:
  replicas:
    internal: true  # The servers need no way out.
