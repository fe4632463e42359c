/** Virtual time for tests of code that retries. */
@NullMarked
package io.vertxretry.testing;

import org.jspecify.annotations.NullMarked;
