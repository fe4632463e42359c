package io.vertxretry;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertxretry.internal.abort.AbortConsumer;
import io.vertxretry.internal.input.Check;
import io.vertxretry.policy.RetryPolicy;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Runs operations under a {@link RetryPolicy}. It is immutable and thread-safe, and verticles may
 * share one.
 *
 * <p>A task belongs to the context that starts it: its attempts, its hooks and the handlers of its
 * result all run there. It fails with a {@link TaskAbortedException} when it is aborted, when its
 * verticle is undeployed and when Vert.x closes; with a {@link DeadlineExceededException} at its
 * deadline; and otherwise with its last error.
 */
public final class Retry {
  /**
   * The event-bus address that aborts tasks, on every node. The body is a task id, or {@code {"id":
   * ...}} or {@code {"group": ...}} with an optional {@code "reason"}. A request is answered {@code
   * {"aborted": n}}; a malformed one fails with code 400, and one that a job store could not take
   * with 503.
   */
  public static final String ABORT_ADDRESS = AbortConsumer.ADDRESS;

  private final RetryPolicy policy;
  private final TaskOptions defaults;

  /** Serves every task that brings no options of its own. */
  private final TaskSpec spec;

  private Retry(RetrySetup setup, RetryPolicy policy, TaskOptions defaults) {
    this.policy = policy;
    this.defaults = defaults;
    this.spec = defaults.spec(setup, policy);
  }

  /** Returns a {@code Retry} with {@link RetryPolicy#defaults()}. */
  public static Retry create(Vertx vertx) {
    return create(vertx, RetryPolicy.defaults());
  }

  /**
   * Returns a {@code Retry} with the policy. The first for a Vert.x starts to listen for aborts.
   */
  public static Retry create(Vertx vertx, RetryPolicy policy) {
    Check.notNull(vertx, "vertx");
    Check.notNull(policy, "policy");
    return new Retry(RetrySetup.of(vertx), policy, new TaskOptions());
  }

  /** Returns the policy. */
  public RetryPolicy policy() {
    return policy;
  }

  /** Returns a copy with a changed policy, as in {@code retry.with(p -> p.withAttempts(10))}. */
  public Retry with(UnaryOperator<RetryPolicy> change) {
    RetryPolicy changed = Check.notNull(change, "change").apply(policy);
    return new Retry(spec.setup(), Check.notNull(changed, "the changed policy"), defaults);
  }

  /**
   * Returns a copy that gives these options to every task. Later options win field by field,
   * whether they are defaults or a call's own, but signals add up: any of them aborts.
   *
   * @throws IllegalArgumentException if they set a current timeout and the backoff is a custom one
   */
  public Retry withTaskDefaults(TaskOptions options) {
    return new Retry(spec.setup(), policy, Check.notNull(options, "options").over(defaults));
  }

  /**
   * Returns a copy whose events carry this name in place of "default". Metrics use it as a tag.
   *
   * @throws IllegalArgumentException if the name is blank
   */
  public Retry named(String name) {
    return new Retry(spec.setup().named(Check.notBlank(name, "name")), policy, defaults);
  }

  /** Returns a copy with one more listener. */
  public Retry withListener(RetryListener listener) {
    return new Retry(spec.setup().adding(Check.notNull(listener, "listener")), policy, defaults);
  }

  /** Returns a copy whose waits, timeouts, deadlines and budget follow the clock. For tests. */
  public Retry withClock(RetryClock clock) {
    return new Retry(spec.setup().on(Check.notNull(clock, "clock")), policy, defaults);
  }

  /** Completes once the abort consumer is registered, with the cluster too if there is one. */
  public Future<Void> ready() {
    return spec.setup().state().ready();
  }

  /**
   * Calls the supplier until its future succeeds or the policy says stop. On a Vert.x context the
   * first call is made before this returns, except on a virtual thread when the task has a time
   * limit or can be aborted. A throw or a null future is a failed attempt.
   */
  public <T extends @Nullable Object> Future<T> run(Supplier<Future<T>> supplier) {
    return run(Operation.of(supplier));
  }

  /**
   * As {@link #run(Supplier)}, with options for this task.
   *
   * @throws IllegalArgumentException if they set a current timeout and the backoff is a custom one
   */
  public <T extends @Nullable Object> Future<T> run(
      Supplier<Future<T>> supplier, TaskOptions options) {
    return run(Operation.of(supplier), options);
  }

  /** As {@link #run(Supplier)}, for an operation that sees its {@link Attempt} or has hooks. */
  public <T extends @Nullable Object> Future<T> run(Operation<T> operation) {
    return TaskRun.start(spec, Operation.of(operation));
  }

  /**
   * As {@link #run(Operation)}, with options for this task.
   *
   * @throws IllegalArgumentException if they set a current timeout and the backoff is a custom one
   */
  public <T extends @Nullable Object> Future<T> run(Operation<T> operation, TaskOptions options) {
    return TaskRun.start(specFor(options), Operation.of(operation));
  }

  /**
   * Returns a function that runs a task for each call, as in {@code
   * compose(retry.wrap(this::save))}.
   */
  public <A extends @Nullable Object, T extends @Nullable Object> Function<A, Future<T>> wrap(
      Function<A, Future<T>> function) {
    Check.notNull(function, "function");
    return argument -> run(attempt -> function.apply(argument));
  }

  /** Returns a task to drive by hand, or to {@link Task#run(Supplier) run} and abort. */
  public Task pick() {
    return new ManualTask(spec);
  }

  /**
   * As {@link #pick()}, with options for this task.
   *
   * @throws IllegalArgumentException if they set a current timeout and the backoff is a custom one
   */
  public Task pick(TaskOptions options) {
    return new ManualTask(specFor(options));
  }

  private TaskSpec specFor(TaskOptions options) {
    return Check.notNull(options, "options").over(defaults).spec(spec.setup(), policy);
  }
}
