package io.vertxretry.benchmark;

import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** Draws the columns as bar charts, each on its own scale, in one SVG. */
final class Chart {
  private static final int PANEL_WIDTH = 450;
  private static final int PANEL_HEIGHT = 190;
  private static final int LABEL_WIDTH = 170;
  private static final int BAR_WIDTH = 200;

  private Chart() {}

  static String draw(List<Column> columns) {
    StringBuilder svg = new StringBuilder();
    svg.append(
        String.format(
            Locale.ROOT,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' font-family='sans-serif' font-size='12'>%n<rect width='100%%' height='100%%' fill='white'/>%n",
            2 * PANEL_WIDTH,
            (columns.size() + 1) / 2 * PANEL_HEIGHT));
    for (int i = 0; i < columns.size(); i++) {
      panel(svg, columns.get(i), i % 2 * PANEL_WIDTH, i / 2 * PANEL_HEIGHT);
    }
    return svg.append("</svg>\n").toString();
  }

  private static void panel(StringBuilder svg, Column column, int x, int top) {
    svg.append(
        String.format(
            Locale.ROOT,
            "<text x='%d' y='%d' font-size='14' font-weight='bold'>%s (less is better)</text>%n",
            x + 10,
            top + 24,
            column.title()));
    List<Contender> shown =
        Stream.of(Contender.values())
            .filter(c -> c != Contender.NONE && column.has(c))
            .sorted(Comparator.comparingDouble(column::value))
            .toList();
    int y = top + 36;
    for (Contender contender : shown) {
      double width =
          BAR_WIDTH * column.value(contender) / column.value(shown.get(shown.size() - 1));
      svg.append(
          String.format(
              Locale.ROOT,
              "<text x='%d' y='%d' text-anchor='end'>%s</text><rect x='%d' y='%d' width='%.1f' height='14' fill='%s'/><text x='%.1f' y='%d'>%s</text>%n",
              x + LABEL_WIDTH - 6,
              y + 11,
              contender.title,
              x + LABEL_WIDTH,
              y,
              width,
              contender == Contender.VERTX_RETRY ? "#782a90" : "#b4b4b4",
              x + LABEL_WIDTH + width + 5,
              y + 11,
              column.show(contender)));
      y += 20;
    }
  }
}
