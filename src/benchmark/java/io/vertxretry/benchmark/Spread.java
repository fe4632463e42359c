package io.vertxretry.benchmark;

import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;

/** Shows what whole runs gave: their median, and their range. */
final class Spread {
  private Spread() {}

  static String of(String format, List<Double> runs) {
    return String.format(
        Locale.ROOT,
        format + " (" + format + " to " + format + ")",
        Report.median(runs),
        Collections.min(runs),
        Collections.max(runs));
  }

  /** Compares within each run, since the machine's speed drifts between them. */
  static String ofRatios(List<Double> runs, List<Double> beside) {
    return of(
        "%.2f",
        IntStream.range(0, runs.size()).mapToObj(run -> runs.get(run) / beside.get(run)).toList());
  }
}
