/** What the module's other packages may tell the loop, beyond its public API. Not exported. */
@NullMarked
package io.vertxretry.internal.spi;

import org.jspecify.annotations.NullMarked;
