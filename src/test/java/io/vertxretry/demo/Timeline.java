package io.vertxretry.demo;

import io.vertx.core.json.JsonObject;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import java.time.Duration;

/** Prints what tasks do, each line with the time since its scene began. */
final class Timeline implements RetryListener {
  private long start;

  void scene(String title) {
    start = System.nanoTime();
    System.out.println("\n" + title);
  }

  void say(String line) {
    System.out.printf("  %5d ms  %s%n", (System.nanoTime() - start) / 1_000_000, line);
  }

  @Override
  public void onAttemptFailed(RetryEvent event) {
    failed(event.attempt(), event.error().getMessage());
  }

  @Override
  public void onRetryScheduled(RetryEvent event, Duration wait) {
    waiting(wait.toMillis());
  }

  @Override
  public void onHedge(RetryEvent event) {
    say("attempt " + event.attempt() + " starts beside the first");
  }

  /** Shows an event that the verticle published. */
  void onJobEvent(JsonObject event) {
    switch (event.getString("event")) {
      case "attemptFailed" -> failed(event.getInteger("attempt"), event.getString("error"));
      case "retryScheduled" -> waiting(event.getLong("waitMs"));
      default -> {}
    }
  }

  private void failed(int attempt, String error) {
    say("attempt " + attempt + " failed: " + error);
  }

  private void waiting(long millis) {
    say("waiting " + millis + " ms");
  }
}
