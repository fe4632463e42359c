package io.vertxretry.service.internal.target;

import io.vertxretry.internal.input.Causes;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.protocol.WaitReason;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Ends an attempt that does not count. Its job waits, and spends nothing. */
public final class PutOff extends RuntimeException {
  private static final long serialVersionUID = 1L;
  private static final Duration SHORTEST_DEFERRAL = Duration.ofMillis(100);

  private final WaitReason reason;
  private final Duration delay;

  /** With no delay, the job waits at its gate. */
  PutOff(WaitReason reason, Duration delay) {
    super(reason.explanation(), null, false, false);
    this.reason = reason;
    this.delay = delay;
  }

  public static PutOff deferred(Duration wait) {
    return new PutOff(WaitReason.DEFERRED, Durations.max(wait, SHORTEST_DEFERRAL));
  }

  /** Finds one, which a hook's {@code CompletionStage} may have wrapped. */
  static @Nullable PutOff in(Throwable error) {
    return Causes.first(error, cause -> cause instanceof PutOff putOff ? putOff : null);
  }

  public WaitReason reason() {
    return reason;
  }

  public Duration delay() {
    return delay;
  }
}
