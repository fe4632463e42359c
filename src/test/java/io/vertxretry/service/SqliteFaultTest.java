package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.eventbus.Message;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.JobStatus.State;
import io.vertxretry.support.Await;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What can be wrong with a SQLite file. */
class SqliteFaultTest extends ProcessRig {
  /** An empty file system of a few megabytes, to fill in place of a limit on a file's size. */
  private static final String SMALL_DISK = System.getProperty("small.disk");

  private static final Job WAITING =
      Job.eventBus("nobody", 1).withPolicy(json("{'attempts': 3, 'delay': '30m'}"));

  @Override
  Store store() {
    return Store.SQLITE;
  }

  private Path file() {
    return directory.resolve("jobs.db");
  }

  private Throwable refused(Path file) {
    return failure(
        vertx.deployVerticle(
            new RetryVerticle(),
            new DeploymentOptions().setConfig(JsonObject.of("store", "sqlite:" + file))));
  }

  @Test
  void aFileThatIsNoDatabaseIsLeftAsItIs() throws IOException {
    String letter = "Dear reader, this is no database.\n".repeat(40);
    Files.writeString(file(), letter);
    assertThat(refused(file()))
        .hasMessageContainingAll(file() + " cannot be opened", "not a database");
    assertThat(file()).hasContent(letter);
  }

  @Test
  void aJobThatAnUndeployCouldNotReleaseGoesOnThoughAnotherAddressKeptTheFileOpen() {
    result(vertx.undeploy(deploy(new JsonObject())));
    Store.sql(
        location(),
        """
        CREATE TRIGGER full BEFORE UPDATE OF owner ON vertx_retry_jobs
        WHEN NEW.owner IS NULL AND NEW.state = 'running' AND NEW.takeovers = OLD.takeovers
        BEGIN SELECT RAISE(ABORT, 'disk is full'); END""");
    deploy(JsonObject.of("address", "other"));
    JsonObject config = JsonObject.of("drainTimeout", 0);
    String first = deploy(config);
    Queue<Message<JsonObject>> target = inbox("target");
    String id = result(client.submit(Job.eventBus("target", new JsonObject())));
    next(target);
    result(vertx.undeploy(first));
    deploy(config);
    next(target).reply("done");
    assertThat(ending(id).state()).isEqualTo(State.SUCCEEDED);
  }

  @Test
  void aPathThatLeadsToNoFileIsRefusedByName() {
    assertThat(refused(directory.resolve("none/jobs.db")))
        .hasMessageEndingWith("jobs.db cannot be opened: its directory does not exist");
    assertThat(refused(directory)).hasMessageEndingWith("cannot be opened: it is a directory");
    assertThat(directory).isEmptyDirectory();
  }

  @Test
  void aNewerFormatIsRefusedAndNotTouched() throws IOException {
    String deployment = deploy(new JsonObject());
    result(client.submit(WAITING));
    result(vertx.undeploy(deployment));
    Store.sql(location(), "UPDATE vertx_retry_format SET version = 2");
    byte[] before = Files.readAllBytes(file());
    assertThat(refused(file())).hasMessageContainingAll("it has format 2", "only format 1");
    assertThat(file()).hasBinaryContent(before);
  }

  @Test
  void aFileInUseIsRefusedAndItsProcessGoesOn() {
    NodeProcess first = start(withStore(new JsonObject()));
    result(first.submit(WAITING.withId("before")));
    assertThat(refused(file())).hasMessageContaining("in use by another process");
    result(first.submit(WAITING.withId("after")));
    first.jvm.kill();
    deploy(new JsonObject());
    assertThat(result(client.list(new JsonObject())).jobs())
        .map(JobStatus::id)
        .containsExactly("before", "after");
  }

