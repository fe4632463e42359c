/** What a job calls: an event-bus address or an HTTP server. Not exported. */
@NullMarked
package io.vertxretry.service.internal.target;

import org.jspecify.annotations.NullMarked;
