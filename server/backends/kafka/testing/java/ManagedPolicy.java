import java.util.List;
import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Forbids settings as a managed service does, and does not say which. It applies to topics by how their name begins. */
public class ManagedPolicy implements CreateTopicPolicy {
  private static final Map<String, List<String>> FORBIDDEN =
      Map.of("managed", List.of("max.message.bytes", "segment.ms"), "expiring", List.of("retention.ms"));

  @Override
  public void validate(RequestMetadata topic) {
    FORBIDDEN.forEach((prefix, settings) -> {
      if (topic.topic().startsWith(prefix) && settings.stream().anyMatch(topic.configs()::containsKey)) {
        throw new PolicyViolationException("Your plan does not allow this.");
      }
    });
  }

  @Override
  public void configure(Map<String, ?> settings) {}

  @Override
  public void close() {}
}
