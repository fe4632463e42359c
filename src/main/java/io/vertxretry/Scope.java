package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.IdentityHashMap;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The live activities of one verticle instance, or of one event loop outside any verticle. Each is
 * in exactly one list: here, or in an {@link Agenda} while its alarm is set. When the verticle is
 * undeployed or Vert.x closes, the scope aborts them all before it lets the close go on.
 *
 * <p>The lists and the agendas are confined to the context.
 */
final class Scope {
  static final String VERTX_CLOSED = "Vert.x closed";
  private static final String UNDEPLOYED = "verticle undeployed";

  private final Context context;
  private final AbortIndex index;
  private final Link unalarmed = new Link();
  private final IdentityHashMap<RetryClock, Agenda> agendas = new IdentityHashMap<>(2);
  private final Promise<String> closeSignal = Promise.promise();
  private volatile @Nullable String closeReason;

  Scope(Context context, AbortIndex index) {
    this.context = context;
    this.index = index;
  }

  Context context() {
    return context;
  }

  AbortIndex index() {
    return index;
  }

  /** For tasks driven by hand, which have no activity here between their steps. */
  Future<String> closeSignal() {
    return closeSignal.future();
  }

  @Nullable String closeReason() {
    return closeReason;
  }

  /** Returns why a task with this plan must not go on here, or null. */
  @Nullable String abortReason(Plan plan) {
    String reason = closeReason;
    return reason != null ? reason : plan.signalled();
  }

  static String reasonForClosing(Context context) {
    return Contexts.isClosing(context.owner()) ? VERTX_CLOSED : UNDEPLOYED;
  }

  void add(Activity<?> activity) {
    unalarmed.append(activity);
  }

  Agenda agenda(RetryClock clock) {
    Agenda agenda = agendas.get(clock);
    if (agenda == null) {
      agenda = new Agenda(this, clock);
      agendas.put(clock, agenda);
    }
    return agenda;
  }

  void dropIdleTimer(RetryClock clock) {
    Agenda agenda = agendas.get(clock);
    if (agenda != null) {
      agenda.dropIfIdle();
    }
  }

  void forget(RetryClock clock, Agenda agenda) {
    agendas.remove(clock, agenda);
  }

  /** May be called from any thread. */
  void close(Runnable done) {
    String reason = reasonForClosing(context);
    closeReason = reason;
    closeSignal.complete(reason);
    Contexts.post(context, () -> abortAll(reason, done));
  }

  private void abortAll(String reason, Runnable done) {
    List.copyOf(agendas.values()).forEach(agenda -> agenda.drainTo(unalarmed));
    Slice slice = new Slice();
    while (unalarmed.first() instanceof Activity<?> activity && slice.allowsStep()) {
      activity.unlink();
      activity.shutDown(reason);
    }
    if (unalarmed.isEmpty()) {
      // Behind the aborts, where those were queued.
      Contexts.post(context, done);
    } else {
      Contexts.loop(context).nextTurn(() -> Contexts.run(context, () -> abortAll(reason, done)));
    }
  }
}
