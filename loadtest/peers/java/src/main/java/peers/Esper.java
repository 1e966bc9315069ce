package peers;

import com.espertech.esper.common.client.EPCompiled;
import com.espertech.esper.common.client.EventSender;
import com.espertech.esper.common.client.configuration.Configuration;
import com.espertech.esper.common.client.util.AccessorStyle;
import com.espertech.esper.common.internal.context.util.ByteArrayProvidingClassLoader;
import com.espertech.esper.compiler.client.CompilerArguments;
import com.espertech.esper.compiler.client.EPCompileException;
import com.espertech.esper.compiler.client.EPCompilerProvider;
import com.espertech.esper.runtime.client.DeploymentOptions;
import com.espertech.esper.runtime.client.EPDeployment;
import com.espertech.esper.runtime.client.EPEventService;
import com.espertech.esper.runtime.client.EPRuntime;
import com.espertech.esper.runtime.client.EPRuntimeProvider;
import com.espertech.esper.runtime.client.EPStatement;
import java.util.List;
import peers.Events.Payment;
import peers.Events.R;
import peers.Events.S;
import peers.Events.T;

/** Runs EPL whose last statement gives the matches, on one thread with no locks, timer thread or listener queues. */
final class Esper implements Harness.Peer {
  private final EPCompiled compiled;
  private final EPRuntime runtime;
  private final DeploymentOptions options = new DeploymentOptions();
  private final boolean needsClock;

  Esper(String epl) throws EPCompileException {
    Configuration configuration = configurationFor(List.of(Payment.class, R.class, S.class, T.class));
    compiled = EPCompilerProvider.getCompiler().compile(epl, new CompilerArguments(configuration));
    runtime = EPRuntimeProvider.getDefaultRuntime(configuration);
    // Each deployment would load the generated classes again, and lose what the warm-up had compiled.
    ClassLoader shared = new ByteArrayProvidingClassLoader(compiled.getClasses(), Esper.class.getClassLoader());
    options.setDeploymentClassLoaderOption(context -> shared);
    needsClock = epl.contains("timer:");
  }

  static Configuration configurationFor(List<Class<?>> types) {
    Configuration configuration = new Configuration();
    configuration.getCommon().getEventMeta().setDefaultAccessorStyle(AccessorStyle.PUBLIC);
    for (Class<?> type : types) {
      configuration.getCommon().addEventType(type.getSimpleName(), type);
    }
    configuration.getCompiler().getByteCode().setAllowSubscriber(true);
    configuration.getRuntime().getExecution().setDisableLocking(true);
    configuration.getRuntime().getThreading().setInternalTimerEnabled(false);
    configuration.getRuntime().getThreading().setListenerDispatchPreserveOrder(false);
    configuration.getRuntime().getThreading().setInsertIntoDispatchPreserveOrder(false);
    return configuration;
  }

  @Override
  public void run(Round round) throws Exception {
    EPEventService service = runtime.getEventService();
    service.advanceTime(0);
    EPDeployment deployment = runtime.getDeploymentService().deploy(compiled, options);
    EPStatement[] statements = deployment.getStatements();
    statements[statements.length - 1].setSubscriber(round);
    EventSender payments = service.getEventSender("Payment");
    EventSender rs = service.getEventSender("R");
    EventSender ss = service.getEventSender("S");
    EventSender ts = service.getEventSender("T");
    round.drive(event -> {
      if (needsClock) service.advanceTime(event.ts);
      (event instanceof Payment ? payments : event instanceof R ? rs : event instanceof S ? ss : ts).sendEvent(event);
    }, () -> {});
    runtime.getDeploymentService().undeployAll();
  }
}
