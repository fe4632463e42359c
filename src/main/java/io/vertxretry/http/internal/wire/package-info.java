/** HTTP's rules for a retry, and an attempt's hold on its connection. Not exported. */
@NullMarked
package io.vertxretry.http.internal.wire;

import org.jspecify.annotations.NullMarked;
