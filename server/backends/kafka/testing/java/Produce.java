import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Produce ADDRESS TOPIC CODEC...: sends the lines of its input with each codec in turn, to the partition of that
 * codec's position. "CODEC" in a line stands for the codec's name, and an empty line is a tombstone.
 */
public class Produce {
  public static void main(String[] args) throws Exception {
    List<String> lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8)).lines().toList();
    for (int partition = 0; partition + 2 < args.length; partition++) {
      String codec = args[partition + 2];
      Map<String, Object> settings =
          Map.of("bootstrap.servers", args[0], "compression.type", codec, "batch.size", 400_000, "linger.ms", 60_000);
      List<Future<?>> sent = new ArrayList<>();
      try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
        for (String line : lines) {
          String value = line.isEmpty() ? null : line.replace("CODEC", codec);
          sent.add(producer.send(new ProducerRecord<>(args[1], partition, "key", value)));
        }
      }
      for (Future<?> one : sent) one.get();
    }
  }
}
