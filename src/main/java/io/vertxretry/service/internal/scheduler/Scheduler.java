package io.vertxretry.service.internal.scheduler;

import io.vertxretry.service.internal.protocol.TargetNames;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Decides who runs next on a node. A job needs a {@link Seat} to be in memory, and a {@link Place}
 * for each attempt. Both come from a {@link Resource} that all targets share, by {@link Standing},
 * and targets of one standing take turns. Confined to the node's event loop.
 */
public final class Scheduler {
  /** The queue of the jobs that must run one at a time, whatever their targets. */
  public static final String ALONE = "alone";

  /** A longer wait is left to the store. */
  private static final long LONGEST_SEATED_WAIT_MILLIS = 5_000;

  /** A shorter wait is not worth a write and a claim. */
  private static final long SHORT_WAIT_MILLIS = 100;

  private final MemoryBudget memory;
  private final Executor later;
  private final Lanes lanes = new Lanes();
  private final Resource connections = new Resource();

  /** A bus address needs nothing from the node. */
  private final Resource unlimited = new Resource();

  // A resource can be overdrawn by one job. So large jobs have their own, and shut out no others.
  private final Resource smallJobs = new Resource();
  private final Resource largeJobs = new Resource();

  /**
   * The bytes of the jobs that are in neither: on their way to the store, or unable to go there.
   */
  private long unshared;

  private final List<Runnable> claimants = new ArrayList<>();

  /** {@code later} runs callbacks, so that none runs inside a call to the scheduler. */
  public Scheduler(MemoryBudget memory, Executor later) {
    this.memory = memory;
    this.later = later;
  }

  /** {@code limits} gives each target's most attempts in flight. */
  public void configure(long maxMemoryBytes, int maxConnections, ToIntFunction<String> limits) {
    memory.setLimit(maxMemoryBytes);
    smallJobs.setCapacity(maxMemoryBytes / 8 * 3);
    largeJobs.setCapacity(maxMemoryBytes / 4);
    connections.setCapacity(maxConnections);
    lanes.setLimits(target -> target.equals(ALONE) ? 1 : limits.applyAsInt(target));
    lanes.all().forEach(this::review);
  }

  /** The right to have one attempt in flight, or a turn in the queue for it. */
  public final class Place {
    private final Lane lane;
    private final Runnable onGranted;
    private @Nullable Standing standing;

    private Place(Lane lane, Runnable onGranted) {
      this.lane = lane;
      this.onGranted = onGranted;
    }

    public String target() {
      return lane.target;
    }

    public boolean isGranted() {
      return standing != null;
    }

    private void grant() {
      standing = lane.standingForPlace();
      placesOf(lane).take(standing, 1);
      lane.inFlight++;
    }

    /** Says whether the target answered the attempt, which is how it earns its places. */
    public void record(boolean answered) {
      if (isGranted()) {
        lane.record(answered);
      }
    }

    /** Gives up the place or the turn. It may be called again. */
    public void release() {
      if (standing != null) {
        placesOf(lane).giveBack(standing, 1);
        standing = null;
        lane.inFlight--;
        review(lane);
      } else if (lane.queued.remove(this)) {
        review(lane);
      }
    }
  }

  /** Returns a place that is granted already, or else one that calls back when it is. */
  public Place requestPlace(String target, Runnable onGranted) {
    Lane lane = lanes.of(target);
    Place place = new Place(lane, onGranted);
    // No lane is ever left waiting for room that there is, so this passes nobody.
    if (lane.queued.isEmpty()
        && lane.inFlight < lane.limit
        && placesOf(lane).hasRoomFor(lane.standingForPlace())) {
      place.grant();
    } else {
      lane.queued.add(place);
    }
    review(lane);
    return place;
  }

  /** Returns a place only if one is free now, as for a hedge. */
  public @Nullable Place tryPlace(String target) {
    Place place = requestPlace(target, () -> {});
    if (place.isGranted()) {
      return place;
    }
    place.release();
    return null;
  }

  private Resource placesOf(Lane lane) {
    return TargetNames.isHost(lane.target) ? connections : unlimited;
  }

  /** One job's memory. */
  public final class Seat {
    private final Lane lane;
    private final long weight;
    private @Nullable Standing standing;
    private boolean active = true;

    /** The weight must have been admitted to the budget. */
    private Seat(Lane lane, long weight) {
      this.lane = lane;
      this.weight = weight;
      lane.seats++;
      lane.activeSeats++;
      unshared += weight;
    }

    private Seat chargeTo(@Nullable Standing next) {
      if (standing == null) {
        unshared -= weight;
      } else {
        seatsFor(weight).giveBack(standing, weight);
      }
      standing = next;
      if (next == null) {
        unshared += weight;
      } else {
        seatsFor(weight).take(next, weight);
      }
      return this;
    }

    private void setActive(boolean now) {
      lane.activeSeats += (now ? 1 : 0) - (active ? 1 : 0);
      active = now;
    }

