package io.vertxretry.benchmark;

import java.util.Comparator;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** One figure of one workload, for every contender, with a sample from each pass. */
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

  /** Ours as a share of the peer whose median is lowest. */
  String ratio() {
    Contender best =
        samples.keySet().stream()
            .filter(Contender::isPeer)
            .min(Comparator.comparingDouble(this::value))
            .orElseThrow();
    return Spread.ofRatios(samples.get(Contender.VERTX_RETRY), samples.get(best));
  }
}
