package io.vertxretry.service.internal.scheduler;

import static java.util.Objects.requireNonNullElse;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToIntFunction;

/** The lanes of the targets that have jobs, and what the latest others had earned. */
final class Lanes {
  /** Callers choose the targets, so there must be a limit. */
  private static final int REMEMBERED = 10_000;

  private final Map<String, Lane> busy = new HashMap<>();

  // Apart, so that no number of silent targets makes the node forget one that answers.
  private final Map<String, Integer> answering = new LinkedHashMap<>();
  private final Map<String, Integer> silent = new LinkedHashMap<>();

  private ToIntFunction<String> limits = target -> 1;

  void setLimits(ToIntFunction<String> limits) {
    this.limits = limits;
    busy.values().forEach(lane -> lane.limit = limits.applyAsInt(lane.target));
  }

  Lane of(String target) {
    Lane lane = busy.get(target);
    if (lane == null) {
      Integer earned =
          answering.containsKey(target) ? answering.remove(target) : silent.remove(target);
      lane = new Lane(target, limits.applyAsInt(target), requireNonNullElse(earned, Lane.UNTRIED));
      busy.put(target, lane);
    }
    return lane;
  }

  List<Lane> all() {
    return List.copyOf(busy.values());
  }

  void dropIfIdle(Lane lane) {
    if (lane.isIdle() && busy.remove(lane.target, lane) && lane.earned != Lane.UNTRIED) {
      Map<String, Integer> known = lane.earned > 0 ? answering : silent;
      known.put(lane.target, lane.earned);
      if (known.size() > REMEMBERED) {
        known.remove(known.keySet().iterator().next());
      }
    }
  }
}
