package io.vertxretry.internal.input;

import java.time.Duration;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/** Builds a {@code toString} that stays on one line, as {@code Type[name=value, ...]}. */
public final class Description {
  private final StringJoiner parts;

  public Description(String type) {
    this.parts = new StringJoiner(", ", type + "[", "]");
  }

  /** Adds a value, unless it is null. */
  public Description add(String name, @Nullable Object value) {
    if (value != null) {
      String text =
          value instanceof Duration duration ? Durations.show(duration) : value.toString();
      parts.add(name + "=" + Check.oneLine(text, 256));
    }
    return this;
  }

  @Override
  public String toString() {
    return parts.toString();
  }
}
