package io.vertxretry;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * What a task should do, worked out on paper: it shares no code with the engine. Times are
 * milliseconds from the task's start.
 */
final class Model {
  static final long NONE = 1_000_000_000;

  enum Act {
    SUCCEED,
    FAIL,
    FAIL_FOR_GOOD,
    THROW,
    CANCEL,
    UNWANTED_RESULT,
    HANG
  }

  record Step(Act act, long takes) {}

  record Terms(
      int attempts,
      int spent,
      long firstWait,
      int factor,
      long longestWait,
      long timeout,
      long deadline) {}

  /**
   * The ending is "value N" for attempt N's result, "error N", "timeout", "deadline" or "aborted".
   */
  record Story(
      List<Long> calls,
      List<Long> waits,
      List<Integer> cancelled,
      Set<String> late,
      String ending,
      long endedAt) {}

  private final List<Long> calls = new ArrayList<>();
  private final List<Long> waits = new ArrayList<>();
  private final List<Integer> cancelled = new ArrayList<>();
  private final Set<String> late = new HashSet<>();

  static Story predict(Terms terms, List<Step> steps, long abortAt) {
    return abortAt < 0 ? new Model().end("aborted", 0) : new Model().play(terms, steps, abortAt);
  }

  private Story play(Terms terms, List<Step> steps, long abortAt) {
    long now = 0;
    for (int number = terms.spent() + 1; ; number++) {
      Step step = steps.get(calls.size());
      calls.add(now);
      long answered = step.act() == Act.HANG ? NONE : now + step.takes();
      long cutAt = Math.min(now + terms.timeout(), terms.deadline());
      boolean hasValue = step.act() == Act.SUCCEED || step.act() == Act.UNWANTED_RESULT;
      boolean cut = answered > Math.min(cutAt, abortAt);
      if (cut || step.act() == Act.CANCEL) {
        cancelled.add(number);
      }
      if (cut && hasValue) {
        late.add("value " + number);
      }
      now = Math.min(answered, cutAt);
      if (abortAt < now) {
        return end("aborted", abortAt);
      }
      if (cut && now == terms.deadline()) {
        return end("deadline", now);
      }

      String outcome = cut ? "timeout" : (hasValue ? "value " : "error ") + number;
      boolean isFinal = !cut && (step.act() == Act.SUCCEED || step.act() == Act.FAIL_FOR_GOOD);
      if (isFinal || number >= terms.attempts()) {
        return end(outcome, now);
      }
      long wait = terms.firstWait();
      for (int k = 1; k < number; k++) {
        wait = Math.min(wait * terms.factor(), terms.longestWait());
      }
      if (now + wait >= terms.deadline()) {
        return end(outcome.startsWith("value") ? outcome : "deadline", now);
      }
      waits.add(wait);
      now += wait;
      if (abortAt < now) {
        return end("aborted", abortAt);
      }
    }
  }

  private Story end(String ending, long time) {
    return new Story(calls, waits, cancelled, late, ending, time);
  }

  /** Names a failure as a story does. */
  static String describe(Throwable error) {
    if (error instanceof RetryException) {
      return error instanceof TaskAbortedException ? "aborted" : "deadline";
    }
    return error instanceof AttemptTimeoutException ? "timeout" : error.getMessage();
  }
}
