/** The verticle's log. */
@NullMarked
package io.vertxretry.service.internal.log;

import org.jspecify.annotations.NullMarked;
