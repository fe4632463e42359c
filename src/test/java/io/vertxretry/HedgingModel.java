package io.vertxretry;

import static java.util.Objects.requireNonNullElse;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * What a task that hedges should do, worked out on paper as a list of events in time. It shares no
 * code with the engine. Times are milliseconds from the task's start.
 */
final class HedgingModel {
  record Terms(
      int attempts, long hedgeAfter, long backoff, long timeout, long deadline, long abortAt) {}

  /** The discarded are all results but the ending's, late ones too. */
  record Story(
      List<Long> calls, Set<Integer> givenUp, Set<String> discarded, String ending, long endedAt) {}

  private record Event(long time, String kind, int number) {}

  private final Terms terms;
  private final List<Model.Step> steps;
  private final List<Event> events = new ArrayList<>();
  private final List<Long> calls = new ArrayList<>();
  private final Set<Integer> flying = new HashSet<>();
  private final Set<Integer> givenUp = new HashSet<>();
  private final Set<String> results = new HashSet<>();

  /** The result of the latest attempt, if that was turned down. */
  private String turnedDown;

  private HedgingModel(Terms terms, List<Model.Step> steps) {
    this.terms = terms;
    this.steps = steps;
  }

  /** Returns null if two events fall together, since either may then come first. */
  static Story predict(Terms terms, List<Model.Step> steps) {
    return new HedgingModel(terms, steps).play();
  }

  private Story play() {
    events.add(new Event(terms.abortAt(), "aborted", 0));
    events.add(new Event(terms.deadline(), "deadline", 0));
    start(0);
    while (true) {
      events.removeIf(event -> event.number() > 0 && !flying.contains(event.number()));
      events.sort(Comparator.comparingLong(Event::time));
      Event next = events.remove(0);
      if (next.time() == events.get(0).time()) {
        return null;
      }
      String ending = take(next);
      if (ending != null) {
        givenUp.addAll(flying);
        results.remove(ending);
        return new Story(calls, givenUp, results, ending, next.time());
      }
    }
  }

  private void start(long now) {
    Model.Step step = steps.get(calls.size());
    calls.add(now);
    turnedDown = null;
    int number = calls.size();
    flying.add(number);
    events.removeIf(event -> event.kind().equals("hedge"));
    events.add(new Event(now + terms.hedgeAfter(), "hedge", 0));
    events.add(new Event(now + terms.timeout(), "timeout", number));
    if (step.act() != Model.Act.HANG) {
      events.add(new Event(now + step.takes(), step.act().name(), number));
    }
    if (step.act() == Model.Act.SUCCEED || step.act() == Model.Act.UNWANTED_RESULT) {
      results.add("value " + number);
    }
  }

  /** Returns the ending, or null if the task goes on. */
  private String take(Event event) {
    if (event.kind().equals("hedge") || event.kind().equals("retry")) {
      if (calls.size() < terms.attempts()) {
        start(event.time());
      }
      return null;
    }
    if (event.number() == 0) {
      return event.kind();
    }
    flying.remove(event.number());
    if (List.of("timeout", "CANCEL").contains(event.kind())) {
      givenUp.add(event.number());
    }
    boolean hasValue = List.of("SUCCEED", "UNWANTED_RESULT").contains(event.kind());
    String outcome =
        event.kind().equals("timeout")
            ? "timeout"
            : (hasValue ? "value " : "error ") + event.number();
    if (List.of("SUCCEED", "FAIL_FOR_GOOD").contains(event.kind())) {
      return outcome;
    }
    turnedDown =
        hasValue && (event.number() == calls.size() || (flying.isEmpty() && turnedDown == null))
            ? outcome
            : turnedDown;
    if (!flying.isEmpty()) {
      return null;
    }
    events.removeIf(other -> other.kind().equals("hedge"));
    if (calls.size() == terms.attempts()) {
      return requireNonNullElse(turnedDown, outcome);
    }
    if (event.time() + terms.backoff() >= terms.deadline()) {
      return requireNonNullElse(turnedDown, "deadline");
    }
    events.add(new Event(event.time() + terms.backoff(), "retry", 0));
    return null;
  }
}