    /** Tells whether a new job may stay in memory. If not, it is to wait in the store. */
    public boolean keep() {
      setActive(false);
      Resource seats = seatsFor(weight);
      boolean fits =
          lane.backlogWeight == 0
              && lane.activeSeats < lane.seatLimit()
              && !seats.canServe()
              && seats.hasRoomFor(lane.standingForSeat());
      if (fits) {
        chargeTo(lane.standingForSeat()).setActive(true);
      }
      review(lane);
      return fits;
    }

    /** Begins a wait, and tells whether the job may spend it in memory. */
    public boolean park(long waitMillis) {
      setActive(false);
      boolean stays = standing == null || waitMillis < SHORT_WAIT_MILLIS;
      if (!stays) {
        chargeTo(null);
        stays =
            waitMillis <= LONGEST_SEATED_WAIT_MILLIS
                && lane.backlogWeight == 0
                && seatsFor(weight).hasRoomFor(Standing.UNPROVEN);
        chargeTo(Standing.UNPROVEN);
      }
      review(lane);
      return stays;
    }

    /** Ends a wait. */
    public void wake() {
      setActive(true);
      review(lane);
    }

    /** Gives the memory back. It must be called once. */
    public void release() {
      free();
      review(lane);
    }

    private void free() {
      chargeTo(null).setActive(false);
      unshared -= weight;
      lane.seats--;
      memory.releaseJob(weight);
    }
  }

  /**
   * Seats a job that has just been submitted, or returns null if the node has no memory for it. The
   * job stays in memory whatever its waits, unless it calls {@link Seat#keep}.
   */
  public @Nullable Seat admit(String target, long weight) {
    if (!memory.tryAdmitJob(weight)) {
      // Jobs that could wait in the store must not shut out new ones.
      if (unshared + weight > memory.limit() / 8) {
        return null;
      }
      memory.admitJob(weight);
    }
    return new Seat(lanes.of(target), weight);
  }

  /** Seats a job that has been claimed, within what its {@link Reservation} set aside. */
  public Seat seat(String target, long weight) {
    Lane lane = lanes.of(target);
    Seat seat = seat(lane, weight);
    review(lane);
    return seat;
  }

  private Seat seat(Lane lane, long weight) {
    Standing standing = lane.standingForSeat();
    memory.admitJob(weight);
    return new Seat(lane, weight).chargeTo(standing);
  }

  private Resource seatsFor(long weight) {
    return weight > memory.limit() / 8 * 3 / 8 ? largeJobs : smallJobs;
  }

  /** Takes note that the store has due jobs for the target, the first of this weight. */
  public void noteBacklog(String target, long weight) {
    Lane lane = lanes.of(target);
    lane.backlogWeight = Math.max(1, weight);
    review(lane);
  }

  /** Has the claimant told when {@link #reserve} has something to give, until the result is run. */
  public Runnable onRoom(Runnable claimant) {
    claimants.add(claimant);
    return () -> claimants.remove(claimant);
  }

  /** Seats that are set aside for a claim of one target's jobs. */
  public final class Reservation {
    private final Lane lane;
    private final List<Seat> seats = new ArrayList<>();

    private Reservation(Lane lane) {
      this.lane = lane;
    }

    public String target() {
      return lane.target;
    }

    public int count() {
      return seats.size();
    }

    public long weight() {
      return seats.stream().mapToLong(seat -> seat.weight).sum();
    }

    /**
     * Frees the seats. {@code heaviest} is the most that a claimed job weighs, or 0 if none came.
     */
    public void close(long heaviest) {
      seats.forEach(Seat::free);
      lane.backlogWeight = heaviest;
      review(lane);
    }
  }

  /** Sets at most so many seats aside, for the targets whose turn it is. */
  public List<Reservation> reserve(int most) {
    Map<Lane, Reservation> reserved = new LinkedHashMap<>();
    for (int i = 0; i < most; i++) {
      Lane lane = largeJobs.canServe() ? largeJobs.next() : smallJobs.next();
      if (lane == null) {
        break;
      }
      reserved.computeIfAbsent(lane, Reservation::new).seats.add(seat(lane, lane.backlogWeight));
      queue(lane);
    }
    return List.copyOf(reserved.values());
  }

  /**
   * Follows any change to a lane: it takes its place in the queues, and what is free is given out.
   */
  private void review(Lane lane) {
    queue(lane);
    Resource places = placesOf(lane);
    for (Lane next = places.next(); next != null; next = places.next()) {
      Place place = next.queued.iterator().next();
      next.queued.remove(place);
      place.grant();
      queue(next);
      later.execute(place.onGranted);
    }
    if (smallJobs.canServe() || largeJobs.canServe()) {
      claimants.forEach(Runnable::run);
    }
    lanes.dropIfIdle(lane);
  }

  private void queue(Lane lane) {
    placesOf(lane).queue(lane, lane.wantsPlace() ? lane.standingForPlace() : null);
    Resource wanted = lane.wantsSeat() ? seatsFor(lane.backlogWeight) : null;
    smallJobs.queue(lane, wanted == smallJobs ? lane.standingForSeat() : null);
    largeJobs.queue(lane, wanted == largeJobs ? lane.standingForSeat() : null);
  }
}
