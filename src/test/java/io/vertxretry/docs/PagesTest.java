package io.vertxretry.docs;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.api.Test;

/**
 * Each Java block of the manual stands in a test of this package, between two marker comments, so
 * the build compiles and runs it. Only the layout may differ.
 */
class PagesTest {
  private static String squeeze(String code) {
    return code.replaceAll("\\s+", "");
  }

  @Test
  void theJavaBlocksAreTheTestedExamples() {
    List<String> tested =
        Pages.list(Path.of("src/test/java/io/vertxretry/docs"), ".java").stream()
            .flatMap(file -> Pages.find(file, "(?s)// example: [\\w-]+\\R(.*?)// end\\R").stream())
            .map(PagesTest::squeeze)
            .toList();
    assertThat(
            Pages.all().stream()
                .flatMap(page -> Pages.blocks(page, "java").stream())
                .map(PagesTest::squeeze))
        .isNotEmpty()
        .containsExactlyInAnyOrderElementsOf(tested);
  }

  @Test
  void everyLinkLeadsToAFileAndAHeading() {
    for (Path page : Pages.all()) {
      for (String link : Pages.find(page, "]\\(((?!https?:)[^)]+)\\)")) {
        String[] parts = link.split("#", 2);
        Path target = parts[0].isEmpty() ? page : page.resolveSibling(parts[0]);
        assertThat(target).as("%s in %s", link, page).exists();
        if (parts.length == 2) {
          assertThat(Pages.find(target, "(?m)^#+ (.*)"))
              .as("%s in %s", link, page)
              .map(
                  heading ->
                      heading.toLowerCase(Locale.ROOT).replaceAll("[^\\w -]", "").replace(' ', '-'))
              .contains(parts[1]);
        }
      }
    }
  }
}
