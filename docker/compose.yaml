# The example on PostgreSQL: DATABASE_PASSWORD=… ADMIN_PASSWORD=… docker compose -f docker/compose.yaml up
services:
  server:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    # The example has no auth, so its port is published on the host's loopback only.
    command: ["serve", "--config", "example/relata.config.ts", "--allow-anonymous"]
    ports: ["127.0.0.1:4000:4000"]
    environment:
      DATABASE_URL: postgres://app@database:5432/app
      PGPASSWORD: ${DATABASE_PASSWORD:?Choose a password for the server's role}
    depends_on:
      database:
        condition: service_healthy
    # Longer than limits.timeoutMs, so that requests in flight can finish.
    stop_grace_period: 40s
    restart: unless-stopped

  database:
    image: postgres:18
    environment:
      POSTGRES_PASSWORD: ${ADMIN_PASSWORD:?Choose a password for the superuser}
      DATABASE_PASSWORD: ${DATABASE_PASSWORD:?Choose a password for the server's role}
    volumes:
      - relata-data:/var/lib/postgresql
      - ./create-role.sql:/docker-entrypoint-initdb.d/create-role.sql:ro
    healthcheck:
      # Over TCP, because the server that runs the first-start scripts listens on its socket alone.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=postgres"]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  relata-data:
