package io.vertxretry.policy;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertx.core.http.StreamResetException;
import java.io.IOException;
import java.lang.reflect.Member;
import java.net.ConnectException;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.TimeoutException;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;

// The accessors here are read by reflection.
@SuppressWarnings({"serial", "unused", "EffectivelyPrivate", "DoNotCallSuggester"})
class ConditionsTest {
  private enum Reason {
    BUSY;

    @Override
    public String toString() {
      return "busy, try later";
    }
  }

  private static final class Getter extends Exception {
    public Reason getCode() {
      return Reason.BUSY;
    }

    public boolean isRetryable() {
      return true;
    }

    public Boolean getTemporary() {
      return true;
    }

    public boolean fatal() {
      return false;
    }

    public boolean isBroken() {
      throw new IllegalStateException();
    }

    public boolean isPicky(int argument) {
      return true;
    }

    boolean isHidden() {
      return true;
    }
  }

  private static final class Plain extends Exception {
    public final boolean retryable = true;
    public final String code = "E42";
  }

  private interface Flagged {
    default boolean retryable() {
      return true;
    }
  }

  private static final class ByInterface extends Exception implements Flagged {}

  @Test
  void isLooksAtTheErrorAndItsCauses() {
    Predicate<Throwable> io = Conditions.is(TimeoutException.class, IOException.class);
    assertThat(io)
        .accepts(
            new ConnectException(),
            new TimeoutException(),
            new RuntimeException(new Error(new IOException())))
        .rejects(new RuntimeException());
    assertThat(Conditions.always()).accepts(new AssertionError());
  }

  @Test
  void aCycleOfCausesIsSafe() {
    Exception a = new Exception();
    a.initCause(new IllegalStateException(a));
    assertThat(Conditions.is(IOException.class).or(Conditions.code(1)).or(Conditions.prop("x")))
        .rejects(a);
    assertThat(Conditions.is(IllegalStateException.class)).accepts(a);
  }

  @Test
  void codeKnowsTheUsualAccessors() {
    SQLException sql = new SQLException("deadlock", "40001", 1213);
    assertThat(Conditions.code("40001"))
        .accepts(sql, new RuntimeException(sql))
        .rejects(new SQLException());
    assertThat(Conditions.code(1213)).accepts(sql).rejects(new IOException());
    assertThat(Conditions.code(503))
        .accepts(new ReplyException(ReplyFailure.RECIPIENT_FAILURE, 503, "x"))
        .rejects(sql);
    assertThat(Conditions.code(7)).accepts(new StreamResetException(7));
    assertThat(Conditions.code("BUSY")).accepts(new Getter());
    assertThat(Conditions.code("E42")).accepts(new Plain());
  }

  @Test
  void propNeedsATruePublicGetterOrField() {
    assertThat(Conditions.prop("retryable"))
        .accepts(new Getter(), new Plain(), new ByInterface(), new Exception(new Plain()))
        .rejects(new IOException());
    assertThat(Conditions.prop("temporary")).accepts(new Getter()).rejects(new Plain());
    for (String name : List.of("fatal", "broken", "picky", "hidden", "code")) {
      assertThat(Conditions.prop(name)).as(name).rejects(new Getter());
    }
  }

  /** The conditions cache their look-ups, so this makes new ones. */
  @Test
  void aLookUpFindsOnlyTheNamedMembersThatTakeNoArgument() {
    Property property = new Property(List.of("getCode", "isPicky"), "code");
    assertThat(property.get(Getter.class)).extracting(Member::getName).containsExactly("getCode");
    assertThat(property.get(Plain.class)).extracting(Member::getName).containsExactly("code");
  }
}
