# One broker and three nodes, on ports 8081 to 8083. From the project's root:
#   THETAWATCH_API_KEY=$(openssl rand -hex 24) docker compose -p thetawatch-cluster -f docker/compose.cluster.yaml up
# One broker keeps one copy. For real use, point the nodes at a Kafka cluster with three.
x-node: &node
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  # Longer than the server's shutdownTimeout, and the time that it then takes to leave its group.
  stop_grace_period: 20s
  depends_on: [kafka]
  environment:
    THETAWATCH_KAFKA: kafka:9092
    THETAWATCH_PEER_PORT: "7080"
    # Taken from your shell. Without it, the nodes agree on a key and print it.
    THETAWATCH_API_KEY:

services:
  kafka:
    image: docker.io/apache/kafka:4.1.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data

  node1:
    <<: *node
    command: [serve, --advertise, node1]
    ports: ["127.0.0.1:8081:8080"]

  node2:
    <<: *node
    command: [serve, --advertise, node2]
    ports: ["127.0.0.1:8082:8080"]

  node3:
    <<: *node
    command: [serve, --advertise, node3]
    ports: ["127.0.0.1:8083:8080"]

volumes:
  kafka:
    name: thetawatch-cluster_kafka
