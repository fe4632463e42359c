/** What work on a context needs: Vert.x's internals, time slices and lists. Not exported. */
@NullMarked
package io.vertxretry.internal.context;

import org.jspecify.annotations.NullMarked;
