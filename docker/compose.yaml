# From the project's root:  docker compose -f docker/compose.yaml up
services:
  thetawatch:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: thetawatch
    init: true
    restart: unless-stopped
    # Longer than the server's shutdownTimeout.
    stop_grace_period: 15s
    ports:
      - "127.0.0.1:8080:8080"
    environment:
      # Taken from your shell. Without it, the server makes a key and prints it.
      - THETAWATCH_API_KEY
    volumes:
      - data:/data

volumes:
  data:
    name: thetawatch_data
