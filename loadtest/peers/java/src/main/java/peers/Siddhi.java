package peers;

import io.siddhi.core.SiddhiAppRuntime;
import io.siddhi.core.SiddhiManager;
import io.siddhi.core.event.Event;
import io.siddhi.core.stream.input.InputHandler;
import io.siddhi.core.stream.output.StreamCallback;
import peers.Events.Payment;
import peers.Events.R;
import peers.Events.S;

/** Runs queries that insert into `Matches`, synchronously and in event time. */
final class Siddhi implements Harness.Peer {
  private static final String STREAMS = """
      @app:playback
      define stream Payment (ts long, account string, amount int, flagged bool);
      define stream R (a int, b int, c string, k int);
      define stream S (d int, e int, f int, k int);
      """;

  private final SiddhiManager manager = new SiddhiManager();
  private final String queries;

  Siddhi(String queries) {
    this.queries = queries;
  }

  @Override
  public void run(Round round) {
    SiddhiAppRuntime runtime = manager.createSiddhiAppRuntime(STREAMS + queries);
    runtime.addCallback("Matches", new StreamCallback() {
      @Override
      public void receive(Event[] matches) {
        for (Event match : matches) round.update(match.getData());
      }
    });
    InputHandler payments = runtime.getInputHandler("Payment");
    InputHandler rs = runtime.getInputHandler("R");
    InputHandler ss = runtime.getInputHandler("S");
    runtime.start();
    round.drive(event -> {
      try {
        if (event instanceof Payment p) payments.send(p.ts, new Object[] {p.ts, p.account, p.amount, p.flagged});
        else if (event instanceof R r) rs.send(r.ts, new Object[] {r.a, r.b, r.c, r.k});
        else if (event instanceof S s) ss.send(s.ts, new Object[] {s.d, s.e, s.f, s.k});
      } catch (InterruptedException interrupted) {
        throw new IllegalStateException(interrupted);
      }
    }, () -> {});
    runtime.shutdown();
  }
}
