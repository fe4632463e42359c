package io.vertxretry.service.internal.protocol;

import java.util.List;
import java.util.Locale;

/**
 * A target's name, as it is stored: its kind, a space, and then its {@code host:port} or its
 * address. Each has limits, a budget and a backlog of its own.
 */
public final class TargetNames {
  private static final String HOST = "http ";
  private static final String ADDRESS = "eventBus ";

  private TargetNames() {}

  public static String ofHost(String hostAndPort) {
    return HOST + hostAndPort;
  }

  public static String ofAddress(String address) {
    return ADDRESS + address;
  }

  public static boolean isHost(String name) {
    return name.startsWith(HOST);
  }

  /** Returns the name as users see it, without its kind. */
  public static String shown(String name) {
    return name.substring(name.indexOf(' ') + 1);
  }

  /** Returns the names that a user may mean. */
  public static List<String> meant(String shown) {
    return List.of(ofHost(shown.toLowerCase(Locale.ROOT)), ofAddress(shown));
  }
}
