package io.vertxretry.service.internal.lease;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.JobStore;
import io.vertxretry.service.internal.store.JobUpdate;
import io.vertxretry.service.internal.store.NewJob;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Sends a deployment's writes to its store, one at a time, so that they arrive in order. What comes
 * in while one is on its way goes in the next, which is how commits are grouped.
 */
public final class WriteQueue {
  private static final int BATCH = 500;
  private static final long BATCH_BYTES = 4 << 20;
  private static final long PAUSE_MILLIS = 250;

  /**
   * A job's next write, which is repeated until the store has answered it.
   *
   * @param update gives the job as it stands when it is written, or null if there is nothing left
   *     to write
   * @param saved hears what the store has taken
   * @param refused runs if the job is no longer this node's
   */
  public record Save(
      long serial,
      Supplier<@Nullable JobUpdate> update,
      Consumer<JobUpdate> saved,
      Runnable refused) {}

  /** A write on its way, and what tells its jobs of the answer. */
  private record Write(Future<?> answer, Runnable tell) {}

  private record Insert(NewJob job, Promise<JobHeader> header) {}

  private record Other<T extends @Nullable Object>(Supplier<Future<T>> write, Promise<T> done) {
    Write send() {
      Future<T> answer = Futures.attempt(write);
      return new Write(answer, () -> done.handle(answer));
    }
  }

  private final Context context;
  private final JobStore store;
  private final Lease lease;
  private final Deque<Insert> inserts = new ArrayDeque<>();
  private final Map<Long, Save> unsaved = new LinkedHashMap<>();
  private final Deque<Other<?>> others = new ArrayDeque<>();
  private final List<Supplier<@Nullable Write>> kinds =
      List.of(this::writeInserts, this::writeUpdates, this::writeOther);
  private Future<?> lastInsert = Future.succeededFuture();
  private int turn;
  private boolean busy;
  private int failures;
  private final ServiceLog failed = new ServiceLog("writes that failed");

  /** Set for a moment after a write has failed, during which new jobs are refused at once. */
  private @Nullable Throwable recentFailure;

  public WriteQueue(Context context, JobStore store, Lease lease) {
    this.context = context;
    this.store = store;
    this.lease = lease;
  }

  /**
   * Gives the job's header, whose serial may be one of {@link JobStore}'s refusals. It is tried
   * only once.
   */
  public Future<JobHeader> insert(NewJob job) {
    if (recentFailure != null) {
      return Future.failedFuture(recentFailure);
    }
    Promise<JobHeader> header = Contexts.promise(context);
    inserts.add(new Insert(job, header));
    lastInsert = header.future();
    wake();
    return header.future();
  }

  /** Completes once the jobs that have come so far are in or refused. */
  public Future<Void> afterInserts() {
    return lastInsert.transform(settled -> Future.succeededFuture());
  }

  /** Completes once the saves that have come so far are written. */
  public Future<Void> afterSaves() {
    Future<Void> turns = run(Future::succeededFuture);
    // Each turn of the others is followed by a batch of saves.
    for (int ahead = unsaved.size(); ahead > 0; ahead -= BATCH) {
      turns = run(Future::succeededFuture);
    }
    return turns;
  }

  /** Writes to a job, in place of any write to it that has yet to be sent. */
  public void save(Save write) {
    unsaved.put(write.serial(), write);
    wake();
  }

  /**
   * Saves a running job's progress, if the store keeps that. Tells whether the job must wait for
   * the write, which it does only for a commit.
   */
  public boolean saveProgress(Supplier<Save> progress) {
    if (store.progress() != JobStore.Progress.COMMITTED) {
      showProgress(progress);
      return false;
    }
    save(progress.get());
    return true;
  }

  /** Writes progress for status queries only, where other nodes answer those from shared data. */
  public void showProgress(Supplier<Save> progress) {
    if (store.progress() == JobStore.Progress.SHOWN) {
      Save write = progress.get();
      save(new Save(write.serial(), write.update(), shown -> {}, write.refused()));
    }
  }

  /** Runs any other write in its turn. Its handlers run before the next write is sent. */
  public <T extends @Nullable Object> Future<T> run(Supplier<Future<T>> write) {
    Promise<T> done = Contexts.promise(context);
    others.add(new Other<>(write, done));
    wake();
    return done.future();
  }

  /** Returns how many writes have failed, each of which may have gone through all the same. */
  public int failures() {
    return failures;
  }

  private void wake() {
    if (!busy) {
      busy = true;
      Contexts.post(context, this::writeNext);
    }
  }

