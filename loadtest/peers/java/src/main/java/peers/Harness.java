package peers;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import peers.Events.Event;

/** Arguments: engine, query, stream file, untimed events, cap in seconds, matches between samples of the heap. */
public final class Harness {
  private static final double WARM_UP_SECONDS = 3;
  /** On a busy machine the compiler's threads get too little of the warm-up's wall time. */
  private static final double WARM_UP_CPU_SECONDS = 4;
  private static final double ENOUGH_SECONDS = 2;
  private static final int MOST_ROUNDS = 9;

  interface Peer {
    /** Sets the query up afresh, sends its matches to `round.update`, and calls `round.drive`. */
    void run(Round round) throws Exception;
  }

  public static void main(String[] args) throws Exception {
    Peer peer = switch (args[0]) {
      case "Esper" -> new Esper(args[1]);
      case "Flink CEP" -> new Flink(args[1]);
      case "Siddhi" -> new Siddhi(args[1]);
      default -> throw new IllegalArgumentException("Unknown engine: " + args[0]);
    };
    Event[] events = Files.readAllLines(Path.of(args[2])).stream().map(Events::parse).toArray(Event[]::new);
    int untimed = Integer.parseInt(args[3]);
    double capSeconds = Double.parseDouble(args[4]);

    long warmUntil = after(WARM_UP_SECONDS);
    double cpuUntil = Round.cpuSeconds() + WARM_UP_CPU_SECONDS;
    while (System.nanoTime() < warmUntil || Round.cpuSeconds() < cpuUntil) {
      peer.run(new Round(events, untimed, WARM_UP_SECONDS / 2, 0));
    }

    List<String> rounds = new ArrayList<>();
    long enoughAt = after(ENOUGH_SECONDS);
    do {
      Round round = new Round(events, untimed, capSeconds, rounds.isEmpty() ? Long.parseLong(args[5]) : 0);
      peer.run(round);
      rounds.add(round.toJson());
    } while (rounds.size() < MOST_ROUNDS && System.nanoTime() < enoughAt);
    System.out.println(rounds);
    System.exit(0);
  }

  private static long after(double seconds) {
    return System.nanoTime() + (long) (seconds * 1e9);
  }
}
