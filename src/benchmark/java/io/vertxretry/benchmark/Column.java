package io.vertxretry.benchmark;

import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** One figure of one workload, for every contender, as the median of its samples. */
record Column(String title, String workload, String counter, Map<Contender, List<Double>> samples) {

  Column(String title, String workload, String counter) {
    this(title, workload, counter, new EnumMap<>(Contender.class));
  }

  /** With no retry there is no storm, no wait and no limit to measure. */
  boolean has(Contender contender) {
    return samples.containsKey(contender)
        && (contender != Contender.NONE || workload.equals("success"));
  }

  double value(Contender contender) {
    return Report.median(samples.get(contender));
  }

  String show(Contender contender) {
    return has(contender)
        ? String.format(
            Locale.ROOT, "%,.0f %s", value(contender), counter.equals("bytes") ? "B" : "ns")
        : "";
  }

  double ratio() {
    return value(Contender.VERTX_RETRY)
        / samples.keySet().stream()
            .filter(Contender::isPeer)
            .mapToDouble(this::value)
            .min()
            .orElse(Double.NaN);
  }
}