  @Test
  void aDriverThatCannotUnpackItsLibrarySaysSo() {
    List<String> options =
        List.of("-cp", Jvm.CLASS_PATH, "-Dorg.sqlite.tmpdir=" + directory.resolve("none"));
    assertThat(
            launch(
                    withStore(new JsonObject()),
                    new NodeProcess.Command(options, Map.of(), List.of()))
                .awaitRefusal())
        .contains("native library", "org.sqlite.tmpdir");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  @DisabledOnOs(OS.WINDOWS)
  void onlyItsOwnerMayReadTheFileAndItsLog(boolean madeBeforehand) throws IOException {
    if (madeBeforehand) {
      Files.setPosixFilePermissions(
          Files.createFile(file()), PosixFilePermissions.fromString("rw-rw-rw-"));
    }
    deploy(new JsonObject());
    result(client.submit(WAITING));
    assertThat(directory.toFile().list())
        .containsExactlyInAnyOrder("jobs.db", "jobs.db-wal", "jobs.db-lock");
    for (Path part : List.of(file(), directory.resolve("jobs.db-wal"))) {
      assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(part)))
          .isEqualTo("rw-------");
    }
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void aFullDiskRefusesNewJobsAndLosesNoneThatItTook() throws IOException {
    CompletableFuture<HttpServerRequest> slow = new CompletableFuture<>();
    Servers target = Servers.start(vertx, slow::complete);
    Path disk =
        SMALL_DISK == null ? directory : Files.createTempDirectory(Path.of(SMALL_DISK), "disk");
    JsonObject config =
        JsonObject.of(
            "store",
            "sqlite:" + disk.resolve("jobs.db"),
            "allowedHosts",
            Servers.HOST + ":" + target.port);
    NodeProcess node = start(config);
    List<String> taken = new ArrayList<>(List.of("post"));
    result(
        node.submit(
            Job.http(HttpMethod.POST, target.url("/")).withId("post").withNotify("endings")));
    eventually(slow::isDone);
    Path ballast = disk.resolve("ballast");
    if (SMALL_DISK == null) {
      node.jvm.limitFileSize("600000");
    } else {
      Files.write(ballast, new byte[(int) Files.getFileStore(disk).getUsableSpace() - 400_000]);
    }

    Function<Integer, Future<JsonObject>> submit =
        n -> node.submit(WAITING.withId("job" + n).withHeader("Authorization", "s3cret"));
    while (Await.settled(submit.apply(taken.size())).succeeded()) {
      taken.add("job" + taken.size());
    }
    assertThat(taken).hasSizeGreaterThan(2);
    assertThat(refusal(submit.apply(-1), 503))
        .hasMessageContainingAll("the store failed", "disk")
        .hasMessageNotContaining("s3cret");
    // An ending that does not fit is told to nobody until it does.
    slow.join().response().end("x".repeat(100_000));
    node.jvm.awaitOutput("Could not write to the store");
    refusal(submit.apply(-2), 503);
    assertThat(result(node.status("post")).state()).isEqualTo(State.RUNNING);

    if (SMALL_DISK == null) {
      node.jvm.limitFileSize("unlimited");
    } else {
      Files.delete(ballast);
    }
    node.jvm.awaitOutput("ended post succeeded");
    result(submit.apply(0));
    taken.add("job0");
    node.jvm.kill();
    assertThat(node.jvm.output()).doesNotContain("s3cret");
    assertThat(Store.sql(config.getString("store"), "PRAGMA integrity_check"))
        .containsExactly("ok");
    assertThat(
            Store.sql(config.getString("store"), "SELECT id FROM vertx_retry_jobs ORDER BY serial"))
        .isEqualTo(taken);
    assertThat(target.seen).hasSize(1);
    System.out.println("A disk that filled up kept all its " + taken.size() + " jobs");
  }

  @Test
  void aBackupFromInsideTheProcessLetsNoOtherIn() throws IOException {
    String deployment = deploy(new JsonObject());
    result(client.submit(WAITING.withId("before")));
    Path backup = Files.createTempDirectory(directory, "backup");
    for (String name : List.of("jobs.db", "jobs.db-wal", "jobs.db-lock")) {
      Files.copy(directory.resolve(name), backup.resolve(name));
    }
    assertThat(launch(withStore(new JsonObject()), NodeProcess.Command.PLAIN).awaitRefusal())
        .contains("in use by another process");
    result(client.submit(WAITING.withId("after")));
    assertThat(start(JsonObject.of("store", Store.SQLITE.create(backup))).list(new JsonObject()))
        .map(JobStatus::id)
        .containsExactly("before");
    result(vertx.undeploy(deployment));
    assertThat(Store.sql(location(), "SELECT id FROM vertx_retry_jobs"))
        .containsExactlyInAnyOrder("before", "after");
  }
}
