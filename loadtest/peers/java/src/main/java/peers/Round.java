package peers;

import com.sun.management.OperatingSystemMXBean;
import java.lang.management.ManagementFactory;
import java.lang.management.MemoryType;
import java.util.Locale;
import java.util.function.Consumer;
import peers.Events.Event;

/** One run of a fresh engine over the stream, measured as `harness/rounds.ts` measures one in JavaScript. */
public final class Round {
  private static final int EVENTS_BETWEEN_LOOKS = 100;
  private static final OperatingSystemMXBean SYSTEM = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);

  /** Public, so that no compiler can prove that a row is unused. */
  public Object lastRow;

  private final Event[] events;
  private final int untimed;
  private final double capSeconds;
  private final long probeEvery;
  private int at;
  private long matches, probeAt, nanos, cpuNanos, bytesBefore, heapBytes;

  Round(Event[] events, int untimed, double capSeconds, long probeEvery) {
    this.events = events;
    this.untimed = untimed;
    this.capSeconds = capSeconds;
    this.probeEvery = probeEvery;
    probeAt = probeEvery > 0 ? probeEvery : Long.MAX_VALUE;
    if (probeEvery > 0) bytesBefore = liveBytes();
  }

  /** Takes a match. Esper finds a subscriber's method by this name and signature. */
  public void update(Object[] row) {
    lastRow = row;
    if (++matches >= probeAt) probe();
  }

  /** Feeds the stream to an engine. After `flush`, the engine must have given the matches of all that it was fed. */
  void drive(Consumer<Event> insert, Runnable flush) {
    while (at < untimed) insert.accept(events[at++]);
    flush.run();
    long deadline = System.nanoTime() + (long) (capSeconds * 1e9);
    start();
    do {
      int end = Math.min(at + EVENTS_BETWEEN_LOOKS, events.length);
      while (at < end) insert.accept(events[at++]);
    } while (at < events.length && System.nanoTime() < deadline);
    flush.run();
    if (probeEvery > 0) probe();
    stop();
  }

  static double cpuSeconds() {
    return SYSTEM.getProcessCpuTime() / 1e9;
  }

  String toJson() {
    String shape = "{\"events\":%d,\"matches\":%d,\"seconds\":%.9f,\"cpuSeconds\":%.9f,\"heapBytes\":%d}";
    return String.format(Locale.ROOT, shape, at, matches, nanos / 1e9, cpuNanos / 1e9, heapBytes);
  }

  private void probe() {
    stop();
    heapBytes = Math.max(heapBytes, liveBytes() - bytesBefore);
    probeAt = matches + probeEvery;
    start();
  }

  private void start() {
    cpuNanos -= SYSTEM.getProcessCpuTime();
    nanos -= System.nanoTime();
  }

  private void stop() {
    nanos += System.nanoTime();
    cpuNanos += SYSTEM.getProcessCpuTime();
  }

  /** Read as the collection left it: the present usage would count the buffer that a thread takes next. */
  static long liveBytes() {
    System.gc();
    return ManagementFactory.getMemoryPoolMXBeans().stream()
        .filter(pool -> pool.getType() == MemoryType.HEAP)
        .mapToLong(pool -> pool.getCollectionUsage().getUsed())
        .sum();
  }
}
