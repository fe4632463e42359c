package io.vertxretry.service.internal.scheduler;

import io.vertxretry.internal.input.Recent;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.function.ToIntFunction;

/** The targets that have jobs on a node, and the windows of the latest others. */
public final class Targets {

  private static final int REMEMBERED = 10_000;

  private final Map<String, TargetState> busy = new HashMap<>();

  // Apart, so that no number of silent targets makes the node forget one that answers.
  private final Map<String, TargetState> answering = new Recent<>(REMEMBERED);
  private final Map<String, TargetState> silent = new Recent<>(REMEMBERED);

  private final List<Consumer<TargetState>> schedulers = new ArrayList<>(2);
  private ToIntFunction<String> limits = target -> 1;

  final LongSupplier nanoTime;
  private boolean rampsUp;

  public Targets(LongSupplier nanoTime) {
    this.nanoTime = nanoTime;
  }

  /** {@code limits} gives each target's most attempts in flight. */
  public void setLimits(ToIntFunction<String> limits) {
    this.limits =
        target -> target.equals(AttemptScheduler.ONE_AT_A_TIME) ? 1 : limits.applyAsInt(target);
    busy.values().forEach(target -> target.limit = this.limits.applyAsInt(target.name));
    List.copyOf(busy.values()).forEach(this::changed);
  }

  /** Has a new host begin with few attempts in flight. */
  public void setRampsUp(boolean rampsUp) {
    this.rampsUp = rampsUp;
  }

  void onChange(Consumer<TargetState> scheduler) {
    schedulers.add(scheduler);
  }

  TargetState of(String name) {
    TargetState target = busy.get(name);
    if (target == null) {
      TargetState known =
          answering.containsKey(name) ? answering.remove(name) : silent.remove(name);
      target = known != null ? known : new TargetState(name, rampsUp);
      target.limit = limits.applyAsInt(name);
      busy.put(name, target);
    }
    return target;
  }

  /** Follows any change to a target: the schedulers queue it anew, and give out what is free. */
  void changed(TargetState target) {
    for (int i = 0; i < schedulers.size(); i++) {
      schedulers.get(i).accept(target);
    }
    if (target.isIdle()
        && busy.remove(target.name, target)
        && target.window != TargetState.UNTRIED) {
      (target.window > 0 ? answering : silent).put(target.name, target);
    }
  }
}
