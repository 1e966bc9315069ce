package peers;

import java.time.Duration;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.cep.CEP;
import org.apache.flink.cep.pattern.Pattern;
import org.apache.flink.cep.pattern.conditions.IterativeCondition;
import org.apache.flink.cep.pattern.conditions.SimpleCondition;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamUtils;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.Collector;
import peers.Events.Payment;

/**
 * Runs a pattern as one chain of operators on one thread, with state on the heap, objects reused and no checkpoints,
 * so that nothing is serialised. The query is "fraud" or "rising", then the window and the lag in milliseconds.
 */
final class Flink implements Harness.Peer {
  /** Not an event: it asks for a watermark at the latest time seen. */
  private static final Payment FLUSH = new Payment();

  /** Static, because Flink copies its functions. */
  private static volatile Round current;

  private final boolean fraud;
  private final long within;
  private final long lag;

  Flink(String query) {
    String[] words = query.split(" ");
    fraud = words[0].equals("fraud");
    within = Long.parseLong(words[1]);
    lag = Long.parseLong(words[2]);
  }

  @Override
  public void run(Round round) throws Exception {
    current = round;
    StreamExecutionEnvironment environment = StreamExecutionEnvironment.createLocalEnvironment(1);
    environment.getConfig().enableObjectReuse();
    long behind = lag;
    boolean keepAll = !fraud;
    DataStream<Payment> payments = environment.fromSequence(0, 0)
        .flatMap((Long once, Collector<Payment> out) ->
            current.drive(event -> out.collect((Payment) event), () -> out.collect(FLUSH)))
        .returns(Payment.class)
        .assignTimestampsAndWatermarks(WatermarkStrategy.<Payment>forGenerator(context -> new Watermarks(behind))
            .withTimestampAssigner((payment, previous) -> payment.ts))
        .filter(payment -> payment != FLUSH && (keepAll || payment.amount < 100 || payment.amount > 400));
    CEP.pattern(DataStreamUtils.reinterpretAsKeyedStream(payments, payment -> payment.account, Types.STRING),
            (fraud ? fraud() : rising()).within(Duration.ofMillis(within)))
        .flatSelect((match, out) -> current.update(
            new Object[] {match.get("a").get(0), match.get("b").get(0), match.get("c").get(0)}), Types.VOID);
    environment.execute();
  }

  private static Pattern<Payment, Payment> fraud() {
    return Pattern.<Payment>begin("a").where(SimpleCondition.of(payment -> payment.amount < 100))
        .followedByAny("b").where(SimpleCondition.of(payment -> payment.amount < 100))
        .followedByAny("c").where(SimpleCondition.of(payment -> payment.amount > 400));
  }

  private static Pattern<Payment, Payment> rising() {
    return Pattern.<Payment>begin("a")
        .followedByAny("b").where(new Above("a"))
        .followedByAny("c").where(SimpleCondition.of(payment -> payment.flagged)).where(new Above("b"));
  }

  private static final class Above extends IterativeCondition<Payment> {
    private final String step;

    Above(String step) {
      this.step = step;
    }

    @Override
    public boolean filter(Payment payment, Context<Payment> context) throws Exception {
      return payment.amount > context.getEventsForPattern(step).iterator().next().amount;
    }
  }

  /** A watermark every 100 events, `lag` behind the latest time. */
  private static final class Watermarks implements WatermarkGenerator<Payment> {
    private final long lag;
    private long latest, seen;

    Watermarks(long lag) {
      this.lag = lag;
    }

    @Override
    public void onEvent(Payment payment, long ts, WatermarkOutput output) {
      latest = Math.max(latest, ts);
      if (payment == FLUSH) output.emitWatermark(new Watermark(latest));
      else if (++seen % 100 == 0) output.emitWatermark(new Watermark(latest - lag));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }
}
