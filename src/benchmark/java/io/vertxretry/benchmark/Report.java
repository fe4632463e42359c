package io.vertxretry.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.VerboseMode;

/** Runs the benchmark, and writes {@code results.md} and {@code performance.svg}. */
public final class Report {
  /** Whole passes, so that a noisy minute does not fall on one contender alone. */
  private static final int PASSES = Integer.getInteger("passes", 5);

  /** The workloads that JMH does not run, each of which gives its own table. */
  private static final List<Map.Entry<String, Supplier<String>>> OTHERS =
      List.of(
          Map.entry("scale", Scale::run),
          Map.entry("get", () -> Gets.compare(PASSES)),
          Map.entry("hedging", () -> SecondJvm.run(Hedges.class, "1g")),
          Map.entry("jobs", () -> JobRates.compare(PASSES)),
          Map.entry(
              "webhooks",
              () ->
                  Webhooks.compare(
                      PASSES, System.getProperty("ways", "PLAIN|DB_SCHEDULER|POSTGRES"))),
          Map.entry("history", () -> Webhooks.compare(PASSES, "(POSTGRES|SQLITE).*")),
          Map.entry("backlog", MillionJobs::operate),
          Map.entry("drain", () -> MillionJobs.drain(PASSES)),
          Map.entry("overload", Overload::run));

  private Report() {}

  /** The arguments are the output directory, and a pattern of the workloads to run. */
  public static void main(String[] arguments) throws IOException, RunnerException {
    List<Column> columns =
        Stream.of(
                new Column("Success: CPU", "success", "cpuNanos"),
                new Column("Success: bytes", "success", "bytes"),
                new Column("Storm: CPU", "storm", "cpuNanos"),
                new Column("Parked: heap", "parked", "bytes"),
                new Column("Limits: CPU", "limits", "cpuNanos"),
                new Column("Limits: bytes", "limits", "bytes"),
                new Column("Limits, one call at a time: CPU", "limitsAlone", "cpuNanos"))
            .filter(column -> column.workload().matches(arguments[1]))
            .toList();
    for (int pass = 1; pass <= PASSES; pass++) {
      for (String workload : columns.stream().map(Column::workload).distinct().toList()) {
        System.out.println("Pass " + pass + " of " + PASSES + ": " + workload);
        OptionsBuilder options = new OptionsBuilder();
        options
            .include("Comparison\\." + workload + "$")
            .shouldFailOnError(true)
            .verbosity(VerboseMode.SILENT);
        for (RunResult result : new Runner(options.build()).run()) {
          columns.stream()
              .filter(column -> column.workload().equals(workload))
              .forEach(column -> collect(result, column));
        }
      }
    }
    StringBuilder text = new StringBuilder(machine());
    if (!columns.isEmpty()) {
      text.append(table(columns));
      Files.writeString(
          Path.of(arguments[0], "performance.svg"), Chart.draw(columns.stream().limit(6).toList()));
    }
    for (Map.Entry<String, Supplier<String>> workload : OTHERS) {
      if (workload.getKey().matches(arguments[1])) {
        System.out.println("Running " + workload.getKey());
        text.append('\n').append(workload.getValue().get());
      }
    }
    System.out.println(text);
    Files.writeString(Path.of(arguments[0], "results.md"), text);
  }

  private static void collect(RunResult result, Column column) {
    List<Double> samples = new ArrayList<>();
    for (IterationResult iteration : result.getAggregatedResult().getIterationResults()) {
      samples.add(
          iteration.getSecondaryResults().get(column.counter()).getScore()
              / iteration.getSecondaryResults().get("calls").getScore());
    }
    Contender contender = Contender.valueOf(result.getParams().getParam("contender"));
    column.samples().computeIfAbsent(contender, c -> new ArrayList<>()).add(median(samples));
  }

  static double median(List<Double> samples) {
    return samples.stream().sorted().toList().get(samples.size() / 2);
  }

  private static String machine() {
    return "Java "
        + Runtime.version()
        + ", "
        + System.getProperty("os.name")
        + " "
        + System.getProperty("os.arch")
        + ", "
        + Runtime.getRuntime().availableProcessors()
        + " cores\n\n";
  }

  private static String table(List<Column> columns) {
    StringBuilder table =
        new StringBuilder(row("", columns, Column::title))
            .append("|---".repeat(columns.size() + 1))
            .append("|\n");
    for (Contender contender : Contender.values()) {
      table.append(row(contender.title, columns, column -> column.show(contender)));
    }
    return table.append(row("**vertx-retry / best peer**", columns, Column::ratio)).toString();
  }

  private static String row(String head, List<Column> columns, Function<Column, String> cell) {
    return columns.stream()
        .map(cell)
        .collect(Collectors.joining(" | ", "| " + head + " | ", " |\n"));
  }
}
