package io.vertxretry.service.internal.job;

import io.vertxretry.service.internal.scheduler.MemoryBudget;
import java.util.List;
import java.util.stream.Stream;

/** A job's first error and its latest, with as many between them as the node has memory for. */
final class JobErrors {
  private static final int MOST = 32;

  /** So many are part of any job's own weight. */
  private static final int FREE = 2;

  private static final int OVERHEAD = 48;

  private final MemoryBudget memory;
  private List<String> errors = List.of();
  private long charged;

  JobErrors(MemoryBudget memory, List<String> before) {
    this.memory = memory;
    before.forEach(this::add);
  }

  void add(String error) {
    int known = errors.indexOf(error);
    String[] more = errors.toArray(new String[errors.size() + 1]);
    more[errors.size()] = known < 0 ? error : errors.get(known);
    errors = List.of(more);
    while (errors.size() > MOST || !isPaidFor()) {
      errors = Stream.concat(errors.stream().limit(1), errors.stream().skip(2)).toList();
    }
  }

  private boolean isPaidFor() {
    if (errors.size() <= FREE) {
      return true;
    }
    long more =
        errors.stream().distinct().skip(FREE).mapToLong(text -> OVERHEAD + 2L * text.length()).sum()
            - charged;
    if (more > 0 && !memory.tryAdmitJob(more)) {
      return false;
    }
    charged += Math.max(0, more);
    return true;
  }

  List<String> list() {
    return errors;
  }

  void release() {
    memory.releaseJob(charged);
    charged = 0;
  }
}
