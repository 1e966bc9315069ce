package peers;

import com.espertech.esper.common.client.EventSender;
import com.espertech.esper.common.client.configuration.Configuration;
import com.espertech.esper.compiler.client.CompilerArguments;
import com.espertech.esper.compiler.client.EPCompilerProvider;
import com.espertech.esper.runtime.client.EPRuntime;
import com.espertech.esper.runtime.client.EPRuntimeProvider;
import com.espertech.esper.runtime.client.EPStatement;
import java.io.BufferedReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;

/**
 * Runs the rule book on Esper, measured as `rulebook/bench/worker.ts` measures the library.
 * Arguments: a file of EPL, a file of events, and the names of the rules' statements.
 */
public final class Bank {
  private static final int BATCH_SIZE = 1_000;
  private static final double EARTH_KM = 6371.0088;

  public static class Activity {
    public long ts;
    public String id, account, device, ip, country;
  }

  public static final class Payment extends Activity {
    public String card, merchant, currency, channel, status;
    public int mcc;
    public double amount, lat, lon;
  }

  public static final class Login extends Activity {
    public boolean ok;
  }

  public static final class Transfer extends Activity {
    public String payee;
    public double amount;
  }

  /** Takes one rule's matches. Esper finds a subscriber's method by its name and signature. */
  public static final class Subscriber {
    public Object lastRow;
    long matches;

    public void update(Object[] row) {
      lastRow = row;
      matches++;
    }
  }

  public static double km(double lat1, double lon1, double lat2, double lon2) {
    double along = Math.pow(Math.sin(Math.toRadians(lat2 - lat1) / 2), 2);
    double across = Math.pow(Math.sin(Math.toRadians(lon2 - lon1) / 2), 2);
    double chord = along + Math.cos(Math.toRadians(lat1)) * Math.cos(Math.toRadians(lat2)) * across;
    return 2 * EARTH_KM * Math.asin(Math.sqrt(chord));
  }

  public static void main(String[] args) throws Exception {
    Configuration configuration = Esper.configurationFor(List.of(Payment.class, Login.class, Transfer.class));
    String epl = Files.readString(Path.of(args[0]));
    EPRuntime runtime = EPRuntimeProvider.getDefaultRuntime(configuration);
    String deployment = runtime.getDeploymentService()
        .deploy(EPCompilerProvider.getCompiler().compile(epl, new CompilerArguments(configuration)))
        .getDeploymentId();
    Map<String, Subscriber> rules = new LinkedHashMap<>();
    for (String name : List.of(args).subList(2, args.length)) {
      EPStatement statement = runtime.getDeploymentService().getStatement(deployment, name);
      statement.setSubscriber(rules.computeIfAbsent(name, unused -> new Subscriber()));
    }
    EventSender payments = runtime.getEventService().getEventSender("Payment");
    EventSender logins = runtime.getEventService().getEventSender("Login");
    EventSender transfers = runtime.getEventService().getEventSender("Transfer");

    long bytesBefore = Round.liveBytes();
    long events = 0, nanos = 0;
    double cpuSeconds = 0;
    try (BufferedReader lines = Files.newBufferedReader(Path.of(args[1]))) {
      for (List<Activity> batch = readBatch(lines); !batch.isEmpty(); batch = readBatch(lines)) {
        cpuSeconds -= Round.cpuSeconds();
        nanos -= System.nanoTime();
        for (Activity event : batch) {
          (event instanceof Payment ? payments : event instanceof Login ? logins : transfers).sendEvent(event);
        }
        nanos += System.nanoTime();
        cpuSeconds += Round.cpuSeconds();
        events += batch.size();
      }
    }
    String counts = rules.entrySet().stream()
        .map(rule -> "\"" + rule.getKey() + "\":" + rule.getValue().matches)
        .collect(Collectors.joining(","));
    String shape = "{\"events\":%d,\"matching\":{\"seconds\":%.6f,\"cpuSeconds\":%.6f},\"bytes\":%d,\"counts\":[{%s}]}%n";
    System.out.printf(Locale.ROOT, shape, events, nanos / 1e9, cpuSeconds, Round.liveBytes() - bytesBefore, counts);
    System.exit(0);
  }

  private static List<Activity> readBatch(BufferedReader lines) throws Exception {
    List<Activity> batch = new ArrayList<>();
    for (String line; batch.size() < BATCH_SIZE && (line = lines.readLine()) != null; ) batch.add(parse(line));
    return batch;
  }

  /** A line has the fields in the order of `rulebook/bank.ts`. Equal texts become one object, which is Esper's best case. */
  private static Activity parse(String line) {
    String[] cells = line.split(",");
    Activity event = switch (cells[0]) {
      case "payment" -> {
        Payment payment = new Payment();
        payment.card = cells[7].intern();
        payment.merchant = cells[8].intern();
        payment.mcc = Integer.parseInt(cells[9]);
        payment.amount = Double.parseDouble(cells[10]);
        payment.currency = cells[11].intern();
        payment.channel = cells[12].intern();
        payment.status = cells[13].intern();
        payment.lat = Double.parseDouble(cells[14]);
        payment.lon = Double.parseDouble(cells[15]);
        yield payment;
      }
      case "login" -> {
        Login login = new Login();
        login.ok = Boolean.parseBoolean(cells[7]);
        yield login;
      }
      case "transfer" -> {
        Transfer transfer = new Transfer();
        transfer.payee = cells[7].intern();
        transfer.amount = Double.parseDouble(cells[8]);
        yield transfer;
      }
      default -> throw new IllegalArgumentException("Unknown event type: " + line);
    };
    event.id = cells[1];
    event.ts = Long.parseLong(cells[2]);
    event.account = cells[3].intern();
    event.device = cells[4].intern();
    event.ip = cells[5].intern();
    event.country = cells[6].intern();
    return event;
  }
}
