package io.vertxretry.support;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** Captures what the module logs, in place of printing it. */
public final class Logs extends Handler implements AutoCloseable {
  public final List<String> lines = new CopyOnWriteArrayList<>();
  public final List<String> levels = new CopyOnWriteArrayList<>();
  private final Logger logger = Logger.getLogger("io.vertxretry");

  public Logs() {
    logger.setLevel(java.util.logging.Level.INFO);
    logger.setUseParentHandlers(false);
    logger.addHandler(this);
  }

  @Override
  public void publish(LogRecord record) {
    levels.add(record.getLevel().getName());
    lines.add(record.getMessage());
  }

  @Override
  public void flush() {}

  @Override
  public void close() {
    logger.removeHandler(this);
    logger.setLevel(null);
    logger.setUseParentHandlers(true);
  }
}