  private void writeNext() {
    recentFailure = null;
    for (int tried = 0; tried < kinds.size(); tried++) {
      turn = (turn + 1) % kinds.size();
      Write write = kinds.get(turn).get();
      if (write != null) {
        await(write);
        return;
      }
    }
    busy = false;
  }

  private void await(Write write) {
    write
        .answer()
        .onComplete(
            done -> {
              // Inserts and saves concern different jobs. So one batch goes while the other's jobs
              // are told, and the store and the node work at once.
              Write next =
                  done.succeeded() && others.isEmpty() && turn < 2
                      ? kinds.get(1 - turn).get()
                      : null;
              Contexts.guard(context, write.tell());
              if (next == null) {
                written(done.cause());
              } else {
                turn = 1 - turn;
                nextTurn(() -> await(next));
              }
            });
  }

  private void nextTurn(Runnable action) {
    Contexts.loop(context).nextTurn(() -> Contexts.run(context, action));
  }

  private void written(@Nullable Throwable error) {
    if (error == null) {
      nextTurn(this::writeNext);
      return;
    }
    recentFailure = error;
    failures++;
    // A lease can be renewed on a full disk, so nothing else would tell the operator.
    failed.warn(() -> "Could not write to the store: " + error.getMessage());
    while (!inserts.isEmpty()) {
      inserts.remove().header().fail(error);
    }
    // Or they would pile up while the store is unreachable, and run long after their callers gave
    // up.
    for (int waiting = others.size(); waiting > 0; waiting--) {
      others.remove().done().fail(error);
    }
    context.owner().setTimer(PAUSE_MILLIS, id -> writeNext());
  }

  private @Nullable Write writeInserts() {
    Map<String, Insert> batch = new LinkedHashMap<>();
    // A second job with one id waits for the next batch, where the store refuses it.
    for (long bytes = 0;
        !inserts.isEmpty()
            && batch.size() < BATCH
            && bytes < BATCH_BYTES
            && !batch.containsKey(inserts.element().job().id()); ) {
      Insert next = inserts.remove();
      batch.put(next.job().id(), next);
      bytes += next.job().json().length;
    }
    if (batch.isEmpty()) {
      return null;
    }
    List<Insert> sent = List.copyOf(batch.values());
    long owner = lease.owner();
    Future<List<JobStore.Added>> outcome =
        Futures.attempt(() -> store.insert(owner, sent.stream().map(Insert::job).toList()))
            .compose(
                serials ->
                    lease.owner() == owner
                        ? Future.succeededFuture(serials)
                        : Future.<List<JobStore.Added>>failedFuture(
                            new Refusal(
                                Refusal.UNAVAILABLE, "this node lost its lease on the store")));
    return new Write(
        outcome,
        () -> {
          for (int i = 0; i < sent.size(); i++) {
            NewJob job = sent.get(i).job();
            JobStore.Added added = outcome.succeeded() ? outcome.result().get(i) : null;
            sent.get(i)
                .header()
                .complete(
                    added == null
                        ? null
                        : new JobHeader(
                            added.serial(),
                            job.id(),
                            job.labels(),
                            job.target(),
                            added.startedAt()),
                    outcome.cause());
          }
        });
  }

  private @Nullable Write writeUpdates() {
    List<Save> jobs = new ArrayList<>();
    List<JobUpdate> updates = new ArrayList<>();
    long bytes = 0;
    for (Iterator<Save> next = unsaved.values().iterator();
        next.hasNext() && jobs.size() < BATCH && bytes < BATCH_BYTES; ) {
      Save job = next.next();
      next.remove();
      JobUpdate update = job.update().get();
      if (update != null) {
        jobs.add(job);
        updates.add(update);
        bytes +=
            update.ending() == null || update.ending().result() == null
                ? 0
                : update.ending().result().length;
      }
    }
    if (jobs.isEmpty()) {
      return null;
    }
    Future<Set<Long>> outcome = Futures.attempt(() -> store.save(lease.owner(), updates));
    return new Write(
        outcome,
        () -> {
          if (outcome.failed()) {
            jobs.forEach(job -> unsaved.putIfAbsent(job.serial(), job));
            return;
          }
          for (int i = 0; i < jobs.size(); i++) {
            Save job = jobs.get(i);
            JobUpdate update = updates.get(i);
            Contexts.guard(
                context,
                outcome.result().contains(job.serial())
                    ? () -> job.saved().accept(update)
                    : job.refused());
          }
        });
  }

  private @Nullable Write writeOther() {
    return others.isEmpty() ? null : others.remove().send();
  }
}
