package io.vertxretry.service.internal.scheduler;

import io.vertxretry.service.internal.protocol.TargetNames;
import java.util.LinkedHashSet;
import java.util.Set;

/** What the scheduler knows of one target that has jobs. */
final class Lane {
  static final int UNTRIED = -1;

  private static final int PLACES_PER_ANSWER = 8;

  /** Jobs are read ahead of their turn, so that a quick target does not wait for the store. */
  private static final int SEATS_PER_CONNECTION = 8;

  /** A consumer in the same process can answer far faster than a commit takes. */
  private static final int SEATS_PER_MESSAGE = 32;

  private final int seatsPerPlace;

  final String target;
  final Set<Scheduler.Place> queued = new LinkedHashSet<>();

  /** The most attempts in flight. */
  int limit;

  /** The places that its answers have earned: 0 after a failure to answer, or {@link #UNTRIED}. */
  int earned;

  int inFlight;

  /** Its jobs in memory, and those of them that are not waiting for a retry. */
  int seats;

  int activeSeats;

  /** The weight to expect of its due jobs in the store, or 0 if it has none. */
  long backlogWeight;

  /** Set from when half of its seats are free until none is, so that claims come in batches. */
  boolean refilling = true;

  Lane(String target, int limit, int earned) {
    this.target = target;
    this.seatsPerPlace = TargetNames.isHost(target) ? SEATS_PER_CONNECTION : SEATS_PER_MESSAGE;
    this.limit = limit;
    this.earned = earned;
  }

  void record(boolean answered) {
    earned = answered ? (int) Math.min(limit, (long) Math.max(0, earned) + PLACES_PER_ANSWER) : 0;
  }

  Standing standingForPlace() {
    return standing(inFlight, earned);
  }

  Standing standingForSeat() {
    return standing(activeSeats, (long) earned * seatsPerPlace);
  }

  private Standing standing(int has, long hasEarned) {
    if (has == 0 && earned != 0) {
      return earned == UNTRIED ? Standing.UNTRIED : Standing.ANSWERING;
    }
    return has < hasEarned ? Standing.EARNED : Standing.UNPROVEN;
  }

  /** Nothing is read ahead for a target that does not answer. */
  long seatLimit() {
    return earned == 0 ? limit : (long) limit * seatsPerPlace;
  }

  boolean wantsPlace() {
    return !queued.isEmpty() && inFlight < limit;
  }

  boolean wantsSeat() {
    refilling =
        activeSeats < seatLimit() && (refilling || activeSeats < Math.max(limit, seatLimit() / 2));
    return backlogWeight > 0 && refilling;
  }

  boolean isIdle() {
    return seats == 0 && inFlight == 0 && queued.isEmpty() && backlogWeight == 0;
  }
}
