package io.vertxretry.support;

import io.vertxretry.Outcome;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** Records events as short lines: the kind, the attempt, and the milliseconds elapsed. */
public final class Events implements RetryListener {
  public final List<String> lines = new CopyOnWriteArrayList<>();
  public final List<RetryEvent> all = new CopyOnWriteArrayList<>();
  public final List<Outcome> outcomes = new CopyOnWriteArrayList<>();

  @Override
  public void onAttemptFailed(RetryEvent event) {
    add("failed", event);
  }

  @Override
  public void onRetryScheduled(RetryEvent event, Duration wait) {
    add("wait " + wait.toMillis(), event);
  }

  @Override
  public void onHedge(RetryEvent event) {
    add("hedge", event);
  }

  @Override
  public void onWaitEnded(RetryEvent event) {
    add("waited", event);
  }

  @Override
  public void onEnd(RetryEvent event, Outcome outcome) {
    add(outcome.name(), event);
    outcomes.add(outcome);
  }

  public RetryEvent last() {
    return all.get(all.size() - 1);
  }

  private void add(String kind, RetryEvent event) {
    all.add(event);
    lines.add(kind + " #" + event.attempt() + " @" + event.elapsed().toMillis());
  }
}
