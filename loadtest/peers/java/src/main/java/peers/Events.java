package peers;

/** The events of the workloads, as the plain objects that Esper and Flink read fastest. */
public final class Events {
  private Events() {}

  public static class Event {
    public long ts;
  }

  public static final class Payment extends Event {
    public String account;
    public int amount;
    public boolean flagged;
  }

  public static final class R extends Event {
    public int a, b, k;
    public String c;
  }

  public static final class S extends Event {
    public int d, e, f, k;
  }

  public static final class T extends Event {
    public int g, h, k;
    public String i;
  }

  /** Reads a line of the stream file: the type, the time, then the fields in the order of `workloads/`. */
  static Event parse(String line) {
    String[] cells = line.split(",");
    Event event = switch (cells[0]) {
      case "payment" -> {
        Payment payment = new Payment();
        payment.account = cells[2].intern();
        payment.amount = Integer.parseInt(cells[3]);
        payment.flagged = cells.length > 4 && Boolean.parseBoolean(cells[4]);
        yield payment;
      }
      case "R" -> {
        R r = new R();
        r.a = Integer.parseInt(cells[2]);
        r.b = Integer.parseInt(cells[3]);
        r.c = cells[4];
        r.k = Integer.parseInt(cells[5]);
        yield r;
      }
      case "S" -> {
        S s = new S();
        s.d = Integer.parseInt(cells[2]);
        s.e = Integer.parseInt(cells[3]);
        s.f = Integer.parseInt(cells[4]);
        s.k = Integer.parseInt(cells[5]);
        yield s;
      }
      case "T" -> {
        T t = new T();
        t.g = Integer.parseInt(cells[2]);
        t.h = Integer.parseInt(cells[3]);
        t.i = cells[4];
        t.k = Integer.parseInt(cells[5]);
        yield t;
      }
      default -> throw new IllegalArgumentException("Unknown event type: " + line);
    };
    event.ts = Long.parseLong(cells[1]);
    return event;
  }
}
