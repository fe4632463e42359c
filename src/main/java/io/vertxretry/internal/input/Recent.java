package io.vertxretry.internal.input;

import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;

/** A map that forgets the entry which was used longest ago, for keys that callers choose. */
public final class Recent<K, V> extends LinkedHashMap<K, V> {
  private static final long serialVersionUID = 1L;

  private final int most;
  private final transient Consumer<V> onForgotten;

  public Recent(int most) {
    this(most, forgotten -> {});
  }

  public Recent(int most, Consumer<V> onForgotten) {
    super(4, 0.75f, true);
    this.most = most;
    this.onForgotten = onForgotten;
  }

  @Override
  protected boolean removeEldestEntry(Map.Entry<K, V> eldest) {
    if (size() > most) {
      remove(eldest.getKey());
      onForgotten.accept(eldest.getValue());
    }
    return false;
  }
}
