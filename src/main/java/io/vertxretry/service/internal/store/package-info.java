/** What the verticle asks of a store. Not exported. */
@NullMarked
package io.vertxretry.service.internal.store;

import org.jspecify.annotations.NullMarked;
